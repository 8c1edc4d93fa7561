"""How the unknowns of a problem are arranged."""

from functools import cache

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
    """

    def __init__(self, ranks: tuple[int, ...], n_parameters: int) -> None:
        self.ranks = ranks
        self.rank = max(ranks)
        self.n_equations = len(ranks)
        self.n_rows = sum(ranks)
        self.n_parameters = n_parameters
        self.top = np.cumsum(ranks, dtype=np.intp) - 1
        self.owner = np.repeat(np.arange(len(ranks), dtype=np.intp), ranks)
        self.depth = self.top[self.owner] - np.arange(self.n_rows, dtype=np.intp)


@cache
def layout_of(ranks: tuple[int, ...], n_parameters: int) -> Layout:
    """The one shared `Layout` for these equations."""
    return Layout(ranks, n_parameters)
