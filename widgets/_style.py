"""The look that all figures share, and how users' text and our scripts get into them."""

import re
from functools import cache
from importlib.resources import files
from math import ceil, floor, log10
from typing import Any

from bokeh.models import (
    BasicTickFormatter,
    ColorBar,
    CustomJS,
    DataRange1d,
    FixedTicker,
    Legend,
    LegendItem,
    LogColorMapper,
    TextInput,
    WheelZoomTool,
)
from bokeh.palettes import Cividis256
from bokeh.plotting import figure

#: Okabe and Ito's colours, which colour-blind readers can tell apart. Grey replaces their
#: yellow, which a projector washes out.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS
INK = "#222222"
FONT = "14px"
#: A dark theme would otherwise put its own text colour on the white figures.
SHEET = {"background-color": "white", "color": INK, "padding": "4px", "box-sizing": "border-box"}


def literal(text: object) -> str:
    """The text, with a word joiner inside each mark that Bokeh would take for the start of TeX."""
    return re.sub(r"\$(?=\$)|\\(?=[\[(])", "\\g<0>\u2060", str(text))


def blank(x_label: str, y_label: str, height: int, **options: Any) -> figure:
    """An empty figure that is as wide as its place."""
    options.setdefault("x_range", DataRange1d(range_padding=0.04))
    options.setdefault("y_range", DataRange1d(only_visible=True))
    wheel = WheelZoomTool(modifiers="ctrl", speed=1 / 300)  # a plain wheel scrolls the page
    plot = figure(
        height=height,
        sizing_mode="stretch_width",
        min_border_left=70,
        tools=["box_zoom", "pan", wheel, "reset", "save"],
        active_drag="box_zoom",
        active_scroll=wheel,
        x_axis_label=literal(x_label),
        y_axis_label=literal(y_label),
        **options,
    )
    plot.toolbar.update(logo=None, autohide=True)
    plot.grid.grid_line_color = "#ececec"
    style_axes(plot)
    return plot


def style_axes(plot: figure) -> None:
    plot.axis.axis_label_text_font_size = FONT
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.major_label_text_font_size = "13px"
    plot.axis.minor_tick_line_color = None


def add_colour_bar(plot: figure, title: str, low: float, high: float) -> LogColorMapper:
    """A logarithmic scale of colours, beside the figure."""
    colours = LogColorMapper(Cividis256, low=low, high=high)
    bar = ColorBar(color_mapper=colours, title=title, major_label_text_font_size="13px")
    bar.update(title_text_font_size=FONT, title_text_font_style="normal")
    if high < 1e3 * low:  # Bokeh's own ticks are then evenly spaced, and crowd at the top
        decades = range(floor(log10(low)), ceil(log10(high)) + 1)
        ticks = [float(f"{digit}e{decade}") for decade in decades for digit in (1, 2, 5)]
        bar.update(ticker=FixedTicker(ticks=ticks), formatter=BasicTickFormatter())
    plot.add_layout(bar, "right")
    return colours


def add_legend(plot: figure, items: list[LegendItem], **options: Any) -> None:
    """A legend above the frame, where it covers nothing."""
    legend = Legend(
        items=items,
        orientation="horizontal",
        location="top_left",
        label_text_font_size=FONT,
        border_line_color=None,
        margin=0,
        padding=2,
        spacing=8,
        **options,
    )
    plot.add_layout(legend, "above")


def caption(text: str) -> TextInput:
    """A line of text that is never read as HTML. A `Div` would lay out the page at each change."""
    look = f"border: none; padding: 0; background: none; opacity: 1; font-size: 15px; color: {INK}"
    return TextInput(
        value=text,
        disabled=True,
        sizing_mode="stretch_width",
        margin=(0, 5),
        stylesheets=[f".bk-input:disabled {{ {look}; cursor: text; text-overflow: ellipsis }}"],
        name="caption",
    )


@cache
def source_of(name: str) -> str:
    return (files(__package__) / "js" / f"{name}.js").read_text(encoding="utf-8")


def script(*names: str, **args: Any) -> CustomJS:
    """A callback made of files in js/, which see the `args` as variables."""
    return CustomJS(args=args, code="\n".join(map(source_of, names)), module=False)
