"""Timing that is fair between solvers on a busy machine."""

import platform
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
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


def peak_memory(call: Callable[[], Any]) -> int:
    """The kilobytes by which a call raises the peak resident size of a new process, on Linux.

    Unlike `tracemalloc`, this sees what SuperLU and LAPACK allocate. The call must be picklable.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_growth_of_peak, call).result()


def _growth_of_peak(call: Callable[[], Any]) -> int:
    def peak() -> int:
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

    before = peak()
    call()
    return max(peak() - before, 1)


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values)))) if len(values) else float("nan")


def environment() -> str:
    return (
        f"solve-bvp-hp {solve_bvp_hp.__version__} ({solve_bvp_hp.kernel()} kernel), "
        f"SciPy {scipy.__version__}, NumPy {np.__version__}, Python {platform.python_version()}, "
        f"{platform.machine()}"
    )
