"""One level: the problem linearised at an iterate, and solved on the iterate's grid."""

from math import inf, isfinite

import numpy as np

from .._arrays import Floats
from .._newton import Stop, Unsolvable
from .._problem.system import System
from . import kernel
from .piecewise import Piecewise
from .tolerance import Tolerance

#: Newton's error is negligible at this fraction of the tolerance. The norm is a mean, so
#: this leaves room for an error that is concentrated in a layer.
NEGLIGIBLE = 1e-4


class Boundary:
    """The conditions and their derivative at an iterate. No grid enters them."""

    def __init__(self, system: System, u: Piecewise, size: Floats, known: Floats | None) -> None:
        ends = u.ends
        self.violation = system.conditions(ends.copy())
        self.matrix = (
            system.conditions_jacobian(ends, self.violation, size) if known is None else known
        )


class Level:
    """A `Linearization` on a fixed grid.

    Attributes
    ----------
    size : array
        The root mean square of each row, and of each parameter, in the iterate.
    f, jacobian : array
        The equation and its derivative at the collocation points.
    """

    def __init__(
        self,
        system: System,
        u: Piecewise,
        tolerance: Tolerance,
        boundary: Boundary | None = None,
    ) -> None:
        self.system, self.tolerance = system, tolerance
        self.space, self.point = space, point = u
        self.size = kernel.loops.sizes(space, point)
        self.boundary = boundary or Boundary(system, u, self.size, None)
        z, p = space.sample(point), u.p
        self.f = system.rhs(space.x, z, p)
        self.jacobian = system.jacobian(space.x, z, p, self.f, self.size)
        scale = self.size + tolerance.floor
        try:
            self.factors = kernel.factorize(space, point, self.jacobian, scale)
            self.factors.impose(self.boundary.matrix)
        except np.linalg.LinAlgError:
            raise Unsolvable(self._fault()) from None
        self.correction = self.factors.correction(point, self.f, self.boundary.violation)
        self.scale = scale
        self.step_size = self.norm(self.correction)
        if not isfinite(self.step_size):
            raise Unsolvable(self._fault())

    def _fault(self) -> Stop:
        inputs = self.f, self.jacobian, self.boundary.violation, self.boundary.matrix
        return Stop.SINGULAR if all(np.isfinite(a).all() for a in inputs) else Stop.UNDEFINED

    def norm(self, vector: Floats) -> float:
        """The mean over x, so that a spike in a thin layer does not dominate."""
        return kernel.loops.norm(self.space, vector, self.scale)

    def is_negligible(self, vector: Floats) -> bool:
        return self.norm(vector) <= max(NEGLIGIBLE * self.tolerance.tol, 1e-15)

    def simplified(self, trial: Floats) -> Floats | None:
        f, violation = self._equations(trial)
        correction = self.factors.correction(trial, f, violation)
        return correction if isfinite(self.norm(correction)) else None

    def residual_norm(self, trial: Floats) -> float:
        """The residual has no natural scale, so it is weighed by this level's inverse."""
        correction = self.simplified(trial)
        return inf if correction is None else self.norm(correction)

    def iterate(self, vector: Floats) -> Piecewise:
        return Piecewise(self.space, vector)

    def _equations(self, vector: Floats) -> tuple[Floats, Floats]:
        u = Piecewise(self.space, vector)
        f = self.system.rhs(self.space.x, self.space.sample(vector), u.p)
        return f, self.system.conditions(u.ends)
