"""Timing that is fair between solvers on a busy machine."""

import platform
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

import solve_bvp_hp


def race(calls: Sequence[Callable[[], Any]], budget: float = 0.1) -> tuple[list[Any], list[float]]:
    """Each call's result and best time. The calls take turns, each for about `budget` seconds."""
    results: list[Any] = [None] * len(calls)
    times: list[list[float]] = [[] for _ in calls]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(15):
            for i, call in enumerate(calls):
                if sum(times[i]) < budget:
                    start = time.perf_counter()
                    results[i] = call()
                    times[i].append(time.perf_counter() - start)
    return results, [min(taken) for taken in times]


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values)))) if len(values) else float("nan")


def environment() -> str:
    return (
        f"solve-bvp-hp {solve_bvp_hp.__version__} ({solve_bvp_hp.kernel()} kernel), "
        f"SciPy {scipy.__version__}, NumPy {np.__version__}, Python {platform.python_version()}, "
        f"{platform.machine()}"
    )
