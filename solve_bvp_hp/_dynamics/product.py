"""The eigenvalues of a long product of matrices, without forming it.

Orthogonal iteration brings the factors to triangular form. The product's eigenvalues then
come from their diagonals, in logarithms, however many decades lie between them.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from .._arrays import Floats

#: Two groups of eigenvalues are apart when their subspaces return to within this angle.
APART = 1e-10
#: A group that spans fewer e-foldings than this is multiplied out. That costs it five digits.
CLOSE = 12.0
MOST_SWEEPS = 30


def log_eigenvalues(
    factors: Floats, least_sweeps: int = 1
) -> tuple[NDArray[np.complex128], Floats]:
    """The logarithms for ``factors[-1] @ ... @ factors[0]``, and the orthogonal basis after
    each factor. The first i columns of those span the subspace of the first i eigenvalues."""
    count, n, _ = factors.shape
    bases, triangles = np.ones((count, n, n)), factors.copy()
    if n == 1:
        return np.array([_logarithms(factors, np.eye(1))[0]]), bases
    last = _generic(n)
    for sweep in range(1, MOST_SWEEPS + 1):
        first = last
        for e, factor in enumerate(factors):
            triangles[e], tau = lapack.dgeqrf(factor @ last)[:2]
            bases[e] = last = lapack.dorgqr(triangles[e], tau)[0]
        triangles, turn = np.triu(triangles), first.T @ last
        cuts = [0, *(i for i in range(1, n) if np.abs(turn[i:, :i]).max() < APART), n]
        groups = [_logarithms(triangles[:, i:j, i:j], turn[i:j, i:j]) for i, j in pairwise(cuts)]
        is_done = sweep >= least_sweeps or len(groups) == n
        if is_done and all(np.ptp(group.real) < CLOSE for group in groups):
            break
    return np.concatenate(groups), bases


@cache
def _generic(n: int) -> Floats:
    """An orthogonal matrix, along whose columns no symmetric or decoupled system has a mode."""
    return np.linalg.qr(np.cos(np.arange(n * n).reshape(n, n) ** 2 + 1.0) + np.eye(n))[0].astype(
        float
    )


def _logarithms(triangles: Floats, turn: Floats) -> NDArray[np.complex128]:
    """Those of one group, largest first."""
    stack, shift = np.concatenate((triangles, turn[None])), 0.0
    while True:
        sizes = np.abs(stack).max(axis=(1, 2), initial=1e-300)
        stack, shift = stack / sizes[:, None, None], shift + np.log(sizes).sum()
        if len(turn) == 1:
            return np.array([shift + 1j * np.pi * (np.count_nonzero(stack < 0) % 2)])
        if len(stack) == 1:
            values = np.linalg.eigvals(stack[0]).astype(complex)
            return np.sort(shift + np.log(np.where(values == 0, 1e-300, values)))[::-1]
        pairs = len(stack) // 2 * 2
        stack = np.concatenate((stack[1:pairs:2] @ stack[:pairs:2], stack[pairs:]))
