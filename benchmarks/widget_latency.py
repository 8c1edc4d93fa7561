"""The time from a slider's move to the new picture, in JupyterLab and headless Chromium."""

import tempfile
from pathlib import Path

import numpy as np
from browser import LAPTOP, Tab, browser, jupyterlab, write_notebook
from timing import environment

SETUP = "import solve_bvp_hp as hp\nfrom solve_bvp_hp import examples, widgets"
CELLS = {
    "live: the shock, eps from 1e-1 to 1e-8": (
        "widgets.live(examples.shock, {'eps': (1e-8, 1e-1)}, params={'eps': 0.1})",
        "ArrowLeft",
    ),
    "explore: 1,000 points of the shock": (
        "widgets.explore(hp.continuation(examples.shock, {'eps': (1e-8, 1e-1)}, "
        "max_step=9e-4, max_points=1000, progress=False))",
        "ArrowRight",
    ),
}
MOVES = 199

# From the key press to the end of the last painting that follows it, in any figure.
MOVE = """([handle, key]) => new Promise((resolve, reject) => {
    const views = ["solution", "grid", "diagram"].flatMap(models).map(viewOf);
    let last, timer = setTimeout(reject, 5000, new Error("no picture"));
    function finish() {
        for (const view of views) view.repainted.disconnect(note);
        resolve(last - start);
    }
    function note() {
        last = performance.now();
        clearTimeout(timer);
        timer = setTimeout(finish, 100);
    }
    for (const view of views) view.repainted.connect(note);
    const start = performance.now();
    handle.dispatchEvent(new KeyboardEvent("keydown", {key}));
})"""


def main() -> None:
    print(environment())
    with tempfile.TemporaryDirectory() as name, browser() as chrome, jupyterlab(Path(name)) as url:
        for i, (title, (cell, key)) in enumerate(CELLS.items()):
            write_notebook(Path(name) / f"{i}.ipynb", SETUP, cell)
            tab = Tab(chrome.new_page(viewport=LAPTOP))
            tab.open_notebook(url.format(f"{i}.ipynb"))
            tab.command("notebook:run-all-cells")
            tab.painted("solution", "grid")
            handle = tab.page.locator(".noUi-handle").element_handle()
            times = [tab.page.evaluate(MOVE, [handle, key]) for _ in range(MOVES)]
            median, slow = np.percentile(times, [50, 95])
            print(f"{title}: median {median:.0f} ms, 95th percentile {slow:.0f} ms")
            tab.page.close()


if __name__ == "__main__":
    main()
