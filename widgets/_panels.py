"""Figures that show one of several solutions: its curves, its grid or its phase portrait."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    HoverTool,
    LegendItem,
    LogAxis,
    LogScale,
    Range1d,
    Select,
    SingleIntervalTicker,
    Slider,
)
from bokeh.plotting import figure

from ._pieces import Floats, Pieces
from ._style import BLUE, COLOURS, GREY, RED, SKY, add_legend, blank, literal, script, style_axes

#: A row starts hidden if it would flatten the first one by this factor.
DWARFING = 8.0
#: Single precision halves a page, and will do for a row that varies by this part of its size.
VARIED = 1e-2

Components = str | int | Sequence[str | int] | None


class Shelf:
    """Solutions in the browser, and the slider that picks one for the figures to draw."""

    def __init__(self, solutions: Sequence[Pieces], picker: Slider | None = None) -> None:
        self.table, self.picker = ColumnDataSource(), picker
        self.fill(solutions)

    def fill(self, solutions: Sequence[Pieces]) -> None:
        self.solutions = solutions
        self.table.data = {
            "x": [each.x for each in solutions],
            "y": [_compact(each.y) if self.picker else each.y.ravel() for each in solutions],
            "orders": [each.orders.astype(np.int32) for each in solutions],
        }

    @property
    def picked(self) -> Pieces:
        return self.solutions[int(self.picker.value) if self.picker else 0]

    def drawing(self, plot: figure, name: str, **args: Any) -> CustomJS:
        """The named script, set to run when the plot appears and when its solution changes."""
        draw = script("pieces", name, shelf=self.table, picker=self.picker, **args)
        self.table.js_on_change("data", draw)
        if self.picker is not None:
            self.picker.js_on_change("value", draw)
        plot.js_on_change("inner_width", draw)
        return draw


def _compact(y: Floats) -> Any:
    size = np.abs(y).max(axis=1, initial=0)
    is_plain = y.size and (np.ptp(y, axis=1) >= VARIED * size).all() and 1e-20 < size.max() < 1e30
    return y.ravel().astype(np.float32 if is_plain else float)


def chosen_rows(names: Sequence[str], components: Components) -> list[int]:
    """The rows to draw. By default, as many as there are colours, derivatives last."""
    if components is None:
        rows = range(len(names))
        underived = [i for i in rows if "'" not in names[i]]
        return (list(rows) if len(names) <= len(COLOURS) else underived or [0])[: len(COLOURS)]
    found = []
    for each in [components] if np.ndim(components) == 0 else components:  # type: ignore[union-attr]
        if isinstance(each, str) and each in names:
            found.append(names.index(each))
        elif isinstance(each, int | np.integer) and -len(names) <= each < len(names):
            found.append(int(each) % len(names))
        else:
            raise ValueError(f"There is no component {each!r}. The names are {list(names)}.")
    if not found:
        raise ValueError(f"`components` is empty. The names are {list(names)}.")
    return found


class Curves:
    """Rows of a solution against x. A click in the legend shows or hides one."""

    def __init__(
        self,
        shelf: Shelf,
        names: Sequence[str],
        components: Components,
        x_label: str,
        height: int,
        **options: Any,
    ) -> None:
        self.shelf, self.names, self.rows = shelf, names, chosen_rows(names, components)
        self._is_chosen = components is not None
        self.plot = blank(x_label, "", height, name="solution", **options)
        self.lines = self.add(shelf, line_width=2.5)
        # The legend is rebuilt whenever one of its lines changes, so it gets empty stand-ins.
        self.switches, items = [], []
        for i, line, shown in zip(self.rows, self.lines, self.worth_showing(), strict=True):
            switch = self.plot.line([np.nan], [np.nan], color=line.glyph.line_color, line_width=3)
            switch.js_link("visible", line, "visible")
            switch.visible = line.visible = shown
            self.switches.append(switch)
            items.append(LegendItem(label={"value": literal(names[i])}, renderers=[switch]))
        add_legend(self.plot, items, click_policy="hide", glyph_width=14)
        tips = [(x_label, "$snap_x{%.12g}"), ("value", "$snap_y{%.8g}")]
        formats: Any = {"$snap_x": "printf", "$snap_y": "printf"}
        self.plot.add_tools(
            HoverTool(tooltips=tips, formatters=formats, renderers=self.lines, visible=False)
        )

    def add(self, shelf: Shelf, **style: Any) -> list[Any]:
        """A line for each row of the shelf's solution."""
        x, y = shelf.picked.sampled()
        columns = {f"y{k}": y[i] if len(y) else x for k, i in enumerate(self.rows)}
        source = ColumnDataSource({"x": x, **columns})
        x_range = self.plot.x_range
        draw = shelf.drawing(self.plot, "curves", curves=source, rows=self.rows, x_range=x_range)
        x_range.js_on_change("start", draw)
        x_range.js_on_change("end", draw)
        return [
            self.plot.line("x", name, source=source, color=COLOURS[k % len(COLOURS)], **style)
            for k, name in enumerate(columns)
        ]

    def worth_showing(self) -> list[bool]:
        """Beside the derivative in a thin layer, the solution itself would look flat."""
        ys = [each.y[self.rows] for each in self.shelf.solutions if each.y.size]
        if self._is_chosen or not ys:
            return [True] * len(self.rows)
        sizes = np.abs(np.nan_to_num(np.hstack(ys), posinf=0, neginf=0)).max(axis=1)
        first = sizes[sizes > 0][:1].sum()
        return (sizes <= DWARFING * first).tolist()


def grid_plot(shelf: Shelf, x_label: str, height: int, **options: Any) -> figure:
    """A bar for each element, as high as its degree, and a dot for its width on a log scale."""
    pieces = shelf.picked
    edges = pieces.x[pieces.starts] if len(pieces.x) else pieces.x
    left, right = edges[:-1], edges[1:]
    spans = {"left": left, "right": right, "middle": (left + right) / 2, "width": right - left}
    source = ColumnDataSource({**spans, "order": pieces.orders})
    decades = np.log10(right - left if len(left) else [1.0])
    top = np.ceil(decades.max() + 0.3)
    widths = Range1d(10 ** min(np.floor(decades.min() - 0.3), top - 3), 10**top)
    degrees = DataRange1d(start=0, range_padding=0.2)
    plot = blank(x_label, "degree p", height, y_range=degrees, name="grid", **options)
    plot.yaxis.axis_label_text_color = BLUE
    plot.yaxis.ticker = SingleIntervalTicker(interval=4)
    plot.extra_y_ranges, plot.extra_y_scales = {"width": widths}, {"width": LogScale()}
    axis = LogAxis(y_range_name="width", axis_label="width h", axis_label_text_color=RED)
    axis.ticker.desired_num_ticks = 4
    plot.add_layout(axis, "right")
    style_axes(plot)
    plot.grid.visible = False
    bars = plot.quad(
        "left", "right", "order", 0, source=source, fill_color=SKY, fill_alpha=0.4, line_color=BLUE
    )
    plot.scatter("middle", "width", source=source, y_range_name="width", size=6, color=RED)
    degrees.renderers = [bars]
    tips = [("from", "@left{%.12g}"), ("width", "@width{%.3g}"), ("degree", "@order")]
    formats: Any = {"@left": "printf", "@width": "printf"}
    plot.add_tools(
        HoverTool(tooltips=tips, formatters=formats, renderers=[bars], limit=1, visible=False)
    )
    shelf.drawing(plot, "grid", elements=source, widths=widths)
    return plot


class Portrait:
    """One row against another.

    `boxes[b][row]` is a range that stays in view while a point of the branch b is picked, so
    that a growing orbit is seen to grow.
    """

    def __init__(
        self,
        shelf: Shelf,
        names: Sequence[str],
        height: int,
        boxes: Sequence[Floats] = (),
        branch_of: Any = (),
    ) -> None:
        options: Any = [(str(i), name) for i, name in enumerate(names)]
        second = names.index(names[0] + "'") if names[0] + "'" in names else 1
        self.selects = [
            Select(title=title, options=options, value=str(i), name=title, width=80)
            for title, i in (("across", 0), ("up", second))
        ]
        plot = blank(names[0], names[second], height, x_range=DataRange1d(), name="portrait")
        y = shelf.picked.sampled()[1]
        x, y = y[[0, second]] if len(y) else np.empty((2, 0))
        curve, dot, frame, trace = (
            ColumnDataSource({"x": x[:n], "y": y[:n]}) for n in (None, 1, 1, 1)
        )
        plot.line("x", "y", source=trace, color=GREY, line_width=1.5, line_dash="dotted")
        plot.scatter("x", "y", source=frame, alpha=0)
        plot.line("x", "y", source=curve, color=BLUE, line_width=2.5)
        plot.scatter("x", "y", source=dot, color=BLUE, size=9)
        draw = shelf.drawing(
            plot,
            "portrait",
            across=self.selects[0],
            up=self.selects[1],
            curve=curve,
            dot=dot,
            frame=frame,
            trace=trace,
            boxes=[np.nan_to_num(box).tolist() for box in boxes],
            branch_of=np.asarray(branch_of, np.int32),
            axes=[plot.xaxis[0], plot.yaxis[0]],
            names=[literal(name) for name in names],
        )
        for select in self.selects:
            select.js_on_change("value", draw)
        choices = [column(*self.selects)] if len(names) > 2 else []
        self.layout = row(plot, *choices, sizing_mode="stretch_width")
