"""The bifurcation diagram."""

from math import nan
from typing import Any

from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    ColumnDataSource,
    DataRange1d,
    HoverTool,
    LegendItem,
    LinearScale,
    LogScale,
    LogTicker,
    LogTickFormatter,
    Select,
    Slider,
)

from ._points import Points
from ._strokes import Stroke, strokes
from ._style import BLACK, FONT, GREY, INK, RED, add_legend, blank, caption, literal, script

#: For each kind of special point: its label, its marker, and the label's offset in pixels.
#: Kinds that are often close together have their labels on different sides.
MARKS = {
    "fold": ("fold", "circle", -8, 7),
    "branch": ("branch", "square", 8, -20),
    "hopf": ("Hopf", "diamond", -8, 7),
    "period_doubling": ("doubling", "triangle", 8, 7),
    "torus": ("torus", "hex", 8, 7),
    "cusp": ("cusp", "star", 8, 7),
    "bogdanov_takens": ("BT", "inverted_triangle", -8, -20),
}
#: A legend with more entries than this would crowd out the diagram.
MOST_ENTRIES = 9
#: One row of the legend has room for this many letters.
LETTERS = 52


class Diagram:
    """The branches, solid where stable and dashed where not, with their special points."""

    def __init__(self, points: Points, x: str | None, y: str | None, height: int) -> None:
        self.points = points
        usual = points.default_axes()
        self.x, self.y = x, y = x or usual[0], y or usual[1]
        for label in x, y:
            if label not in points.measures:
                raise ValueError(
                    f"There is no axis {label!r}. The choices are {list(points.measures)}."
                )
        types = ["log" if points.is_logarithmic(label) else "linear" for label in (x, y)]
        self.plot = blank(
            x,
            y,
            height,
            x_range=DataRange1d(range_padding=0.14),
            y_range=DataRange1d(range_padding=0.16),
            x_axis_type=types[0],
            y_axis_type=types[1],
            name="diagram",
        )
        self.captions = points.captions()
        self._draw_lines()
        self._draw_points()

    def _draw_lines(self) -> None:
        measures, every = self.points.measures, strokes(self.points, self.x)
        self.lines = []
        for is_solid in True, False:
            data: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": []}
            for stroke in (each for each in every if each.is_solid == is_solid):
                bottom = self.points.lower.get(self.y) if stroke.is_orbits else None
                for label in filter(None, (self.y, bottom)):
                    data["xs"].append(measures[self.x][stroke.points])
                    data["ys"].append(measures[label][stroke.points])
                    data["colour"].append(stroke.colour)
            self.lines.append(ColumnDataSource(data))
            self.plot.multi_line(
                "xs",
                "ys",
                source=self.lines[-1],
                line_color="colour",
                line_width=3 if is_solid else 2,
                line_dash="solid" if is_solid else "dashed",
                name="stable" if is_solid else "unstable",
            )
        self.entries = {
            x: self._entries(strokes(self.points, x)) for x in ["", *self.points.varied]
        }
        shown = self.entries.get(self.x, self.entries[""])
        if any(self.entries.values()):
            letters = sum(len(each.label.value) + 5 for each in shown)
            add_legend(self.plot, shown, nrows=max(1, -(-letters // LETTERS)))

    def _entries(self, every: list[Stroke]) -> list[LegendItem]:
        styles: dict[str, dict[str, Any]] = {
            each.label: {"color": each.colour} for each in every if each.label
        }
        styles = styles if len(styles) <= MOST_ENTRIES else {}
        if any(map(self.points.has_stability, range(len(self.points.branches)))):
            styles |= {
                "stable": {"color": GREY},
                "unstable": {"color": GREY, "line_dash": "dashed"},
            }
        return [
            LegendItem(
                label={"value": literal(label.rpartition("/")[2] if len(label) > 24 else label)},
                renderers=[self.plot.line([nan], [nan], line_width=2.5, **style)],
            )
            for label, style in styles.items()
        ]

    def _draw_points(self) -> None:
        points, plot = self.points, self.plot
        x, y = points.measures[self.x], points.measures[self.y]
        self.dots = ColumnDataSource({"x": x, "y": y, "caption": self.captions})
        # The cases of a sweep are all that was computed, and one between failures has no line.
        is_sweep = any("point" not in each.dims for each in points.branches.values())
        is_seen = (is_sweep and len(points) <= 400) or len(points) == 1
        dots = plot.scatter("x", "y", source=self.dots, size=6 if is_seen else 9, color=GREY)
        dots.glyph.update(line_color=None, fill_color=GREY if is_seen else None)
        self.hover = HoverTool(
            tooltips=[("at", "@caption"), (self.y, "@y{%.7g}")],
            formatters={"@y": "printf"},
            renderers=[dots],
            limit=1,
            visible=False,
        )
        plot.add_tools(self.hover)
        special = [k for k in range(len(points)) if points.kind[k] in MARKS]
        self.special = [k for k in special if k < min(points.twins(k), default=len(points))]
        text, marker, dx, dy = ([MARKS[points.kind[k]][i] for k in self.special] for i in range(4))
        self.marks = ColumnDataSource(
            {
                "x": x[self.special],
                "y": y[self.special],
                "text": text,
                "marker": marker,
                "dx": dx,
                "dy": [-offset for offset in dy],  # type: ignore[operator]
                "align": ["right" if offset < 0 else "left" for offset in dx],  # type: ignore[operator]
            }
        )
        plot.scatter(
            "x",
            "y",
            source=self.marks,
            marker="marker",
            size=11,
            color=BLACK,
            fill_color="white",
            line_width=2,
            name="special",
        )
        self.labels = plot.text(
            "x",
            "y",
            "text",
            source=self.marks,
            x_offset="dx",
            y_offset="dy",
            text_align="align",
            text_font_size=FONT,
            text_color=INK,
        )
        self._tidy = script("labels", plot=plot, marks=self.marks, texts=text, dx=dx, dy=dy)
        for name in "start", "end":
            plot.x_range.js_on_change(name, self._tidy)
            plot.y_range.js_on_change(name, self._tidy)
        plot.js_on_change("inner_width", self._tidy)

    def linked(self, picker: Slider) -> tuple[list[Select], Any]:
        """Let a tap move the picker. Returns the menus of axes, and the point's caption."""
        points, plot, k = self.points, self.plot, int(picker.value)
        labels = list(points.measures)
        selects = [
            Select(title=title, options=labels, value=value, name=title, width=150)
            for title, value in (("x axis", self.x), ("y axis", self.y))
        ]
        ring = ColumnDataSource({axis: [self.dots.data[axis][k]] for axis in "xy"})
        plot.scatter(
            "x",
            "y",
            source=ring,
            size=19,
            line_color=RED,
            line_width=3,
            fill_color=None,
            level="overlay",
            name="ring",
        )
        text = caption(self.captions[k])
        lower = [points.lower.get(label) for label in labels]
        table = {
            "selects": selects,
            "measures": ColumnDataSource(
                {str(i): points.measures[v] for i, v in enumerate(labels)}
            ),
            "lower": [labels.index(label) if label else -1 for label in lower],
            "plot": plot,
            "picker": picker,
        }
        plot.js_on_event("tap", script("measures", "tap", special=self.special, **table))
        mark = script("measures", "pick", ring=ring, dots=self.dots, text=text, **table)
        picker.js_on_change("value", mark)
        redraw = script(
            "measures",
            "axes",
            strokes=[strokes(points, x) for x in self.entries],
            entries=list(self.entries.values()),
            legend=plot.legend[0] if len(plot.legend) else None,
            n_varied=len(points.varied),
            lines=self.lines,
            dots=self.dots,
            marks=self.marks,
            special=self.special,
            hover=self.hover,
            titles=[literal(label) for label in labels],
            is_log=[points.is_logarithmic(label) for label in labels],
            guides=[[plot.xaxis[0], plot.xgrid[0]], [plot.yaxis[0], plot.ygrid[0]]],
            scales=[_scales(), _scales()],
            **table,
        )
        for select in selects:
            select.js_on_change("value", redraw, mark)
        plot.js_on_change("inner_width", redraw, mark)  # after a reload, the controls have moved
        return selects, text


def _scales() -> list[list[Any]]:
    """What makes an axis linear, and what makes it logarithmic."""
    return [
        [LinearScale(), BasicTicker(), BasicTickFormatter()],
        [LogScale(), LogTicker(), LogTickFormatter()],
    ]
