"""Bratu's branch around its fold, beside AUTO with Python callbacks. Needs `pip install bifpy`.

AUTO gets the same number of points, and the fastest mesh on which its error is below tol.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from bifpy import auto
from bifpy.results import PointType
from scipy.optimize import brentq
from timing import environment, race

import solve_bvp_hp as hp

FOLD, LOW = 3.51383071912516, 0.5
MESHES = [(n, k) for n in (3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60) for k in (4, 5, 6, 7)]
PROBLEM = hp.BVP(
    lambda x, y, lam: -lam * np.exp(y[0]),
    lambda ya, yb, lam: [ya[0], yb[0]],
    [0, 1],
    [0, 0],
    order=2,
    params={"lam": LOW},
)


def exact(x: Any, lam: float, upper: bool) -> np.ndarray:
    bracket = (4.8, 50) if upper else (0, 4.8)
    theta = brentq(lambda t: t - math.sqrt(2 * lam) * math.cosh(t / 4), *bracket, xtol=1e-15)
    s = (x - 0.5) * theta / 2
    return np.array([-2 * np.log(np.cosh(s) / math.cosh(theta / 4)), -theta * np.tanh(s)])


def error(fold: float, x: np.ndarray, y: np.ndarray) -> float:
    """The worse of the fold and the upper solution at lam = 1."""
    true = exact(x, 1.0, True)
    return max(abs(fold - FOLD), float((np.abs(y - true) / (1 + np.abs(true))).max()))


def ours(tol: float) -> Any:
    return hp.continuation(PROBLEM, {"lam": (LOW, 4)}, at=[1], tol=tol, progress=False)


def our_error(branch: Any) -> float:
    point = branch.isel(point=np.flatnonzero(branch.kind == "at")[-1]).dropna("node")
    return error(branch.lam[branch.kind == "fold"].item(), point.x.values, point.y.values)


def theirs(mesh: tuple[int, int], tol: float) -> Any:
    def start(state: Any, parameters: Any, x: float) -> None:
        state[:], parameters[0] = exact(x, LOW, False), LOW

    settings = {"ips": auto.IPS_GENERAL_BVP, "ndim": 2, "nbc": 2, "nint": 0, "npar": 1}
    settings |= {"ntst": mesh[0], "ncol": mesh[1], "ilp": 1, "isp": 2, "nmx": 1000}
    settings |= {"ds": 0.1, "dsmin": 1e-4, "dsmax": 0.33, "rl0": LOW - 0.01, "rl1": 4}
    settings |= {"epsl": tol, "epsu": tol, "epss": tol}
    return auto.run(
        lambda u, p: [u[1], -p[0] * math.exp(u[0])],
        start,
        settings,
        bcnd=lambda ua, ub, p: [ua[0], ub[0]],
        uzr={1: 1.0},
    ).branches[0]


def their_error(branch: Any) -> float:
    folds = [p for p in branch.points if p.point_type is PointType.FOLD]
    marked = [p for p in branch.points if p.point_type is PointType.USER_SPECIFIED_VALUE]
    if len(folds) != 1 or len(marked) != 2:
        return math.inf
    found = marked[-1].boundary_value_solution
    return error(folds[0].parameters[0], np.array(found.normalized_time), np.array(found.state).T)


def main() -> None:
    print(environment())
    for tol in 1e-6, 1e-9:
        enough: dict[int, int] = {}
        for n, k in MESHES:
            if k not in enough and their_error(theirs((n, k), tol)) <= tol:
                enough[k] = n
        meshes = [(n, k) for k, n in enough.items()]
        calls = [partial(ours, tol), *(partial(theirs, mesh, tol) for mesh in meshes)]
        (branch, *others), (time, *times) = race(calls, budget=2)
        best = int(np.argmin(times))
        print(
            f"tol {tol:g}: ours {branch.sizes['point']} points, error {our_error(branch):.1e}; "
            f"AUTO {len(others[best].points)} points on {meshes[best]}, error "
            f"{their_error(others[best]):.1e}; our time over AUTO's {time / times[best]:.2f} "
            f"({1e3 * time:.0f} and {1e3 * times[best]:.0f} ms)"
        )


if __name__ == "__main__":
    main()
