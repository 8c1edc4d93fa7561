"""The adaptive multilevel Newton method (Hohmann, section 8.3).

Newton's method runs on the function itself, and each of its linear problems finds its
own grid. When it has converged, an independent estimate of the global error either
accepts the answer or sends it back to be refined.
"""

import numpy as np

from .._newton import Stop, solve_error_based
from .._problem.system import System
from .diagnosis import diagnose_check, diagnose_newton
from .first_grid import first_iterate
from .journal import Journal, Observer, Stopped
from .linear import LinearSolver
from .marks import Progress
from .mesh import Mesh
from .piecewise import Piecewise
from .report import Report
from .solution import Failure, Fault, Solution
from .stability import stability_constant
from .tolerance import Tolerance
from .verify import Check, Residual

#: Newton steps in one attempt. An exponential that starts far off needs one per e-folding.
MOST_STEPS = 100
#: The answer is given up on when this many refinements in a row fail to halve its error.
PATIENCE = 2


def solve(
    system: System,
    guess: Piecewise,
    mesh: Mesh,
    tolerance: Tolerance,
    observer: Observer | None = None,
) -> Solution:
    """Solve the problem from a guess on the caller's mesh. A failure is returned, not raised."""
    solver = LinearSolver(system, mesh, tolerance, Journal(observer))
    # Trial steps may overflow, in the user's functions too. They are rejected by value.
    with np.errstate(all="ignore"):
        try:
            return _iterate(solver, first_iterate(guess, mesh, tolerance.tol))
        except Stopped as stopped:
            return _unchecked(solver, stopped.u, Failure(Fault.STOPPED))


def _iterate(solver: LinearSolver, u: Piecewise) -> Solution:
    progress = Progress()
    best: Check | None = None
    while True:
        outcome = solve_error_based(solver, u, max_steps=MOST_STEPS, observe=solver.journal.step)
        if outcome.stop is not Stop.CONVERGED:
            if best is None:
                return _unchecked(solver, outcome.x, diagnose_newton(solver, outcome))
            break
        assert solver.marks is not None
        check = Check(outcome.x.projected(solver.system.projector), solver.marks, solver.mesh)
        if check.shortfall <= 1:
            return _checked(solver, check, None)
        if best is None or check.shortfall < best.shortfall:
            best = check
        progress.note(check.shortfall)
        if progress.idle >= PATIENCE:
            break
        u = solver.resumed(check.u, check.marks_for_refinement())
    return _checked(solver, best, diagnose_check(solver, best))


def _checked(solver: LinearSolver, check: Check, failure: Failure | None) -> Solution:
    condition = stability_constant(check.richer or check.marks.level)
    return Solution(
        check.u,
        check.report,
        check.residual.rms,
        check.violation,
        check.error,
        condition,
        solver.journal.history,
        solver.journal.steps,
        failure,
    )


def _unchecked(solver: LinearSolver, u: Piecewise, failure: Failure) -> Solution:
    """An iterate that is no solution, so that nothing is known of its error."""
    report = Report.of(u, solver.mesh, solver.tolerance)
    singular = solver.marks is None or failure.fault in (Fault.ILL_POSED, Fault.DEPENDENT)
    return Solution(
        u,
        report,
        Residual.of(report, u, solver.system).rms,
        solver.system.conditions(u.ends),
        np.inf,
        np.inf if singular else stability_constant(solver.marks.level),
        solver.journal.history,
        solver.journal.steps,
        failure,
    )
