"""Whether the error estimate of an ill-conditioned problem can be believed.

The estimate is a Newton step, so it is as good as the inverse of the discrete derivative.
If the problem is singular to within the errors of that derivative, from differences or
from the grid, those errors set the inverse, and a wrong answer can look settled.
"""

import numpy as np

from .._arrays import Floats
from . import kernel
from .border import Bordered
from .level import Level

#: Below this amplification, the errors of a derivative from differences do not matter.
HARMLESS = 1e6
#: Two grids agree on an amplification if it differs by less than this factor.
AGREEMENT = 1.5
#: Differences leave a pivot of up to this where the solutions form a family.
FAMILY = 1e-7
#: A planted error is this far above the estimate, so that it stands out from the noise.
PLANTED = 30.0


def can_be_trusted(last: Level, richer: Level, error: float) -> bool:
    """Plant an error in the most sensitive direction, and see that it is estimated well."""
    way = response(richer, richer.scale)
    gain = richer.norm(way)
    if gain < HARMLESS or richer.deflation is not None:
        return True
    p = richer.space.parameters(way)
    if len(p) and richer.pivot < FAMILY and np.abs(p / richer.scale[-len(p) :]).max() < 1e-5 * gain:
        return True  # as at a multiple eigenvalue, where any member of the family will do
    other = kernel.loops.norm(last.space, response(last, richer.scale), richer.scale)
    if not 1 / AGREEMENT < gain / other < AGREEMENT:
        return False
    if richer.system.is_precise:
        return True
    tol, floor, _ = richer.tolerance
    size = kernel.loops.deviations(richer.space, richer.point, way, floor, tol).max()
    way *= max(PLANTED * error, 1e-6) / size
    found = richer.simplified(richer.point - way) - richer.simplified(richer.point + way)
    return richer.norm(found / 2 - way) < richer.norm(way) / 3


def response(level: Level, scale: Floats, *, across: bool = False) -> Floats:
    """The solution of the linearised problem for a forcing of unit size with no symmetry.

    On a branch it is chosen by the border's rule, or with `across`, across the heading.
    """
    space, factors = level.space, level.factors
    a, b = space.edges[0], space.edges[-1]
    phases = np.add.outer(np.arange(space.layout.n_equations), 2.4 * (space.x - a) / (b - a))
    forcing = scale[space.layout.top, None] / (b - a) * np.cos(phases)
    solve = factors.across if across and isinstance(factors, Bordered) else factors.correction
    return solve(np.zeros(space.size), forcing, np.zeros_like(level.boundary.violation))
