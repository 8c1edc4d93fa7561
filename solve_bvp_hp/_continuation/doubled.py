"""The equations of a fold: a problem, and behind it those of a null vector."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._problem.system import System

#: The relative step for derivatives along the null vector. It leaves about twelve digits.
STEP = 3e-4
Symmetries = Callable[[Floats, Floats], list[Floats]]


def doubled(system: System) -> System:
    """The rows are z and v, and the parameters p, q and the coordinates of two axes.

    (v, q) is a null vector of the derivative with respect to (z, p).
    """
    layout = system.layout
    n, k = layout.n_rows, layout.n_parameters - 2

    def with_slope(function: Callable[..., Floats], states: list[Floats], all_p: Floats) -> Floats:
        p, q = np.append(all_p[:k], all_p[-2:]), np.append(all_p[k : 2 * k], [0, 0])
        reach = [np.abs(z[n:].T) / (other.unit[:n] + np.abs(z[:n].T)) for z in states]
        h = STEP / max(*(each.max() for each in reach), (np.abs(q) / (1 + np.abs(p))).max(), 1e-100)
        value, up, down, far_up, far_down = (
            function(*(z[:n] + t * z[n:] for z in states), p + t * q)
            for t in (0, h, -h, 2 * h, -2 * h)
        )
        return np.concatenate((value, (8 * (up - down) - (far_up - far_down)) / (12 * h)))

    other = system.derived(
        replace(layout, ranks=layout.ranks * 2, n_parameters=2 * k + 2),
        lambda x, z, p: with_slope(lambda *rest: system.rhs(x, *rest), [z], p),
        lambda *ends: with_slope(
            lambda *rest: system.conditions(np.concatenate(rest)), list(ends[:-1]), ends[-1]
        ),
    )
    other.n_conditions *= 2
    other.precise_steps = 2  # shorter ones would drown in the noise of these differences
    if system.projector is not None:
        other.projector = np.kron(np.eye(2), system.projector).astype(float)
    return other


def doubled_symmetries(symmetries: Symmetries | None) -> Symmetries:
    """v has no fixed length, and may take on any direction in which a symmetry moves z."""

    def all_of_them(both: Floats, slopes: Floats) -> list[Floats]:
        (z, v), zero = np.split(both, 2), np.zeros_like(both[::2])
        own = symmetries(z, np.split(slopes, 2)[0]) if symmetries else []
        ways = [*((way, zero) for way in own), *((zero, way) for way in (v, *own))]
        return [np.concatenate(way) for way in ways]

    return all_of_them
