"""Folds: where the parameter turns back."""

from .arc import Arc
from .path import Lost, Point

#: Ordinary differences leave far less than this in the slope of a branch that is upright.
UPRIGHT = 1e-4
#: Precise ones leave less than this.
ROUNDING = 1e-9


def slope(point: Point) -> float:
    """The parameter's part of the unit tangent."""
    return float(point.tangent.vector[-1] / point.scale[-1])


def folds(arc: Arc, found: list[tuple[float, Point]]) -> list[tuple[float, Point]]:
    """A branch that turns back at a branch point, as in a pitchfork, has no fold there."""
    ends = (0.0, arc.a), (1.0, arc.b)
    if any(point.kind == "fold" or point.linear is None for _, point in ends):
        return []
    first, last = slope(arc.a), slope(arc.b)
    if first * last >= 0:
        if max(abs(first), abs(last)) > UPRIGHT and _may_turn_twice(arc):
            raise Lost("there may be two folds in one step")
        return []
    steepest = max(abs(first), abs(last))
    for _, point in found:
        if point.kind == "branch":
            if abs(slope(point)) < 0.02 * steepest or arc.length < arc.path.tol**0.5:
                return []
            raise Lost("a fold and a branch point are in one step")
    if steepest < UPRIGHT:
        ends = (0.0, arc.point(0, precise=True)), (1.0, arc.point(1, precise=True))
        first, last = (slope(point) for _, point in ends)
        noise = ROUNDING + 10 * max(point.error for _, point in ends)
        if first * last >= 0 or max(abs(first), abs(last)) < noise:
            return []
    return [arc.zero(slope, "fold", ends)]


def _may_turn_twice(arc: Arc) -> bool:
    """Whether the slope of the cubic dips to zero between the ends, or most of the way."""
    _, linear, square, cube = arc.cubic(-1).tolist()
    if not 0 < -square * cube < 3 * cube**2:
        return False
    last, least = linear + 2 * square + 3 * cube, linear - square**2 / (3 * cube)
    noise = 10 * (arc.a.error + arc.b.error)
    nearer = min(linear, last, key=abs)
    return bool(
        least * (linear + last) < 0.3 * nearer * (linear + last) and abs(least - nearer) > noise
    )
