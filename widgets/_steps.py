"""A picture of the steps that each component has taken."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, Range1d
from bokeh.plotting import figure

from ._bridge import self_showing
from ._style import add_colour_bar, blank, literal

#: Steps are drawn one by one down to this part of the interval, and shorter ones as a block.
VISIBLE = 1 / 150


def plot_steps(result: Any, *, names: Sequence[str] | None = None) -> figure:
    """A row for each component of a result of `solve_multiadaptive`, coloured by its step."""
    if not isinstance(result, dict) or "steps" not in result:
        raise TypeError(
            f"Expected the result of `solve_multiadaptive`, not {type(result).__name__}."
        )
    steps = [np.sort(edges) for edges in result["steps"]]
    labels = [f"y{i}" for i in range(len(steps))] if names is None else list(names)
    if len(labels) != len(steps):
        raise ValueError(
            f"`names` has {len(labels)} entries, but there are {len(steps)} components."
        )
    if len(steps[0]) < 2:
        raise ValueError("This integration has failed before its first step.")
    a, b, cells = steps[0][0], steps[0][-1], []
    for i, edges in enumerate(steps):
        firsts = np.unique(np.floor((edges[:-1] - a) / (b - a) / VISIBLE), return_index=True)[1]
        left, right = edges[firsts], np.append(edges[firsts[1:]], b)
        counts = np.diff(firsts, append=len(edges) - 1)
        cells.append([left, right, np.full(len(left), i), (right - left) / counts, counts == 1])
    left, right, row, step, is_single = np.hstack(cells)
    ranges = {"x_range": Range1d(a, b), "y_range": Range1d(len(steps) - 0.5, -0.5)}
    plot = blank("t", "", min(120 + 20 * len(steps), 560), name="steps", **ranges)
    colours = add_colour_bar(plot, "step", step.min(), max(step.max(), 3 * step.min()))
    source = {"left": left, "right": right, "top": row - 0.45, "bottom": row + 0.45, "step": step}
    plot.quad(
        **{side: side for side in ("left", "right", "top", "bottom")},
        source=source | {"edge": is_single},
        fill_color={"field": "step", "transform": colours},
        line_color="white",
        line_alpha="edge",
    )
    shown = range(0, len(steps), 1 + len(steps) // 30)
    plot.yaxis.ticker = FixedTicker(ticks=list(shown))
    plot.yaxis.major_label_overrides = {i: literal(labels[i]) for i in shown}
    return self_showing(plot)
