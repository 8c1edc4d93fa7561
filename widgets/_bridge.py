"""Bokeh figures inside an ipywidget, with no set-up call and no network.

Each view asks for the current document when it appears, and for BokehJS if its page lacks that,
so a reloaded page is up to date and a saved notebook holds neither. Afterwards the two sides
exchange the values of a few named properties, which takes only Bokeh's public calls.
"""

import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from threading import RLock
from typing import Any

import anywidget
import bokeh
import ipywidgets
import numpy as np
from bokeh.embed import file_html, json_item
from bokeh.layouts import row
from bokeh.model import Model
from bokeh.models import ColumnDataSource, LayoutDOM
from bokeh.resources import Resources
from IPython.display import display

from ._style import SHEET, source_of

BUNDLES: Any = ["bokeh", "bokeh-widgets"]


@cache
def _library() -> list[bytes]:
    return [
        code.encode() for code in Resources("inline", components=BUNDLES).js_raw[: len(BUNDLES)]
    ]


class Bridge(anywidget.AnyWidget):
    """Shows `root`. The `controls` are properties whose values in the browser are sent back."""

    _esm = source_of("bridge")

    def __init__(self, root: LayoutDOM, controls: Iterable[tuple[Model, str]] = ()) -> None:
        super().__init__(layout=ipywidgets.Layout(width="100%"))
        # JupyterLab may deliver messages on a thread of their own while a cell runs.
        self.lock = RLock()
        self.root, self._controls = root, {(m.id, name): m for m, name in controls}
        #: Called after the browser has changed a control.
        self.on_control: Callable[[], None] = lambda: None
        self.on_msg(self._receive)

    def replace(self, root: LayoutDOM, controls: Iterable[tuple[Model, str]] = ()) -> None:
        with self.lock:
            self.root, self._controls = root, {(m.id, name): m for m, name in controls}
        self.send({"type": "stale"})

    def push(self, model: Model, name: str) -> None:
        """Send the value of one property, which is a number, a string or a boolean."""
        self.send({"type": "set", "id": model.id, "name": name, "value": getattr(model, name)})

    def push_row(self, table: ColumnDataSource) -> None:
        """Send a table that has one row, of arrays."""
        buffers = [np.asarray(column[0], float).tobytes() for column in table.data.values()]
        self.send({"type": "row", "id": table.id, "columns": list(table.data)}, buffers)

    def page(self, title: str) -> str:
        with self.lock:
            return _detached(file_html, self.root, Resources("inline"), title)

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        with self.lock:
            if message["type"] == "hello":
                reply = {
                    "type": "document",
                    "view": message["view"],
                    "version": bokeh.__version__,
                    "item": _detached(json_item, self.root),
                    "controls": list(self._controls),
                }
                self.send(reply, [] if bokeh.__version__ in message["versions"] else _library())
            elif model := self._controls.get((message["id"], message["name"])):
                setattr(model, message["name"], message["value"])
                self.on_control()


def _detached(export: Any, root: LayoutDOM, *args: Any) -> Any:
    """Exporting puts a figure in a document, and it could then join no other layout."""
    was_free = root.document is None
    try:
        return export(root, *args)
    finally:
        if was_free and root.document is not None:
            root.document.remove_root(root)


class View(ipywidgets.VBox):
    """A widget around some figures."""

    def __init__(self, bridge: Bridge, title: str) -> None:
        super().__init__([bridge])
        self._bridge, self._title = bridge, title

    def __repr__(self) -> str:
        return f"<{self._title}: run the cell in Jupyter to see it>"

    @property
    def figure(self) -> LayoutDOM:
        """The Bokeh layout."""
        return self._bridge.root

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figures as one HTML page, which needs neither Python nor a network."""
        Path(path).write_text(self._bridge.page(self._title), encoding="utf-8")


def show(*figures: LayoutDOM) -> View:
    """Any Bokeh figures, side by side in a widget that has `save`."""
    if not figures or not all(isinstance(each, LayoutDOM) for each in figures):
        given = ", ".join(type(each).__name__ for each in figures) or "nothing"
        raise TypeError(f"`show` takes Bokeh figures, not {given}.")
    root = row(*figures, sizing_mode="stretch_width", styles=SHEET)
    _detached(json_item, root)  # an error in the bridge's own export would be shown nowhere
    return View(Bridge(root), "Figure")


def self_showing(plot: Any) -> Any:
    """The same plain figure, which now also appears when it ends a cell."""
    plot._ipython_display_ = lambda: display(show(plot))
    return plot
