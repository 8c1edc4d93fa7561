"""Figures of a fit, and of Green's matrix."""

from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column
from bokeh.models import LayoutDOM, LegendItem, Range1d, Span
from bokeh.plotting import figure

from ._bridge import self_showing
from ._style import COLOURS, GREY, SHEET, add_colour_bar, add_legend, blank, literal

#: This many standard errors hold 95% of a normal distribution.
WIDTH = 1.96
#: More data than this are thinned, evenly, so that the page stays light.
MOST_POINTS = 4000
#: The colours span at most this factor below the largest norm.
DEPTH = 1e10


def plot_fit(fit: Any) -> LayoutDOM:
    """The data and the fitted curves with their 95% confidence bands, above the residuals.

    `fit` is the result of `solve_bvp_hp.fit`, or its dataset.
    """
    data = fit.to_xarray() if hasattr(fit, "band") and hasattr(fit, "to_xarray") else fit
    if not isinstance(data, xr.Dataset) or "band_value" not in data:
        raise TypeError(f"Expected the result of `fit` or its dataset, not {type(fit).__name__}.")
    upper = blank("", "data, fit and 95% band", 300, name="fit")
    lower = blank("t", "residual", 170, x_range=upper.x_range, name="residuals")
    lower.add_layout(Span(location=0, dimension="width", line_color=GREY))
    shown = data["sample_t"].values.argsort()[:: 1 + data.sizes["sample"] // MOST_POINTS]
    t, times, items = data["sample_t"].values[shown], data["band_t"].values, []
    for k, label in enumerate(data["observed"].values):
        own, colour = data.isel(observed=k), COLOURS[k % len(COLOURS)]
        value = own["band_value"].values
        reach = WIDTH * np.nan_to_num(own["band_stderr"].values, posinf=0)
        dots = {"color": colour, "size": 6 if len(t) < 300 else 3, "alpha": 0.55}
        line = upper.line(times, value, color=colour, line_width=2)
        others = (
            upper.varea(times, value - reach, value + reach, color=colour, alpha=0.3),
            upper.scatter(t, own["measured"].values[shown], **dots),
            lower.scatter(t, own["residual"].values[shown], **dots),
        )
        for other in others:
            line.js_link("visible", other, "visible")
        items.append(LegendItem(label={"value": literal(label)}, renderers=[line]))
    add_legend(upper, items, click_policy="hide")
    return self_showing(column(upper, lower, sizing_mode="stretch_width", styles=SHEET))


def plot_green(data: Any) -> figure:
    """The norm of Green's matrix: how much a disturbance at s changes the solution at x.

    `data` is what `solve_bvp_hp.conditioning` returns.
    """
    if not isinstance(data, xr.Dataset) or "green" not in data:
        raise TypeError(f"Expected the dataset from `conditioning`, not {type(data).__name__}.")
    norms, x = data["green"].transpose("x", "s").values, data["x"].values
    if not np.isfinite(norms).all():
        raise ValueError("This problem is singular, so it has no Green's matrix.")
    edges = np.concatenate((x[:1], (x[1:] + x[:-1]) / 2, x[-1:]))
    high = norms.max()
    low = min(max(norms.min(), high / DEPTH), high / 10)
    ranges = {name: Range1d(x[0], x[-1]) for name in ("x_range", "y_range")}
    plot = blank("s, where it is disturbed", "x, where it responds", 420, name="green", **ranges)
    plot.update(sizing_mode="fixed", width=560)
    colours = add_colour_bar(plot, "norm of G(x, s)", low, high)
    i, j = np.indices(norms.shape).reshape(2, -1)
    cells = {"left": edges[j], "right": edges[j + 1], "bottom": edges[i], "top": edges[i + 1]}
    source = {**cells, "norm": norms.ravel().clip(low)}
    plot.quad(
        **{side: side for side in cells},
        source=source,
        color={"field": "norm", "transform": colours},
    )
    return self_showing(plot)
