"""The solution as it is handed out: powers of x on a mesh that is fit for plotting."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from . import kernel
from .mesh import Mesh, least_width
from .piecewise import Piecewise
from .tolerance import Tolerance

#: Straight lines between the nodes miss the curve by at most this part of its range.
#: Below tol = 1e-3 it falls as tol ** (2/3), as it does on SciPy's meshes.
CHORD = 0.025
#: New nodes are spaced a little more closely than they must be, so that a second solve
#: from this mesh finds nothing to add.
SLACK = 1.08


class Report(NamedTuple):
    """A mesh, and on each interval the coefficients ``[power, interval, row]``, highest first."""

    nodes: Floats
    pieces: Floats

    @classmethod
    def of(cls, u: Piecewise, mesh: Mesh, tolerance: Tolerance) -> "Report":
        """`u` on the caller's nodes, its own edges, and as many more as a plot needs."""
        tol = tolerance.tol
        nodes = mesh.with_edges(u.space.edges)
        pieces = kernel.loops.powers(u.space, u.vector, nodes)
        chord = CHORD * min(1.0, 1e3 * tol) ** (2 / 3)
        bends = kernel.loops.bends(pieces, nodes, tolerance.floor, chord, tol)
        line, cubic, cubic_slope = bends.max(axis=1).tolist()
        # SciPy leaves a mesh alone on which a cubic will do, and programs count on that.
        fine = len(nodes) == len(mesh.nodes) and cubic_slope <= 2 and line * chord <= CHORD
        room = mesh.limit - len(nodes)
        if fine or room < 1 or not max(line, cubic) > 1:
            return cls(nodes, pieces)
        nodes = _filled(nodes, np.sqrt(np.maximum(bends[0], np.sqrt(bends[1]))), room)
        return cls(nodes, kernel.loops.powers(u.space, u.vector, nodes))


def _filled(nodes: Floats, wanted: Floats, room: float) -> Floats:
    """Cut each interval evenly into about `wanted` parts, with at most `room` new nodes."""
    widths = nodes[1:] - nodes[:-1]
    extra = np.where(wanted > 1, np.floor(np.minimum(SLACK * wanted, 1e6)), 0)
    if widths.min() < 1e6 * least_width(max(-nodes[0], nodes[-1])):
        extra = np.minimum(extra, widths / (64 * np.spacing(np.abs(nodes[1:]) + widths)) // 1)
    total = extra.sum()
    if total > room:
        extra = np.diff(np.floor(np.cumsum(extra) * (int(room) / total)), prepend=0)
    parts = extra.astype(np.intp) + 1
    stops = parts.cumsum()
    within = np.arange(stops[-1]) - (stops - parts).repeat(parts)
    return np.append(nodes[:-1].repeat(parts) + within * (widths / parts).repeat(parts), nodes[-1])
