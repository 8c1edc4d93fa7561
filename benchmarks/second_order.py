"""The second-order test problems, collocated as they are and as first-order systems."""

from functools import partial
from typing import Any

import numpy as np
from timing import environment, geometric_mean, race

import solve_bvp_hp as hp
from solve_bvp_hp.examples._cash_mazzia import all_cases, case
from solve_bvp_hp.examples._truth import errors, truth


def unknowns(result: Any) -> int:
    return int(result.history[-1]["unknowns"])


def main() -> None:
    print(environment())
    for tol in 1e-3, 1e-6, 1e-9:
        ratios, sizes, right = [], [], np.zeros(2, dtype=int)
        for number, level in all_cases("mild", "hard"):
            given = case(number, level)
            if given.second is None:
                continue
            forms = [
                hp.BVP(given.fun, given.bc, given.x, given.y),
                hp.BVP(
                    lambda x, y, f=given.second: f(x, y[0], y[1]),
                    given.bc,
                    given.x,
                    given.y,
                    order=2,
                ),
            ]
            results, (first, second) = race([partial(hp.solve, form, tol=tol) for form in forms])
            right += [r.success and errors(r, truth(number, level))[0] <= tol for r in results]
            ratios.append(first / second)
            sizes.append(unknowns(results[0]) / unknowns(results[1]))
        print(
            f"tol {tol:g}: {right[0]} and {right[1]} of {len(ratios)} right; first order over "
            f"second: time {geometric_mean(ratios):.2f}, unknowns {geometric_mean(sizes):.2f}; "
            f"second order is faster on {sum(r > 1 for r in ratios)}"
        )


if __name__ == "__main__":
    main()
