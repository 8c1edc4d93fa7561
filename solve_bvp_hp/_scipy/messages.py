"""SciPy's status codes and sentences, followed by the cause and what to try."""

from .._collocation.solution import Fault, Solution

SENTENCES = (
    "The algorithm converged to the desired accuracy.",
    "The maximum number of mesh nodes is exceeded.",
    "A singular Jacobian encountered when solving the collocation system.",
    "The solver was unable to satisfy boundary conditions tolerance on iteration 10.",
)

_STATUS = {
    Fault.CROWDED: 1,
    Fault.UNRESOLVED: 1,
    Fault.ROUNDING: 1,
    Fault.STOPPED: 1,
    Fault.CONDITIONS: 3,
}


def status_and_message(solution: Solution, parts: int, **limits: float) -> tuple[int, str]:
    if solution.failure is None:
        return 0, SENTENCES[0]
    status = _STATUS.get(solution.failure.fault, 2)
    return status, f"{SENTENCES[status]} {solution.failure}"
