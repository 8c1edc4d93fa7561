"""Two branches of periodic orbits, beside AUTO compiled and AUTO with Python callbacks.

Needs Debian's auto-07p and gfortran, and `pip install bifpy`.

Brusselator: from the Hopf point to b = 3. The error is that of the period there.
Lorenz: the symmetric cycle from rho = 350 to 225, then both mirror halves of the asymmetric
branch, for every contender. The error is the worst of the symmetry breaking and the doublings.

AUTO gets about as many points as we take, one thread, and the fastest setting with an error below
tol, or else the most accurate. Compiled, it has exact Jacobians. bifpy runs with f alone, as we do,
and with exact Jacobians too, on the 12 best settings of the compiled runs.
 AUTO writes no diagnostics, and orbits only at special points.
Finding the start is not timed. The compiled time is that of the executable's runs alone; bifpy's
includes its subprocess and its reading of the results. AUTO prints 11 digits of a parameter and
6 of a multiplier. Its multiplier comes from an untimed run, and has no part in the choice.
"""

import math
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bifpy import auto
from scipy.integrate import solve_ivp
from timing import environment, race

import solve_bvp_hp as hp
from solve_bvp_hp import examples

PERIOD, LOG_MULTIPLIER = 7.15691992117988, -8.2875206802656
BREAKING, DOUBLING = 312.973532984162, 229.406708561443
CYCLE, CYCLE_PERIOD = [0, 41.8147778188594, 296.180374562302], 0.38848758183158
INTERVALS, DEGREES = (6, 8, 10, 12, 16, 20, 26, 32, 40), (4, 5, 6, 7)
# EPSL = EPSU, EPSS, IAD. With EPSS below 1e-5, AUTO often loses the symmetry breaking.
OPTIONS = {
    1e-6: [(1e-4, 1e-5, 3), (1e-4, 1e-5, 0), (1e-7, 1e-5, 3)],
    1e-9: [(1e-4, 1e-7, 3), (1e-4, 1e-7, 0), (1e-7, 1e-7, 3), (1e-7, 1e-9, 3)],
}
KINDS = {3: "hopf", 6: "branch", 7: "period_doubling"}  # by AUTO's type code
FORTRAN = f"""
subroutine func(n, u, icp, p, ijac, f, fu, fp)
  integer :: n, icp(*), ijac
  double precision :: u(n), p(*), f(n), fu(n, n), fp(n, *)
  if (n == 2) then
    f = [1 - (p(1) + 1)*u(1) + u(1)**2*u(2), p(1)*u(1) - u(1)**2*u(2)]
    if (ijac == 0) return
    fu(1, :) = [2*u(1)*u(2) - p(1) - 1, u(1)**2]
    fu(2, :) = [p(1) - 2*u(1)*u(2), -u(1)**2]
    if (ijac == 2) fp(:, 1) = [-u(1), u(1)]
  else
    f = [10*(u(2) - u(1)), u(1)*(p(1) - u(3)) - u(2), u(1)*u(2) - 8*u(3)/3]
    if (ijac == 0) return
    fu(1, :) = [-10d0, 10d0, 0d0]
    fu(2, :) = [p(1) - u(3), -1d0, -u(1)]
    fu(3, :) = [u(2), u(1), -8d0/3]
    if (ijac == 2) fp(:, 1) = [0d0, u(1), 0d0]
  end if
end
subroutine stpnt(n, u, p, t)
  integer :: n, i, icp(1)
  double precision :: u(n), p(*), t, h, f(n), fu(n, n), fp(n, 1)
  u = 1
  p(1) = 1
  if (n == 2) return
  u = [{", ".join(f"{v}d0" for v in CYCLE)}]
  p([1, 11]) = [350d0, {CYCLE_PERIOD}d0]
  h = t*p(11)/2000
  do i = 1, 2000
    call func(n, u, icp, p, 0, f, fu, fp)
    call func(n, u + h/2*f, icp, p, 0, f, fu, fp)
    u = u + h*f
  end do
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))


def field(u: np.ndarray, p: np.ndarray) -> list[float]:
    if len(u) == 2:
        (x, y), b = u.tolist(), p.item(0)
        return [1 - (b + 1) * x + x * x * y, b * x - x * x * y]
    x, y, z = u.tolist()
    return [10 * (y - x), x * (p.item(0) - z) - y, x * y - 8 * z / 3]


def jacobian(u: np.ndarray, p: np.ndarray) -> tuple[Any, Any]:
    if len(u) == 2:
        (x, y), b = u.tolist(), p.item(0)
        return [[2 * x * y - b - 1, x * x], [b - 2 * x * y, -x * x]], [[-x, 0], [x, 0]]
    x, y, z = u.tolist()
    return [[-10, 10, 0], [p.item(0) - z, -1, -x], [y, x, -8 / 3]], [[0, 0], [x, 0], [0, 0]]


def first_point(u: np.ndarray, p: np.ndarray, t: float) -> None:
    if len(u) == 2:
        u[:], p[0] = 1, 1
    else:
        p[0], p[10] = 350, CYCLE_PERIOD
        u[:] = solve_ivp(lambda _, y: field(y, p), (0, t * p[10]), CYCLE, rtol=1e-6).y[:, -1]


class Point(NamedTuple):
    kind: str
    value: float
    period: float
    restart: Any = None


class Leg(NamedTuple):
    """One run along one branch, and a call that repeats just the part to be timed."""

    points: list[Point]
    repeat: Callable[[], Any]
    multiplier: float = math.nan  # the smallest, at the last point


def compiled(exe: Path, settings: Any, stop: float, start: Any, isw: int = 1) -> Leg:
    folder = Path(tempfile.mkdtemp(dir=exe.parent))
    constants = {name.upper(): value for name, value in settings.items()}
    constants |= {"ICP": [1, 11][: settings["ips"]], "ISW": isw, "UZSTOP": {1: stop}}
    if isinstance(start, Point):
        constants["IRS"] = start.restart[1]
        (folder / "fort.3").write_bytes(start.restart[0].read_bytes())
    (folder / "fort.2").write_text("".join(f"{k} = {v}\n" for k, v in constants.items()))
    env = os.environ | {"OMP_NUM_THREADS": "1"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    repeat = partial(subprocess.run, exe, cwd=folder, env=env, **quiet)
    repeat(check=True)
    rows = [line.split() for line in (folder / "fort.7").read_text().splitlines()]
    points = [
        Point(KINDS.get(int(r[2]), ""), float(r[4]), float(r[-1]), (folder / "fort.8", int(r[3])))
        for r in rows
        if r and r[0] != "0"
    ]
    log = (folder / "fort.9").read_text() if settings["iid"] else ""
    found = re.findall(r"Multiplier +\d+ +(\S+)", log)[-2:]
    return Leg(points, repeat, min(map(float, found), default=math.nan))


def callbacks(exact: bool, settings: Any, stop: float, start: Any, isw: int = 1) -> Leg:
    options = {"icu": [1, 11][: settings["ips"]], "uzstop": {1: stop}, "jac": jacobian}
    if settings["ips"] == 1 or not exact:
        options["jac"], settings = None, settings | {"jac": 0}
    if isinstance(start, Point):
        options |= {"isw": isw, "source_ips": start.restart.ips}
        repeat = partial(auto.restart, field, settings, start.restart, **options)
    else:
        repeat = partial(auto.run, field, first_point, settings, **options)
    found = repeat().branches[0].points
    points = [
        Point(KINDS.get(p.point_type_code, ""), p.parameters[0], p.parameters[-1], p) for p in found
    ]
    multipliers = found[-1].floquet_multipliers or [math.nan]
    return Leg(points, repeat, min(map(abs, multipliers)))


def theirs(name: str, run: Any, setting: tuple[Any, ...], iid: int = 0) -> list[Leg]:
    ntst, ncol, eps, epss, iad, step = setting
    s = {"ips": 2, "ndim": 2 if name == "Brusselator" else 3, "npar": 11, "jac": 1, "iid": iid}
    s |= {"ntst": ntst, "ncol": ncol, "iad": iad, "ilp": 1, "isp": 2, "nmx": 60, "npr": 999}
    s |= {"ds": step / 4, "dsmin": 1e-6, "dsmax": step, "iads": 1, "mxbf": 0}
    s |= {"epsl": eps, "epsu": eps, "epss": epss, "itmx": 12, "itnw": 7, "nwtn": 3}
    if name == "Brusselator":
        rest = run(s | {"ips": 1, "epsl": 1e-10, "epsu": 1e-10, "epss": 1e-10}, 3.0, None)
        return [run(s, 3.0, p) for p in rest.points if p.kind == "hopf"]
    start = None
    for ds, stop in (0.5, 352.0), (-0.5, 350.0):  # there and back, to converge and adapt the mesh
        start = run(s | {"ds": ds, "dsmax": 0.5, "isp": 0}, stop, start).points[-1]
    legs = [run(s | {"ds": -step / 4}, 225.0, start)]
    for point in [p for p in legs[0].points if p.kind == "branch"][:1]:
        legs += [run(s | {"ds": sign * step / 4}, 225.0, point, -1) for sign in (1, -1)]
    return legs


def ours(name: str, tol: float) -> list[Leg]:
    def follow(ode: hp.ODE, key: str, bounds: tuple[float, float], start: Any) -> Leg:
        repeat = partial(hp.continuation, ode, {key: bounds}, start=start, tol=tol, progress=False)
        b = repeat()
        rows = (b.isel(point=i) for i in range(b.sizes["point"]))
        points = [Point(p.kind.item(), p[key].item(), p.period.item(), p) for p in rows]
        return Leg(points, repeat, math.exp((b.growth * b.period)[-1].min()))

    if name == "Brusselator":
        rest = hp.continuation(examples.brusselator, {"b": (1, 3)}, tol=tol, progress=False)
        hopf = rest.isel(point=np.flatnonzero(rest.kind == "hopf")[0])
        return [follow(examples.brusselator, "b", (1, 3), hopf)]
    lorenz = partial(follow, examples.lorenz, "rho", (225, 350))
    first = lorenz(hp.find_orbit(replace(examples.lorenz, y0=CYCLE), params={"rho": 350}, tol=tol))
    return [first, *(lorenz(p.restart) for p in first.points if p.kind == "branch")]


def error(name: str, legs: list[Leg]) -> float:
    if name == "Brusselator":
        ends = [leg.points[-1] for leg in legs if abs(leg.points[-1].value - 3) < 1e-3]
        return abs(ends[0].period / PERIOD - 1) if ends else math.inf
    breaking = [p.value for p in legs[0].points if p.kind == "branch"]
    doubling = [p.value for leg in legs[1:] for p in leg.points if p.kind == "period_doubling"]
    if len(breaking) != 1 or len(doubling) != 2:
        return math.inf
    return max(abs(breaking[0] / BREAKING - 1), *(abs(v / DOUBLING - 1) for v in doubling))


def count(legs: list[Leg]) -> int:
    return sum(len(leg.points) for leg in legs)


def replay(legs: list[Leg]) -> list[Any]:
    return [leg.repeat() for leg in legs]


def survey(name: str, native: Any, tol: float, points: int) -> dict[Any, list[Leg]]:
    """For each option and degree, the meshes up to the first that is accurate enough."""
    tried = {}
    for eps, epss, iad in OPTIONS[tol]:
        step = 0.2 if name == "Brusselator" else 8.0
        for _ in range(4):
            step *= count(theirs(name, native, (16, 5, eps, 1e-4, iad, step))) / points
        for k in DEGREES:
            for setting in ((n, k, eps, epss, iad, step) for n in INTERVALS):
                tried[setting] = theirs(name, native, setting)
                if error(name, tried[setting]) <= tol:
                    break
    return tried


def best(name: str, tol: float, tried: dict[Any, list[Leg]]) -> Any:
    enough = [s for s in tried if error(name, tried[s]) <= tol]
    if not enough:
        return min(tried, key=lambda s: error(name, tried[s]))
    return enough[np.argmin(race([partial(replay, tried[s]) for s in enough], budget=0.15)[1])]


def compare(name: str, tol: float, native: Any) -> None:
    mine = ours(name, tol)
    fast = survey(name, native, tol, count(mine))
    ranked = sorted(fast, key=lambda s: (max(error(name, fast[s]), tol), s[0] * s[1]))
    contenders = [("AUTO compiled", native, fast)]
    for who, exact in ("bifpy, f alone", False), ("bifpy, Jacobian", True):
        run = partial(callbacks, exact)
        contenders.append((who, run, {s: theirs(name, run, s) for s in ranked[:12]}))
    rows = [("ours", mine, mine[0].multiplier, "")]
    for who, run, tried in contenders:
        s = best(name, tol, tried)
        note = "; mesh {} x {}, EPSL {:.0e}, EPSS {:.0e}, IAD {}".format(*s)
        if any(p.kind == "period_doubling" for p in tried[s][0].points):
            note += "; slid off the symmetric branch"
        logged = theirs(name, run, s, iid=2) if name == "Brusselator" else tried[s]
        rows.append((who, tried[s], logged[0].multiplier, note))
    times = race([partial(replay, row[1]) for row in rows], budget=2.5)[1]
    print(f"{name}, tol {tol:g}")
    for (who, legs, multiplier, note), time in zip(rows, times, strict=True):
        e = error(name, legs)
        shown = "missed" if e == math.inf else f"{e:.1e}" + " (above tol)" * (e > tol)
        if name == "Brusselator":
            shown += f" (log multiplier {abs(math.log(multiplier) / LOG_MULTIPLIER - 1):.1e})"
        ratio = f", our time over it {times[0] / time:.2f}" if note else ""
        print(f"  {who:16}{count(legs):3} points, error {shown}, {1e3 * time:.1f} ms{ratio}{note}")


def main() -> None:
    print(environment())
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "model.f90").write_text(FORTRAN)
        objects = sorted(Path("/usr/lib/auto-07p/lib").glob("*.o"))
        build = ["gfortran", "-O2", "-fopenmp", "model.f90", *map(str, objects), "-o", "model"]
        subprocess.run(build, cwd=folder, check=True)
        for name in "Brusselator", "Lorenz":
            for tol in 1e-6, 1e-9:
                compare(name, tol, partial(compiled, Path(folder) / "model"))


if __name__ == "__main__":
    main()
