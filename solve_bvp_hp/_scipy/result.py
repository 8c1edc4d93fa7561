"""SciPy's result object, with a few more fields."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate._bvp import BVPResult as SciPyResult
from scipy.interpolate import PPoly

from .._arrays import EPS, Floats
from .._collocation.piecewise import Piecewise
from .._collocation.report import Report
from .._collocation.solution import Solution
from .messages import status_and_message


class BVPResult(SciPyResult):
    """The result of `solve_bvp`, which describes the fields."""


def make_real_if_it_is(result: BVPResult) -> None:
    """Give a real guess a real answer, if the callbacks were complex in type alone."""
    sol, p = result.sol, result.p
    for values in result.y, result.yp, np.zeros(1) if p is None else p:
        if not np.abs(values.imag).max() <= 50 * EPS * np.abs(values).max():
            return
    result.update(
        sol=PPoly.construct_fast(sol.c.real.copy(), sol.x, extrapolate=True, axis=1),
        p=None if p is None else p.real.copy(),
        y=result.y.real.copy(),
        yp=result.yp.real.copy(),
    )


def curve(u: Piecewise, report: Report, is_complex: bool) -> BVPResult:
    """The fields that describe an iterate: sol, p, x, y and yp."""
    x, pieces = report
    y, yp = np.empty((2, len(x), pieces.shape[2]))
    y[:-1], y[-1] = pieces[-1], u.at_edges[-1]
    yp[:-1] = pieces[-2]
    width = float(x[-1] - x[-2])
    yp[-1] = np.dot([n * width ** (n - 1) for n in range(len(pieces) - 1, 0, -1)], pieces[:-1, -1])

    def typed(values: Floats) -> NDArray[Any]:
        return values.view(complex) if is_complex else values

    return BVPResult(
        sol=PPoly.construct_fast(typed(pieces), x, extrapolate=True, axis=1),
        p=typed(u.p) if u.space.layout.n_parameters else None,
        x=x,
        y=typed(y).T.copy(),
        yp=typed(yp).T.copy(),
    )


def result_of(
    solution: Solution, is_complex: bool, calls: int, limits: dict[str, float]
) -> BVPResult:
    """SciPy's fields in SciPy's order, and then ours."""
    status, message = status_and_message(solution, 2 if is_complex else 1, limits)
    result = curve(solution.u, solution.report, is_complex)
    result.update(
        rms_residuals=solution.rms_residuals,
        niter=max(solution.steps, 1),
        status=status,
        message=message,
        success=status == 0,
        error=solution.error,
        condition=solution.condition,
        edges=solution.u.space.edges,
        orders=solution.u.space.orders,
        nfev=calls,
        history=solution.history,
    )
    return result
