"""A shock of width 0.001 from a straight-line guess, solved by SciPy and by us."""

import sys
from functools import partial

import scipy.integrate
from timing import environment, race

import solve_bvp_hp
from solve_bvp_hp.examples._cash_mazzia import case
from solve_bvp_hp.examples._truth import errors

EPS, TOL = 1e-6, 1e-6


def main() -> None:
    problem = case(6, EPS)
    solvers = {"scipy": scipy.integrate.solve_bvp, "solve_bvp_hp": solve_bvp_hp.solve_bvp}
    arguments = problem.fun, problem.bc, problem.x, problem.y
    results, times = race(
        [partial(solve, *arguments, tol=TOL, max_nodes=10**6) for solve in solvers.values()], 0.5
    )
    print(environment())
    print(
        f"\neps y'' + x y' = -eps pi^2 cos(pi x) - pi x sin(pi x), eps = {EPS:g}, tol = {TOL:g}\n"
    )
    print(f"{'':14}{'success':>8}{'time':>12}{'unknowns':>10}{'nodes':>8}{'true error':>12}")
    for name, result, seconds in zip(solvers, results, times, strict=True):
        unknowns = 2 * (result.orders.sum() + 1 if "orders" in result else len(result.x))
        error = errors(result, problem.exact)[1]
        print(
            f"{name:14}{result.success!s:>8}{seconds * 1e3:9.1f} ms{unknowns:10}"
            f"{len(result.x):8}{error:12.1e}"
        )
    print(f"\nSciPy took {times[0] / times[1]:.0f} times as long.")
    sys.exit(0 if result.success and error <= TOL else 1)


if __name__ == "__main__":
    main()
