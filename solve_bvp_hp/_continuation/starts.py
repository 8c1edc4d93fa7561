"""The first point of a branch."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._collocation.border import Rule
from .path import Lost, Path, Point, State

#: This far from a branch point the derivative is regular, and its inverse is all null vector.
ASIDE = 1e-7
#: A point that is further than this from a singularity is no branch point at any tolerance.
NEAR = 1e-3
#: The step for second derivatives.
STEP = 1e-4
#: Branches that seem to meet at an angle below the inverse of this are taken to be degenerate.
STEEPEST = 1e4


def along_axis(u: State, path: Path) -> Floats:
    """The direction in which only the first varied parameter changes."""
    heading = np.zeros_like(u.vector)
    heading[path.indices[0]] = path.axes[0].span
    return heading


def regular(path: Path, u: State) -> Point:
    """The point at a solution `u`, facing toward larger values of the parameter."""
    point = path.correct(u, along_axis(u, path), Rule.HOLDING, path.indices[0])
    scale = point.scale
    if (path.onward(point).scale < scale / 2).any():  # its units have turned out to be small
        return regular(path, point.u)
    return point


def turning(path: Path, u: State, null: Floats) -> Point:
    """The point at a fold `u`, whose derivative has about this `null` vector."""
    point = path.correct(u, null / path.norm(u, null, path.scale(u)), Rule.SHORTEST, precise=True)
    return replace(point, kind="fold")


def switched(path: Path, u: State, old: Floats, error: float) -> Point:
    """The point at a branch point `u`, facing along the branch whose tangent is not `old`.

    Both tangents are combinations of `old` and a null vector, and zeros of the quadratic form
    that the second derivative has there.
    """
    scale = path.scale(u)
    old = old / path.norm(u, old, scale)
    aside = u._replace(vector=u.vector + ASIDE * (old + along_axis(u, path) / np.pi))
    way = u._replace(vector=old)
    pencil = path.pencil(Point(aside, way, scale, error), u)
    operator, null = pencil.against(u, True), pencil.start
    for _ in range(3):
        null = operator(null)
        null /= (gain := path.norm(u, null, scale)) or np.inf
    if not NEAR * gain > ASIDE:
        raise Lost("it is marked as a branch point, but this problem is not singular there")
    if null[np.abs(null / pencil.sizes).argmax()] < 0:
        null = -null

    def curvature(way: Floats) -> float:
        up, down = (
            pencil.against(u._replace(vector=u.vector + h * way), True) for h in (STEP, -STEP)
        )
        return path.inner(u, null, up(null) - down(null), scale)

    mixed, pure = curvature(old), curvature(null)
    new = null - pure / (2 * mixed) * old if abs(pure) < STEEPEST * abs(mixed) else null
    return Point(u, u._replace(vector=new / path.norm(u, new, scale)), scale, error, kind="branch")
