"""The eigenvalues or the Floquet multipliers of the picked point."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Range1d, Slider
from bokeh.plotting import figure

from ._pieces import Floats
from ._points import Points
from ._style import BLUE, GREY, RED, blank, script

#: The frame holds this many of the least damped eigenvalues, all along the branches.
LEADING = 4
#: But not those that lie this much further left than most of them.
STRAY = 4.0
#: It holds the multipliers up to this size.
REACH = 1.4


def spectrum_plot(points: Points, picker: Slider, height: int) -> figure:
    """The frame stays still while the point moves. A triangle on its rim is a value beyond it."""
    source = ColumnDataSource({key: [] for key in ("x", "y", "value", "marker", "colour")})
    frame = {"x_range": Range1d(-1, 1), "y_range": Range1d(-1, 1)}
    plot = blank("eigenvalues", "imaginary part", height, name="spectrum", **frame)
    turn = np.linspace(0, 2 * np.pi, 120)
    axis = plot.vspan(x=[0], color=GREY, line_width=2)
    circle = plot.line(np.cos(turn), np.sin(turn), color=GREY, line_width=2, visible=False)
    marks = plot.scatter("x", "y", source=source, marker="marker", color="colour", size=10)
    plot.add_tools(HoverTool(tooltips=[("value", "@value")], renderers=[marks], visible=False))
    for each in plot.axis:
        each.ticker.desired_num_ticks = 3
    draw = script(
        "spectrum",
        picker=picker,
        modes=source,
        growth=points.growth.ravel(),
        frequency=points.frequency.ravel(),
        period=points.period,
        box=_box(points),
        reach=REACH,
        colours=[BLUE, RED, GREY],
        plot=plot,
        borders=[axis, circle],
        x_axis=plot.xaxis[0],
    )
    picker.js_on_change("value", draw)
    plot.js_on_change("inner_width", draw)
    return plot


def _box(points: Points) -> list[float]:
    """The left, right and top sides of the frame for eigenvalues."""
    at_rest = ~(points.period > 0)
    real, imaginary = (part[at_rest, :LEADING] for part in (points.growth, points.frequency))
    left = min(max(_share(real, 0.0), STRAY * _share(real, 0.25)), 0.0)
    right = max(_share(real, 1.0), 0.0)
    width = right - left or 1.0
    top = _share(np.abs(imaginary), 1.0) or width / 2
    return [min(left, -0.2 * width), max(right, 0.2 * width), top]


def _share(values: Floats, quantile: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, quantile)) if len(finite) else 0.0
