"""The railway bogie's whole diagram, from one call."""

import time

import numpy as np
from timing import environment

import solve_bvp_hp as hp
from solve_bvp_hp.examples import bogie

#: The period and the largest q1 of the stable cycles at v = 70 and 100.
KNOWN = np.array([[0.25100593, 0.21728718], [0.01019394, 0.01398918]])


def main() -> None:
    print(environment())
    hp.bifurcation_diagram(bogie, {"v": (50, 60)})  # which imports xarray
    for tol in 5e-4, 1e-6:
        start = time.perf_counter()
        tree = hp.bifurcation_diagram(
            bogie, {"v": (50, 190)}, at=[70, 100], tol=tol, progress=False
        )
        seconds = time.perf_counter() - start
        cycles = tree["hopf_1"].to_dataset()
        stable = cycles.isel(point=(cycles.kind == "at") & cycles.stable)
        error = np.abs([stable.period, stable.y_max[:, 0]] - KNOWN).max()
        print(f"tol {tol:g}: {seconds:.1f} s, {error:.0e} from the known values")
        for branch in tree.subtree:
            marked = np.flatnonzero(~np.isin(branch.kind, ["", "at"]))
            found = [f"{branch.kind.values[i]} {branch.v.values[i]:.4f}" for i in marked]
            print(f"  {branch.path}: {branch.n_points} points; {', '.join(found)}")


if __name__ == "__main__":
    main()
