"""The solution of a pass, as a function of time."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ..._arrays import Floats
from .slab import Slab


class Trajectory:
    """Each component's `edges` and `series`. At a jump it takes the value from before."""

    def __init__(self, slabs: Sequence[Slab], start: float, y0: Floats, sign: float) -> None:
        self.y0, self.sign = y0, sign
        edges: list[list[Floats]] = [[np.array([start])] for _ in y0]
        series: list[list[Floats]] = [[] for _ in y0]
        for slab in slabs:
            for group in slab.groups:
                times = np.linspace(slab.start, slab.end, 2**group.level + 1)[1:]
                for i, own in zip(group.rows.tolist(), group.series, strict=True):
                    edges[i].append(times)
                    series[i].append(own)
        self.edges = [np.concatenate(own) for own in edges]
        self.series = [np.concatenate(own) if own else np.empty((0, 1)) for own in series]

    def __call__(self, t: ArrayLike) -> Floats:
        """The states, of shape ``(n, *np.shape(t))``; NaN outside the interval that was reached."""
        times = self.sign * np.asarray(t, float)
        y = np.full((len(self.y0), *times.shape), np.nan)
        for i, (edges, series) in enumerate(zip(self.edges, self.series, strict=True)):
            if len(series):
                k = edges[1:-1].searchsorted(times)
                x = (2 * (times - edges[k]) / (edges[k + 1] - edges[k]) - 1).clip(-2, 2)
                is_inside = np.abs(x) <= 1 + 1e-6
                y[i] = np.where(
                    is_inside, legendre.legval(x, np.moveaxis(series[k], -1, 0), False), np.nan
                )
            y[i] = np.where(times == edges[0], self.y0[i], y[i])
        return y
