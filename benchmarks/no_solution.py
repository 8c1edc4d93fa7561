"""How long it takes to give up on a problem that has no solution, beside SciPy."""

from functools import partial

import numpy as np
import scipy.integrate
from timing import environment, race

import solve_bvp_hp
from solve_bvp_hp.examples._cash_mazzia import Case, case, second_order

UNIT = 0.0, 1.0
_source = second_order(lambda x, y, v: 1 + 0 * x, UNIT, (0, 0))
PROBLEMS = {
    "Bratu, lambda = 3.6": case(34, 3.6),
    "Bratu, lambda = 4": case(34, 4),
    "Bratu, lambda = 10": case(34, 10),
    "y'' = -y^2 - 30": second_order(lambda x, y, v: -(y**2) - 30, UNIT, (0, 0)),
    "y'' = -1 - y'^2 on [0, 4]": second_order(lambda x, y, v: -1 - v**2, (0, 4), (0, 0)),
    "resonance on [0, 2 pi]": second_order(lambda x, y, v: -y, (0, 2 * np.pi), (0, 1)),
    "forced resonance": second_order(lambda x, y, v: 1 - np.pi**2 * y, UNIT, (0, 0)),
    "source with no outflow": Case(
        _source.fun, lambda a, b: np.array([a[1], b[1]]), _source.x, _source.y
    ),
}


def main() -> None:
    print(environment())
    print(f"{'':28}{'our status':>11}{'SciPy status':>14}{'its time/ours':>15}")
    for name, c in PROBLEMS.items():
        modules = solve_bvp_hp, scipy.integrate
        results, times = race([partial(m.solve_bvp, c.fun, c.bc, c.x, c.y) for m in modules], 0.3)
        print(f"{name:28}{results[0].status:11}{results[1].status:14}{times[1] / times[0]:15.1f}")


if __name__ == "__main__":
    main()
