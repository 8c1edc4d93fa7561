"""Steps of the variational equation by Radau collocation, which damps what it cannot resolve."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from .._arrays import Floats

#: The order is 17. With an odd number of stages, a decaying mode never changes sign.
STAGES = 9
#: Elements are solved together, up to this many matrix entries at a time.
BATCH = 2_000_000


@cache
def tableau() -> tuple[Floats, Floats]:
    """The points in (0, 1], and the integrals up to them, whose last row is the weights."""
    t = legendre.legroots([0] * (STAGES - 1) + [-1, 1]).real
    t[-1] = 1
    basis = np.linalg.inv(legendre.legvander(t, STAGES - 1))
    return (t + 1) / 2, legendre.legval(t, legendre.legint(basis, lbnd=-1)).T / 2


@cache
def inset_points() -> tuple[Floats, Floats]:
    """The points with the last one moved in, clear of a kink on the edge, and the weights that
    extrapolate from them to the edge."""
    points = tableau()[0].copy()
    points[-1] -= 2e-3
    return points, np.linalg.inv(legendre.legvander(2 * points - 1, STAGES - 1)).sum(axis=0)


def transfers(steps: Floats) -> Floats:
    """Each element's transfer matrix, from ``[element, stage]``: its width times the Jacobian."""
    n = steps.shape[2]
    size, integrals = STAGES * n, tableau()[1]
    count = max(1, BATCH // size**2)
    start, found = np.tile(np.eye(n), (1, STAGES, 1)), []
    for at in range(0, len(steps), count):
        part = steps[at : at + count].transpose(0, 2, 1, 3)[:, None]
        matrix = (part * -integrals[:, None, :, None]).reshape(-1, size, size)
        matrix.reshape(len(matrix), -1)[:, :: size + 1] += 1
        found.append(np.linalg.solve(matrix, start)[:, -n:])
    return np.concatenate(found)
