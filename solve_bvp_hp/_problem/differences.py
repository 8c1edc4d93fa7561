"""Jacobians by forward differences, with steps that suit each component's size."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from .._arrays import EPS, Floats

ROOT_EPS = EPS**0.5
#: A step made for values near one is no longer small for a component below this size.
SMALL = 1e-4


class Differences(Protocol):
    """`forward_differences`, or a faster version of it."""

    def __call__(
        self, function: Callable[[Floats], Any], state: Floats, value: Floats, size: Floats, /
    ) -> Floats: ...


def forward_differences(
    function: Callable[[Floats], Any], state: Floats, value: Floats, size: Floats
) -> Floats:
    """The derivative of `function` with respect to each row of `state`, stacked.

    The function acts on each point (the second axis, if any) by itself, so one call moves
    a row at all points. Steps go upward, which keeps a root or a power of zero finite.
    Where a large row passes through zero, they go with the root of its typical `size`,
    which splits the digits lost to rounding and to curvature evenly.
    """
    moved = state + ROOT_EPS * (np.abs(state).T + np.sqrt(np.maximum(size, 1))).T
    quotients = np.empty((len(state), *value.shape))
    for c in range(len(state)):
        trial = state.copy()
        trial[c] = moved[c]
        quotients[c] = function(trial)
    quotients -= value
    quotients /= (moved - state)[:, None]
    return quotients


def derivative(
    function: Callable[[Floats], Floats],
    state: Floats,
    value: Floats,
    size: Floats,
    differences: Differences,
) -> Floats:
    """The `differences`, taken again for rows that are too small for the usual step."""
    quotients = differences(function, state, value, size)
    for c, typical in enumerate(size.tolist()):
        if 0 < typical < SMALL:
            _mend_small(function, state, value, quotients, c, typical)
    return quotients


def _mend_small(
    function: Callable[[Floats], Floats],
    state: Floats,
    value: Floats,
    quotients: Floats,
    c: int,
    typical: float,
) -> None:
    """Use a step on the component's own scale, wherever it says something different.

    A component may be small because of its unit, and then the usual step overshoots; or
    it may be a zero with rounding errors, and then a step of its own size is lost.
    """
    trial = state.copy()
    trial[c] += 100 * ROOT_EPS * (typical + np.abs(state[c]))
    step = trial[c] - state[c]
    own = (function(trial) - value) / step
    terms = np.abs(quotients * state[:, None])
    terms[c] = np.abs(own * state[c])
    noise = 100 * EPS * (np.abs(value) + np.nansum(terms, axis=0)) / step
    differs = ~(np.abs(quotients[c] - own) <= noise) & (own != 0)
    quotients[c] = np.where(differs | ~np.isfinite(quotients[c]), own, quotients[c])
