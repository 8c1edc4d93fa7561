"""Gauss-Newton method that watches its residuals (Hohmann, sections 2.2 and 3.2).

It is invariant under any scaling of the unknowns and needs no second linear solve per
step, which suits underdetermined problems and those solved by shooting.
"""

from collections.abc import Callable

from .interface import Equation, Linearization, Outcome, Step, Stop, Unsolvable, X
from .matching import BETA, LEAST_DAMPING, Matching, predicted, reduced


def solve_residual_based(
    equation: Equation[X],
    x: X,
    *,
    max_steps: int,
    least_damping: float = LEAST_DAMPING,
    observe: Callable[[X, Step], None] | None = None,
) -> Outcome[X]:
    """Solve F(x) = 0 from `x`. `observe` sees each new iterate."""
    steps: list[Step] = []
    matching = Matching(residual_based=True)
    while len(steps) < max_steps:
        try:
            linear = equation.linearize(x, matching)
        except Unsolvable as reason:
            return Outcome(x, reason.stop, steps)
        size = linear.residual_norm(linear.point)

        settled = linear.length <= linear.negligible
        if settled:
            step, omega = Step(size, 1, 0), 0.0
        else:
            damping = predicted(steps[-1].damping, matching.omega * size) if steps else 1.0
            accepted = _damp(linear, size, damping, least_damping)
            if accepted is None:
                return Outcome(linear.iterate(linear.point), Stop.STALLED, steps)
            step, omega = accepted

        x = linear.iterate(linear.point + step.damping * linear.correction)
        steps.append(step)
        if observe is not None:
            observe(x, step)
        if settled and equation.is_resolved(x):
            return Outcome(x, Stop.CONVERGED, steps)
        matching = Matching(omega, residual_based=True)
    return Outcome(x, Stop.SLOW, steps)


def _damp(
    linear: Linearization[X], size: float, damping: float, least: float
) -> tuple[Step, float] | None:
    """Shorten the step until the residual falls. Returns it, with an estimate of omega."""
    while damping >= least:
        contraction = linear.residual_norm(linear.point + damping * linear.correction) / size
        # Equation (3.22), with the part that damping leaves by design taken out.
        h = 2 * abs(contraction - (1 - damping)) / ((1 + BETA) * damping**2)
        if contraction <= 1 - damping / 4:
            return Step(size, damping, contraction), h / size
        damping = reduced(damping, h)
    return None
