"""Where the time goes on the Cash-Mazzia cases, what a warm start saves, and the import."""

import compileall
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from timing import environment, geometric_mean, race

import solve_bvp_hp as hp
from solve_bvp_hp.examples._cash_mazzia import all_cases, case, parameter

TOLERANCES = 1e-3, 1e-6, 1e-9
#: A warm start follows this change of the parameter. It is downward, where folds are no danger.
CHANGE = 0.98
FIRST_SOLVE = "; solve_bvp(lambda x, y: y, lambda a, b: a - 1, [0, 1], [[0.0, 0.0]])"


def share_of_callbacks(number: int, level: str, tol: float) -> float:
    c, spent = case(number, level), [0.0]

    def timed(function: Callable[..., Any], *args: Any) -> Any:
        start = time.perf_counter()
        values = function(*args)
        spent[0] += time.perf_counter() - start
        return values

    runs = []
    for _ in range(7):
        spent[0], start = 0.0, time.perf_counter()
        fun, bc = partial(timed, c.fun), partial(timed, c.bc)
        hp.solve_bvp(fun, bc, c.x, c.y, tol=tol, max_nodes=50_000)
        runs.append((time.perf_counter() - start, spent[0]))
    whole, part = min(runs)
    return part / whole


def warm_gains(number: int, tol: float) -> tuple[float, float]:
    """Cold over warm, for `solve_bvp` from x and y, and for `solve` from the result."""
    old, new = case(number, "hard"), case(number, CHANGE * parameter(number, "hard"))
    options = {"tol": tol, "max_nodes": 50_000}
    before = hp.solve_bvp(old.fun, old.bc, old.x, old.y, **options)
    drop_in = partial(hp.solve_bvp, new.fun, new.bc, **options)
    general = partial(hp.solve, hp.BVP(new.fun, new.bc, new.x, new.y), **options)
    results, times = race(
        [
            partial(drop_in, new.x, new.y),
            partial(drop_in, before.x, before.y),
            general,
            partial(general, guess=hp.solve(hp.BVP(old.fun, old.bc, old.x, old.y), **options)),
        ]
    )
    assert all(result.success for result in results)
    return times[0] / times[1], times[2] / times[3]


def main() -> None:
    print(environment())
    for tol in TOLERANCES:
        shares = [share_of_callbacks(*each, tol) for each in all_cases("mild", "hard")]
        gains = zip(*(warm_gains(number, tol) for number, _ in all_cases("hard")), strict=True)
        print(
            f"tol = {tol:g}: share of fun and bc {geometric_mean(shares):.0%}; cold over warm",
            "with solve_bvp {:.1f}, with solve {:.1f}".format(*map(geometric_mean, gains)),
        )
    compileall.compile_dir(hp.__path__[0], quiet=1)  # as an installation does
    for title, more in ("The import", ""), ("With a first solve", FIRST_SOLVE):
        codes = [
            f"from {name} import solve_bvp{more}" for name in ("solve_bvp_hp", "scipy.integrate")
        ]
        calls = [
            partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in codes
        ]
        ours, theirs = race(calls, budget=8.0)[1]
        print(f"{title}, our time over scipy.integrate's: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
