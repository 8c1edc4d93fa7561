"""Nonlinear problems from many rough guesses: do we reach the solution that SciPy does?"""

import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np
import scipy.integrate
from timing import environment

import solve_bvp_hp
from solve_bvp_hp.examples._cash_mazzia import Case, second_order

#: The second derivative, the length of the interval and the end values.
PROBLEMS = {
    "Bratu": (lambda x, y, v: -np.exp(y), 1, (0, 0)),
    "Bratu near its fold": (lambda x, y, v: -3.4 * np.exp(y), 1, (0, 0)),
    "pendulum": (lambda x, y, v: -20 * np.sin(y), 1, (0, 0)),
    "long pendulum": (lambda x, y, v: -np.sin(y), 2 * np.pi, (1, 1.5)),
    "Duffing": (lambda x, y, v: y - y**3, 4, (0, 0)),
    "double well": (lambda x, y, v: 30 * (y**3 - y), 1, (-1, 1)),
    "absolute value": (lambda x, y, v: -np.abs(y), 4, (0, -2)),
    "square": (lambda x, y, v: 1.5 * y**2, 1, (4, 1)),
    "Troesch": (lambda x, y, v: 5 * np.sinh(5 * y), 1, (0, 1)),
    "catenary": (lambda x, y, v: (1 + v**2) / y, 1, (1, 1.2)),
    "Burgers": (lambda x, y, v: 20 * y * (1 - v), 1, (-0.3, 0.5)),
    "van der Pol": (lambda x, y, v: (1 - y**2) * v - y, 2, (0, 1)),
    "Carrier": (lambda x, y, v: 30 * (1 - y**2 - 2 * x * (2 - x) * y), 2, (0, 0)),
}
SHAPES = (np.ones_like, lambda s: np.sin(np.pi * s), lambda s: np.sin(2 * np.pi * s), lambda s: s)


def guesses(problem: Case) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for nodes, shape, height in product((5, 40), SHAPES, (-5, -2, -1, 0.1, 0.5, 1, 2, 3, 5)):
        s = np.linspace(0, 1, nodes)
        yield s * problem.x[-1], np.array([height * shape(s), 0 * s])


def main() -> None:
    warnings.simplefilter("ignore")
    print(environment())
    columns = "the same", "another", "SciPy alone", "ours alone", "neither"
    table = {}
    for name, (second, length, ends) in PROBLEMS.items():
        problem, counts = second_order(second, (0, length), ends), Counter()
        for x, y in guesses(problem):
            theirs, ours = (
                m.solve_bvp(problem.fun, problem.bc, x, y) for m in (scipy.integrate, solve_bvp_hp)
            )
            if theirs.success and ours.success:
                counts[not np.allclose(ours.sol(x), theirs.sol(x), 0.03, 0.03)] += 1
            else:
                counts[2 if theirs.success else 3 if ours.success else 4] += 1
        table[name] = counts
    table["all"] = sum(table.values(), Counter())
    print(f"{'':22}", *(f"{column:>12}" for column in columns))
    for name, counts in table.items():
        print(f"{name:22}", *(f"{counts[i]:12}" for i in range(len(columns))))


if __name__ == "__main__":
    main()
