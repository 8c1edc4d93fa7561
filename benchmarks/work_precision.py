"""Makes docs/work-precision.png: time against true error, beside SciPy and any peers.

Each point is the geometric mean over the mild and hard cases that every solver gets right at
every tolerance. Peers are given as to cash_mazzia.py.
"""

import sys
import tempfile
from pathlib import Path

import scipy.integrate
from bokeh.plotting import figure
from browser import Tab, browser
from cash_mazzia import load, run_case
from timing import environment, geometric_mean

import solve_bvp_hp
from solve_bvp_hp import widgets
from solve_bvp_hp.examples._cash_mazzia import all_cases

TOLERANCES = 1e-2, 1e-3, 1e-5, 1e-6, 1e-8, 1e-9
STYLES = ("#0072B2", "circle"), ("#D55E00", "square"), ("#009E73", "triangle"), ("#CC79A7", "hex")


def main() -> None:
    print(environment())
    solvers = {"solve_bvp_hp": solve_bvp_hp.solve_bvp, "SciPy": scipy.integrate.solve_bvp}
    solvers.update(map(load, sys.argv[1:]))
    table = []
    for each in all_cases("mild", "hard"):
        rows = []
        for tol in TOLERANCES:
            rows.append(run_case([*solvers.values()], *each, tol, 10_000))
            if not all(run.right for run in rows[-1]):
                break
        else:
            table.append(rows)
    plot = figure(
        title=f"{len(table)} cases, at tol from 1e-2 (left) to 1e-9 (right)",
        x_axis_label="true error",
        y_axis_label="time over our least",
        x_axis_type="log",
        y_axis_type="log",
        width=680,
        height=400,
        toolbar_location=None,
        name="plot",
    )
    unit = min(geometric_mean([rows[j][0].seconds for rows in table]) for j in range(2))
    for i, (name, (colour, marker)) in enumerate(zip(solvers, STYLES, strict=False)):
        runs = [[rows[j][i] for rows in table] for j in range(len(TOLERANCES))]
        errors = [
            geometric_mean([max(run.pointwise * tol, 1e-16) for run in each])
            for tol, each in zip(TOLERANCES, runs, strict=True)
        ]
        times = [geometric_mean([run.seconds for run in each]) / unit for each in runs]
        plot.line(errors, times, color=colour, line_width=2, legend_label=name)
        plot.scatter(errors, times, color=colour, marker=marker, size=9, legend_label=name)
    plot.yaxis.ticker = [1, 2, 5, 10, 20, 50, 100]
    plot.x_range.flipped, plot.legend.location = True, "top_left"
    with tempfile.TemporaryDirectory() as folder, browser() as chrome:
        widgets.show(plot).save(page := Path(folder) / "plot.html")
        tab = Tab(chrome.new_page(viewport={"width": 700, "height": 410}))
        tab.page.goto(page.as_uri())
        tab.painted("plot")
        tab.page.screenshot(path=Path(__file__).parent.parent / "docs" / "work-precision.png")


if __name__ == "__main__":
    main()
