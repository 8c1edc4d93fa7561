"""Newton's method that watches its corrections (Hohmann, sections 2.1 and 3.1).

It is invariant under any scaling of the equations, which suits stiff problems.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from .._arrays import Floats
from .interface import Equation, Linearization, Outcome, Step, Stop, Unsolvable, X
from .matching import HALVING, LEAST_DAMPING, Matching, predicted, reduced

#: Below this contraction, simplified steps gain digits more cheaply than a new Jacobian.
FAST_CONTRACTION = 0.15
#: That rate gains nine digits in this many simplified steps.
MOST_SIMPLIFIED_STEPS = 12
#: A step that contracts by this much has met only the errors of the derivative.
LINEAR = 1e-5
#: Even a bold step may not multiply the correction by more than this.
WILD = 1e3
#: Corrections that grow for this many steps, damped ever more, are nearing a singularity.
RUNAWAY = 4
#: A bold iteration is lost when this many of its steps have made things ten times worse.
BLUNDERS = 2


class _Move(NamedTuple):
    """Where a step has led, and what it has shown."""

    point: Floats
    step: Step
    omega: float
    #: The error left in the point, or zero if nothing more can be gained on it.
    left: float


def solve_error_based(
    equation: Equation[X],
    x: X,
    *,
    max_steps: int,
    least_damping: float = LEAST_DAMPING,
    bold: bool = False,
    observe: Callable[[X, Step], None] | None = None,
) -> Outcome[X]:
    """Solve F(x) = 0 from `x`. `observe` sees each new iterate.

    A `bold` iteration takes its shortest step even if that fails the test. It follows no
    path, and so it can get across a singular Jacobian at which the path ends.
    """
    steps: list[Step] = []
    matching = Matching()
    while len(steps) < max_steps:
        try:
            linear = equation.linearize(x, matching)
        except Unsolvable as reason:
            return Outcome(x, reason.stop, steps)
        damping = predicted(steps[-1].damping, matching.omega * linear.length) if steps else 1.0
        move = _damped_step(linear, damping, least_damping, bold)
        if move is None:
            return Outcome(linear.iterate(linear.point), Stop.STALLED, steps)
        x = linear.iterate(move.point)
        steps.append(move.step)
        if observe is not None:
            observe(x, move.step)
        if move.left == 0 and equation.is_resolved(x):
            return Outcome(x, Stop.CONVERGED, steps)
        if _is_hopeless(steps, bold):
            return Outcome(x, Stop.STALLED, steps)
        matching = Matching(move.omega)
    return Outcome(x, Stop.SLOW, steps)


def _is_hopeless(steps: list[Step], bold: bool) -> bool:
    """Whether the iteration is running into a singularity, or if bold, off to infinity."""
    if bold:
        return sum(step.contraction > 10 for step in steps) >= BLUNDERS
    return (
        len(steps) >= RUNAWAY
        and steps[-1].damping < HALVING
        and all(
            b.size > 1.5 * a.size and b.damping < min(a.damping, HALVING)
            for a, b in pairwise(steps[-RUNAWAY:])
        )
    )


def _damped_step(
    linear: Linearization[X], damping: float, least: float, bold: bool
) -> _Move | None:
    """Shorten the step until it passes the natural monotonicity test."""
    size = linear.length
    if size <= linear.negligible:
        return _Move(linear.point + linear.correction, Step(size, 1.0, 0.0), 0.0, 0.0)
    if size * (known := linear.known_contraction) <= linear.negligible:
        return _Move(linear.point + linear.correction, Step(size, 1.0, known), 0.0, 0.0)
    if size < linear.noise:
        damping, least, bold = 1.0, 1.0, False
    elif least <= LEAST_DAMPING:
        # A correction far larger than the iterate, as for exp(y) = 1e10, is cut to size.
        least = max(least / max(size, 1), 1e-14)
    while damping >= (LEAST_DAMPING if bold else least):
        point = linear.point + (linear.correction if damping == 1 else damping * linear.correction)
        simplified = linear.simplified(point)
        departure = left = linear.norm(simplified)
        if damping < 1:
            departure = linear.norm(simplified - (1 - damping) * linear.correction)
        h = 2 * departure / (size * damping**2)
        step = Step(size, damping, left / size)
        if step.contraction <= 1 - damping / 4:
            if damping == 1:
                point, left = _follow_up(linear, point, simplified, left, step.contraction)
            return _Move(point, step, h / size, left)
        if bold and damping <= least and step.contraction < WILD:
            return _Move(point, step, h / size, left)
        damping = reduced(damping, h)
    return _Move(linear.point, Step(size, 0.0, 1.0), 0.0, 0.0) if size < linear.noise else None


def _follow_up(
    linear: Linearization[X], point: Floats, simplified: Floats, size: float, rate: float
) -> tuple[Floats, float]:
    """Take simplified steps while they pay. Returns the point and the error left in it."""
    for taken in range(MOST_SIMPLIFIED_STEPS):
        if rate > 0.5:
            return point, 0.0 if size < linear.noise else size
        ahead = point + simplified
        # The full step's rate says little of the next one, unless the problem is linear.
        left = size * min(3 * rate, 1) if taken or rate < LINEAR else size
        if left <= linear.negligible:
            return ahead, 0.0
        if rate > FAST_CONTRACTION:
            return ahead, size * rate
        following = linear.simplified(ahead)
        shorter = linear.norm(following)
        if not shorter < size:
            return point, 0.0 if size < linear.noise else size
        point, simplified, size, rate = ahead, following, shorter, shorter / size
    return point, size
