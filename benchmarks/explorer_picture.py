"""Makes docs/explorer.png, the README's picture of the railway bogie's diagram."""

import tempfile
from pathlib import Path

import numpy as np
from browser import Tab, browser

import solve_bvp_hp as hp
from solve_bvp_hp import examples, widgets


def main() -> None:
    tree = hp.bifurcation_diagram(examples.bogie, {"v": (50, 190)}, tol=5e-4)
    view = widgets.explore(tree)
    view.pick(int(np.abs(tree["hopf_1"].v.values - 145).argmin()), "hopf_1")
    with tempfile.TemporaryDirectory() as name, browser() as chrome:
        view.save(page := Path(name) / "explorer.html")
        tab = Tab(chrome.new_page(viewport={"width": 1150, "height": 580}))
        tab.page.goto(page.as_uri())
        tab.painted("diagram", "portrait", "grid", "spectrum")
        tab.page.wait_for_timeout(500)
        tab.page.screenshot(path=Path(__file__).parent.parent / "docs" / "explorer.png")


if __name__ == "__main__":
    main()
