"""Newton's method that watches its corrections (Hohmann, sections 2.1 and 3.1).

It is invariant under any scaling of the equations, which suits stiff problems.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from .._arrays import Floats
from .interface import Equation, Linearization, Outcome, Step, Stop, Unsolvable, X
from .matching import LEAST_DAMPING, Matching, predicted, reduced

#: Below this contraction, simplified steps gain digits more cheaply than a new Jacobian.
FAST_CONTRACTION = 0.15
#: That rate gains nine digits in this many simplified steps.
MOST_SIMPLIFIED_STEPS = 12
#: A relative correction this small that does not contract is rounding error.
NOISE = 1e-8


class _Trial(NamedTuple):
    point: Floats
    simplified: Floats
    step: Step
    h: float


def solve_error_based(
    equation: Equation[X],
    x: X,
    *,
    max_steps: int,
    least_damping: float = LEAST_DAMPING,
    observe: Callable[[X, Step], None] | None = None,
) -> Outcome[X]:
    """Solve F(x) = 0 from `x`. `observe` sees each new iterate."""
    steps: list[Step] = []
    matching, damping = Matching(), 1.0
    while len(steps) < max_steps:
        try:
            linear = equation.linearize(x, matching)
        except Unsolvable as reason:
            return Outcome(x, reason.stop, steps)
        size = linear.norm(linear.correction)

        if linear.is_negligible(linear.correction):
            point, step, left, settled = linear.point + linear.correction, Step(size, 1, 0), 0.0, True
            omega = 0.0
        else:
            if steps:
                damping = predicted(steps[-1].damping, matching.omega * size)
            trial = _damp(linear, size, *((1.0, 1.0) if size < NOISE else (damping, least_damping)))
            if trial is not None:
                step, omega = trial.step, trial.h / size
                point, left, settled = _follow_up(linear, trial)
            elif size < NOISE:
                point, step, left, settled, omega = linear.point, Step(size, 0, 1), size, True, 0.0
            else:
                return Outcome(linear.iterate(linear.point), Stop.STALLED, steps)

        x = linear.iterate(point)
        steps.append(step)
        if observe is not None:
            observe(x, step)
        if settled and equation.is_resolved(x):
            return Outcome(x, Stop.CONVERGED, steps)
        matching = Matching(omega, left)
    return Outcome(x, Stop.SLOW, steps)


def _damp(linear: Linearization[X], size: float, damping: float, least: float) -> _Trial | None:
    """Shorten the step until it passes the natural monotonicity test."""
    while damping >= least:
        point = linear.point + damping * linear.correction
        simplified = linear.simplified(point)
        h = inf
        if simplified is not None:
            contraction = linear.norm(simplified) / size
            departure = contraction
            if damping < 1:
                departure = linear.norm(simplified - (1 - damping) * linear.correction) / size
            h = 2 * departure / damping**2
            if contraction <= 1 - damping / 4:
                return _Trial(point, simplified, Step(size, damping, contraction), h)
        damping = reduced(damping, h)
    return None


def _follow_up(linear: Linearization[X], trial: _Trial) -> tuple[Floats, float, bool]:
    """Take simplified steps while they pay.

    Returns the point, the error left in it, and whether that is negligible.
    """
    point, simplified, (size, damping, rate), _ = trial
    size *= rate
    if damping < 1 or rate > 0.5:
        return point, size, size < NOISE
    for _ in range(MOST_SIMPLIFIED_STEPS):
        if linear.is_negligible(simplified):
            return point + simplified, size * rate, True
        if rate > FAST_CONTRACTION:
            break
        following = linear.simplified(point + simplified)
        if following is None or (shorter := linear.norm(following)) >= size:
            return point, size, size < NOISE
        point, simplified, size, rate = point + simplified, following, shorter, shorter / size
    return point + simplified, size * rate, rate > 0.5 and size < NOISE
