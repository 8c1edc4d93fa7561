"""A continuous piecewise polynomial, with the unknown parameters that go with it."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._problem.layout import Layout
from . import kernel
from .batched import Space


class Piecewise(NamedTuple):
    """A `Space` and coordinates in it: the values at the edges, the bubbles, then p."""

    space: Space
    vector: Floats

    @classmethod
    def linear(cls, layout: Layout, x: Floats, y: Floats, p: Floats) -> "Piecewise":
        """The straight lines through the columns of y."""
        space = kernel.loops.Space(layout, x, np.ones(len(x) - 1, dtype=np.intp))
        return cls(space, np.concatenate([y.T.ravel(), p]))

    @property
    def at_edges(self) -> Floats:
        """A view of the values at the edges, one row an edge."""
        n_rows = self.space.layout.n_rows
        return self.vector[: (self.space.n_elements + 1) * n_rows].reshape(-1, n_rows)

    @property
    def p(self) -> Floats:
        """A copy of the parameters."""
        return self.space.parameters(self.vector)

    @property
    def ends(self) -> Floats:
        """The values at a and b, then the parameters: what the conditions see."""
        return self.space.ends(self.vector)

    def on(self, edges: Floats, orders: Ints) -> "Piecewise":
        """This function on another grid: itself if the grid is finer, else a projection."""
        target = kernel.loops.Space(self.space.layout, edges, orders)
        return Piecewise(target, self.space.transfer(self.vector, target))

    def projected(self, projector: Floats | None) -> "Piecewise":
        """This function, with the projector applied to its value at the left end."""
        if projector is None:
            return self
        u = Piecewise(self.space, self.vector.copy())
        u.at_edges[0] = projector @ u.at_edges[0]
        return u

    def __call__(self, x: Floats) -> Floats:
        """The values at increasing points, one column a point."""
        pieces = kernel.loops.powers(self.space, self.vector, np.append(x, x[-1]))
        return np.ascontiguousarray(pieces[-1].T)
