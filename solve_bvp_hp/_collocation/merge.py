"""Thinning a grid that has been refined for features that are no longer there."""

import numpy as np

from .._arrays import Floats
from . import kernel
from .mesh import Mesh
from .piecewise import Piecewise


def merged(u: Piecewise, mesh: Mesh, floor: Floats, goal: float) -> Piecewise:
    """`u` on a grid where neighbours are joined as long as that changes it by under `goal`."""
    current, idle, parity = u, 0, 0
    while idle < 2 and current.space.n_elements > 8:
        edges = current.space.edges
        spare = np.zeros(len(edges), dtype=bool)
        spare[1 + parity : -1 : 2] = True
        spare[np.searchsorted(edges, mesh.fixed)] = False
        joined = _without(u, current, spare)
        change = joined.on(u.space.edges, u.space.orders).vector - u.vector
        deviation = kernel.loops.deviations(u.space, u.vector, change, floor, goal)
        worst = np.maximum.reduceat(
            deviation, np.searchsorted(u.space.edges, joined.space.edges[:-1])
        )
        spare[spare] = worst[np.searchsorted(joined.space.edges, edges[spare]) - 1] <= goal
        idle = 0 if spare.any() else idle + 1
        if not idle:
            current = _without(u, current, spare)
        parity = 1 - parity
    return current


def _without(u: Piecewise, current: Piecewise, spare: np.ndarray) -> Piecewise:
    kept = np.flatnonzero(~spare)
    return u.on(current.space.edges[kept], np.maximum.reduceat(current.space.orders, kept[:-1]))
