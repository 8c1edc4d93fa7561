"""Why a solve failed."""

import numpy as np

from .._newton import Outcome, Stop
from .linear import LinearSolver
from .piecewise import Piecewise
from .solution import Failure, Fault
from .verify import Check


def diagnose_newton(solver: LinearSolver, outcome: Outcome[Piecewise]) -> Failure:
    """The cause, when Newton's method has not converged."""
    if outcome.stop is Stop.SINGULAR:
        return Failure(Fault.ILL_POSED)
    if outcome.stop is Stop.UNDEFINED:
        return Failure(Fault.UNDEFINED)
    return Failure(Fault.CROWDED if solver.crowded else Fault.NO_CONVERGENCE)


def diagnose_check(solver: LinearSolver, check: Check) -> Failure | None:
    """The cause, when the best answer has not passed. None if it is as good as can be."""
    tol, _, bc_tol = solver.tolerance
    if solver.crowded:
        return Failure(Fault.CROWDED)
    if check.error > tol or not np.isfinite(check.excess).all():
        return Failure(Fault.UNRESOLVED)
    return None if check.bc_error <= bc_tol else Failure(Fault.CONDITIONS)
