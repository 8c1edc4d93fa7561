"""The 35 Cash-Mazzia problems beside SciPy: successes, true errors and time ratios.

Every solver gets the same arguments, with no Jacobians, and the whole call is timed.
A peer is any module, or path of a Python file, that has a solve_bvp like SciPy's.
"""

import argparse
import importlib
import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import scipy.integrate
from timing import environment, geometric_mean, race

import solve_bvp_hp
from solve_bvp_hp.examples._cash_mazzia import LEVELS, all_cases, case
from solve_bvp_hp.examples._truth import errors, truth


class Run(NamedTuple):
    success: bool
    #: The true error over tol: relative to each component's size, and point by point.
    overall: float
    pointwise: float
    seconds: float

    @property
    def right(self) -> bool:
        return self.success and self.overall <= 1 and self.pointwise <= 10


def load(peer: str) -> tuple[str, Callable[..., Any]]:
    if peer.endswith(".py"):
        return Path(peer).stem, runpy.run_path(peer)["solve_bvp"]
    return peer, importlib.import_module(peer).solve_bvp


def run_case(
    solvers: list[Callable[..., Any]], number: int, level: str, tol: float, max_nodes: int
) -> list[Run]:
    c = case(number, level)
    calls = [partial(s, c.fun, c.bc, c.x, c.y, tol=tol, max_nodes=max_nodes) for s in solvers]
    runs = []
    for result, seconds in zip(*race(calls), strict=True):
        found = errors(result, truth(number, level)) if result.success else (float("nan"),) * 2
        runs.append(Run(bool(result.success), found[0] / tol, found[1] / tol, seconds))
    return runs


def summarise(names: list[str], table: list[list[Run]]) -> None:
    print(f"  {'':14}{'right':>7}{'wrong':>7}{'failed':>7}{'worst error/tol':>17}", end="")
    print(f"{'its time/ours':>15}{'least':>7}{'cases':>7}")
    for i, name in enumerate(names):
        runs = [row[i] for row in table]
        right, claimed = sum(r.right for r in runs), sum(r.success for r in runs)
        worst = max((r.pointwise for r in runs if r.success), default=float("nan"))
        print(
            f"  {name:14}{right:7}{claimed - right:7}{len(runs) - claimed:7}{worst:17.2g}", end=""
        )
        ratios = [
            row[i].seconds / row[0].seconds for row in table if row[i].success and row[0].success
        ]
        if i and ratios:
            print(f"{geometric_mean(ratios):15.1f}{min(ratios):7.1f}{len(ratios):7}", end="")
        print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", action="append", default=[], help="a module or a .py file")
    parser.add_argument("--levels", nargs="+", choices=LEVELS, default=LEVELS[:2])
    parser.add_argument("--problems", nargs="+", type=int, default=range(1, 36))
    parser.add_argument("--tol", nargs="+", type=float, default=[1e-3, 1e-6, 1e-9])
    parser.add_argument("--max-nodes", type=int, default=50_000)
    parser.add_argument("--each", action="store_true", help="print a line for each case")
    options = parser.parse_args()
    solvers = {"solve_bvp_hp": solve_bvp_hp.solve_bvp, "scipy": scipy.integrate.solve_bvp}
    solvers.update(map(load, options.peer))

    print(environment())
    print("'wrong' claims success with an error above tol, or above 10 tol at some point.")
    for tol in options.tol:
        print(f"\ntol = {tol:g}")
        table = []
        for number, level in all_cases(*options.levels):
            if number in options.problems:
                runs = run_case([*solvers.values()], number, level, tol, options.max_nodes)
                table.append(runs)
                if options.each:
                    cells = (f"{r.seconds * 1e3:9.2f} ms {r.pointwise:8.1e}" for r in runs)
                    print(
                        f"  {number:2} {level:8}",
                        *cells,
                        f"{runs[1].seconds / runs[0].seconds:7.1f}",
                    )
        summarise([*solvers], table)


if __name__ == "__main__":
    main()
