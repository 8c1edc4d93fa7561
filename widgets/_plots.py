"""Plain Bokeh figures of one result or of some branches."""

from typing import Any

from bokeh.plotting import figure

from ._bridge import self_showing
from ._diagram import Diagram
from ._panels import Components, Curves, Shelf, grid_plot
from ._pieces import one_solution
from ._points import Points, branches_of


def plot_solution(result: Any, *, components: Components = None) -> figure:
    """The solution against x, sampled from its polynomials at any zoom.

    Parameters
    ----------
    result
        The result of a solve, or a point such as ``branch.isel(point=3)``.
    components : str, int or a list of them, optional
        The rows to draw. By default, those that would dwarf the first start hidden, and a click
        in the legend shows them.
    """
    pieces, names, x_label = one_solution(result)
    return self_showing(Curves(Shelf([pieces]), names, components, x_label, 320).plot)


def plot_grid(result: Any) -> figure:
    """The h-p grid of a result or a point: each element's degree as a bar, its width as a dot."""
    pieces, _, x_label = one_solution(result)
    return self_showing(grid_plot(Shelf([pieces]), x_label, 320))


def plot_branch(branch: Any, *, x: str | None = None, y: str | None = None) -> figure:
    """The bifurcation diagram alone. The arguments are those of `explore`."""
    return self_showing(Diagram(Points(branches_of(branch)), x, y, 380).plot)
