"""Osborne's Table 3 beside least squares over solve_ivp, and the cost of many observations."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from timing import environment, peak_memory, race

import solve_bvp_hp as hp
from solve_bvp_hp import examples
from solve_bvp_hp.examples._papers import mattheij_model

MATRICES = np.full((1, 3), 1 / 3), np.array([[0.5, 0, 0.5], [0, 1, 0]])
HIS_STEPS = 14, 11, 9, 8, 5, 9, 4, 5
SEEDS = 5


def over_solve_ivp(ode: hp.ODE, t: Any, data: Any, matrix: Any) -> float:
    """The misfit that the usual loop reaches, from the same guesses."""

    def residuals(x: Any) -> Any:
        y = solve_ivp(ode.fun, (0, 1), x[2:], "DOP853", t, args=x[:2], rtol=1e-10, atol=1e-12).y
        return (matrix @ y - data).ravel()

    start = np.linalg.lstsq(matrix, data[:, 0] - matrix @ ode.y0)[0] + ode.y0
    return 2 * least_squares(residuals, [*ode.params.values(), *start], max_nfev=100).cost


def osborne() -> None:
    print(f"Medians of {SEEDS} data sets. A fit is good if its misfit is below the truth's.")
    print("rows      h gamma  his  embedding  simultaneous  good  solve_ivp: good  misfit / ours")
    for his, (matrix, count, gamma) in zip(
        HIS_STEPS, product(MATRICES, (51, 251), (10, 20)), strict=True
    ):
        ode, t, rows = mattheij_model(gamma, (0.8 * gamma, 1.6)), np.linspace(0, 1, count), []
        for seed in range(SEEDS):
            noise = 0.1 * np.random.default_rng(seed).normal(size=(len(matrix), count))
            data, truth = np.exp(t) + noise, np.sum(noise**2)
            fit = partial(hp.fit, ode, t, data, estimate=("b1", "b2"), observe=matrix)
            fits, usual = [fit(method="embedding"), fit()], over_solve_ivp(ode, t, data, matrix)
            is_good = all(each.success and each.chi_squared <= truth for each in fits)
            steps = [each.niter for each in fits]
            rows.append([*steps, usual / fits[1].chi_squared, is_good, usual <= truth])
        embedding, simultaneous, ratio, *_ = np.median(rows, axis=0)
        ours, theirs = np.sum(rows, axis=0)[3:]
        print(
            f"{len(matrix):4} {1 / (count - 1):6.3f} {gamma:5} {his:4} {embedding:10.0f} "
            f"{simultaneous:13.0f} {ours:5.0f} {theirs:16.0f} {ratio:14.3g}"
        )


def nerve(count: int) -> Any:
    t, ode = np.linspace(0, 20, count), examples.fitzhugh_nagumo
    true = solve_ivp(ode.fun, (0, 20), [-1, 1], t_eval=t, args=(0.2, 0.2, 3, 0), rtol=1e-9).y[0]
    data = true + 0.3 * np.random.default_rng(0).normal(size=count)
    return hp.fit(ode, t, data, estimate=("a", "b", "c"), observe="v")


def main() -> None:
    print(environment())
    osborne()
    calls = [partial(nerve, count) for count in (1_000, 10_000, 100_000)]
    fits, times = race(calls, budget=3.0)
    memory = [peak_memory(call) for call in calls]
    for i in 1, 2:
        assert fits[i].success
        print(
            f"{len(fits[i - 1].t)} to {len(fits[i].t)} observations: time x "
            f"{times[i] / times[i - 1]:.1f}, memory x {memory[i] / memory[i - 1]:.1f}, "
            f"{len(fits[i].orders)} elements"
        )


if __name__ == "__main__":
    main()
