"""One pass from the start to the end, slab by slab."""

from collections.abc import Sequence
from math import floor, inf, log2
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from ..._arrays import EPS, Floats, Ints
from .._stepping import BLOWN_UP, Cause, Trouble
from .elements import Grid, Kind
from .field import Field
from .slab import Slab

#: A slab has at most 2 ** this many steps of one component.
MOST_LEVEL = 9
#: For the dual to mean anything, a step's residual may be only this part of its component's size.
ROUGH = 0.02
#: A component counts as at least this part of the largest.
LEAST_SIZE = 1e-2
#: A growing mode has to be followed while it is still too small to show, by steps of this many
#: e-foldings.
FOLDINGS = 1.0
#: A slab that takes no more of Newton's steps than this may grow.
EASY = 7


class Exhausted(Exception):
    """The steps have passed their limit."""


class Wish(NamedTuple):
    """The step that a component should have between each two `edges`."""

    edges: Floats
    steps: Floats

    def least(self, start: float, end: float) -> float:
        first = self.edges[1:-1].searchsorted(start, side="right")
        return float(self.steps[first : max(self.edges[1:-1].searchsorted(end), first) + 1].min())


class Problem(NamedTuple):
    field: Field
    kinds: Sequence[Kind]
    span: tuple[float, float]
    y0: Floats
    #: Sets of components that take the same steps.
    together: Sequence[Ints]
    max_steps: float


class March:
    """The steps follow the `wishes`, and unless they are `fixed`, also resolve the solution.

    Each slab is solved to the relative accuracy `goal`. A `wary` pass also resolves components
    that are small.
    """

    def __init__(
        self,
        problem: Problem,
        wishes: Sequence[Wish],
        goal: float,
        *,
        fixed: bool = False,
        wary: bool = False,
    ) -> None:
        self.problem, self.wishes, self.goal, self.fixed = problem, wishes, goal, fixed
        self.least = LEAST_SIZE**4 if wary else LEAST_SIZE
        self.slabs: list[Slab] = []
        self.t, self.y, self.peak = problem.span[0], problem.y0, np.abs(problem.y0)
        length = problem.span[1] - self.t
        self._local = np.full(len(self.y), inf if fixed else length / (1e6 if wary else 16))
        self._longest = inf if fixed else length / 16
        self._powers = 1 / np.array([kind.q + 1 for kind in problem.kinds])

    @property
    def size(self) -> Floats:
        return np.maximum(self.peak, self.least * self.peak.max() or 1.0)

    def run(self) -> None:
        """This may raise `Trouble` or `Exhausted`, and then keeps the slabs so far."""
        field, kinds, (_, last), *_ = self.problem
        count = 0
        while self.t < last:
            end, levels = self._next_slab()
            slab = Slab(field, kinds, self.t, end, self.y, levels)
            if not slab.solve(self.size, self.goal):
                self._longest = slab.length / 2
            elif self.fixed or self._resolves(slab):
                self.slabs.append(slab)
                self.t, self.y = end, slab.last_state()
                self._longest = (
                    max(self._longest, 2 * slab.length) if slab.iterations <= EASY else slab.length
                )
                if (count := count + 2 ** int(levels.max())) > self.problem.max_steps:
                    raise Exhausted

    def _steps(self, length: float) -> Floats:
        steps = np.minimum(
            self._local, [wish.least(self.t, self.t + length) for wish in self.wishes]
        )
        for rows in self.problem.together:
            steps[rows] = steps[rows].min()
        return steps

    def _next_slab(self) -> tuple[float, Ints]:
        """As long as it may be, while the fastest component's steps stay about even."""
        last = self.problem.span[1]
        first = self._steps(0).min()
        length = min(self._longest, last - self.t, 2**MOST_LEVEL * first)
        while length > 8 * (least := self._steps(length).min()) and least < 0.7 * first:
            length /= 2
        if length > least:
            fitting = least * 2 ** min(floor(log2(length / least) + 1e-9), MOST_LEVEL)
            is_last = length == last - self.t and length < 2**MOST_LEVEL * least and not self.fixed
            length = length if is_last else fitting
        if min(length, least) < 1e3 * EPS * abs(self.t) + 1e-200 and length < last - self.t:
            raise Trouble(self._cause(), self.problem.field.sign * self.t)
        levels = np.ceil(np.log2(length / self._steps(length)) - 1e-9).clip(0, MOST_LEVEL)
        end = self.t + length
        return last if last - end < 1e-9 * length else end, levels.astype(np.intp)

    def _resolves(self, slab: Slab) -> bool:
        """Whether the slab's steps follow the solution. Either way, they are adjusted to."""
        peak = self.peak.copy()
        for group in slab.groups:
            peak[group.rows] = np.maximum(
                peak[group.rows], np.abs(group.series[..., 0]).max(axis=1)
            )
        size = np.maximum(peak, self.least * peak.max() + 1e-300)
        roughness = slab.roughness() / (ROUGH * size + self.goal * self.size)
        steps = slab.length / 2.0**slab.levels
        proposed = steps * (0.9 * (roughness + 1e-30) ** -self._powers).clip(0.1, 4)
        self._local = np.where(proposed < 4 * steps, proposed, np.maximum(proposed, self._local))
        growing = _steps_for_growth(slab, steps)
        self._local = np.minimum(self._local, growing)
        if roughness.max() > 3 or (steps > 2 * growing).any() or slab.jumps_a_barrier():
            self._longest = slab.length / 2
            return False
        self.peak = peak
        return True

    def _cause(self) -> Cause:
        if np.abs(self.y).max() > BLOWN_UP * np.abs(self.problem.y0).max() > 0:
            return Cause.BLOW_UP
        beyond = np.array([self.t + 1e5 * EPS * abs(self.t)])
        slopes = self.problem.field(np.arange(len(self.y)), beyond, self.y[:, None].copy())
        if np.abs(slopes).max() * (self.t - self.problem.span[0]) > BLOWN_UP**2 * self.size.max():
            return Cause.BLOW_UP
        return Cause.OUT_OF_REACH if np.isfinite(slopes).all() else Cause.UNDEFINED


def _steps_for_growth(slab: Slab, steps: Floats) -> Floats:
    """The longest step for each component that takes part in a growing mode."""
    matrix = np.nan_to_num(slab.jacobian(Grid(0, 1))[0])
    if steps.max() * np.abs(matrix).sum(axis=1).max() < FOLDINGS:
        return np.full(len(steps), inf)
    rates, left, right = eig(matrix, left=True)
    parts = np.abs(left * right)  # unlike an eigenvector alone, this does not depend on units
    takes_part = parts > 0.1 * parts.max(axis=0)
    return FOLDINGS / (takes_part * rates.real).max(axis=1, initial=1e-300)
