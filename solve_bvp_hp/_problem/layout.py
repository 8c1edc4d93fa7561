"""How the unknowns of a problem are arranged."""

from functools import lru_cache
from math import inf

import numpy as np


class Layout:
    """The rows of the state for equations of given orders, and the parameter count.

    An unknown of order m owns m consecutive rows: itself and its lower derivatives.

    Attributes
    ----------
    n_equations, n_rows, n_parameters : int
    rank : int
        The highest order of an equation.
    top : array
        For each equation, the row whose derivative it gives.
    owner, depth : array
        For each row, its equation, and how many integrations it lies above ``top``.
    centre, reach : float
        On a very long interval, means over x are taken over ``asinh((x - centre) / reach)``,
        so that each decade counts the same. The reach is infinite for plain means.
    """

    def __init__(
        self, ranks: tuple[int, ...], n_parameters: int, centre: float, reach: float
    ) -> None:
        self.ranks = ranks
        self.centre, self.reach = centre, reach
        self.rank = max(ranks)
        self.n_equations = len(ranks)
        self.n_rows = sum(ranks)
        self.n_parameters = n_parameters
        self.top = np.cumsum(ranks, dtype=np.intp) - 1
        self.owner = np.repeat(np.arange(len(ranks), dtype=np.intp), ranks)
        self.depth = self.top[self.owner] - np.arange(self.n_rows, dtype=np.intp)
        #: Where the compiled kernel keeps its own form of all this.
        self.unpacked: object = None


@lru_cache(256)
def layout_of(
    ranks: tuple[int, ...], n_parameters: int, centre: float = 0.0, reach: float = inf
) -> Layout:
    """A shared `Layout` for these equations."""
    return Layout(ranks, n_parameters, centre, reach)
