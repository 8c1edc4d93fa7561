"""The 35 test problems of J. R. Cash and F. Mazzia, in their numbering.

Each has one parameter, at a mild, a hard and an extreme level. Second-order equations
are written as systems in (y, y'), and the guess is the straight line through the two
end values on 11 nodes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import cos, cosh, exp, log, pi, sin, sinh, sqrt
from scipy.optimize import brentq
from scipy.special import airy, airye, dawsn, erf

from .._arrays import Floats

LEVELS = ("mild", "hard", "extreme")

Exact = Callable[[Floats], Any]


@dataclass(frozen=True)
class Case:
    """Arguments for ``solve_bvp``, and the solution if it has a closed form."""

    fun: Callable[[Floats, Floats], Any]
    bc: Callable[[Floats, Floats], Any]
    x: Floats
    y: Floats
    exact: Exact | None = None
    #: y'' as a function of x, y and y', if that is the whole equation.
    second: Callable[[Floats, Floats, Floats], Any] | None = None


def second_order(
    second: Callable[[Floats, Floats, Floats], Any],
    interval: tuple[float, float],
    ends: tuple[float, float],
    exact: Exact | None = None,
) -> Case:
    """The problem y'' = second(x, y, y') with given end values."""
    (a, b), (left, right) = interval, ends
    x = np.linspace(a, b, 11)
    return Case(
        lambda x, y: np.vstack((y[1], second(x, y[0], y[1]))),
        lambda ya, yb: np.array([ya[0] - left, yb[0] - right]),
        x,
        np.array([np.linspace(left, right, 11), np.full(11, (right - left) / (b - a))]),
        None if exact is None else lambda x: np.array(exact(x)),
        second,
    )


UNIT, SYMMETRIC = (0.0, 1.0), (-1.0, 1.0)


def _with_cosine(layer: Exact | None = None) -> Exact:
    def exact(x: Floats) -> Any:
        value, slope = (0, 0) if layer is None else layer(x)
        return cos(pi * x) + value, slope - pi * sin(pi * x)

    return exact


def _step(x: Floats, e: float) -> Any:
    """erf(x / sqrt(2e)) scaled to end at one, and its slope."""
    width = sqrt(2 * e)
    top = erf(1 / width)
    return erf(x / width) / top, 2 / sqrt(pi) * exp(-((x / width) ** 2)) / (width * top)


def _p1(e: float) -> Case:
    r = 1 / sqrt(e)

    def exact(x: Floats) -> Any:
        down, up, whole = exp(-r * x), exp(r * (x - 2)), 1 - exp(-2 * r)
        return (down - up) / whole, -r * (down + up) / whole

    return second_order(lambda x, y, v: y / e, UNIT, (1, 0), exact)


def _p2(e: float) -> Case:
    def exact(x: Floats) -> Any:
        layer, whole = exp((x - 1) / e), 1 - exp(-1 / e)
        return (1 - layer) / whole, -layer / (e * whole)

    return second_order(lambda x, y, v: v / e, UNIT, (1, 0), exact)


def _p3(e: float) -> Case:
    def second(x: Floats, y: Floats, v: Floats) -> Any:
        c = cos(pi * x)
        return (y - (2 + c) * (v + pi * sin(pi * x)) - (1 + e * pi**2) * c) / e

    return second_order(second, SYMMETRIC, (-1, -1), _with_cosine())


def _p4(e: float) -> Case:
    r = (1 + e) / e

    def exact(x: Floats) -> Any:
        smooth, layer = exp(x - 1), exp(-r * (1 + x))
        return smooth + layer, smooth - r * layer

    ends = 1 + exp(-2), 1 + exp(-2 * r)
    return second_order(lambda x, y, v: ((1 + e) * y - v) / e, SYMMETRIC, ends, exact)


def _p5(e: float) -> Case:
    def second(x: Floats, y: Floats, v: Floats) -> Any:
        return (x * (v + pi * sin(pi * x)) + y - (1 + e * pi**2) * cos(pi * x)) / e

    return second_order(second, SYMMETRIC, (-1, -1), _with_cosine())


def _p6(e: float) -> Case:
    def second(x: Floats, y: Floats, v: Floats) -> Any:
        return -x * (v + pi * sin(pi * x)) / e - pi**2 * cos(pi * x)

    return second_order(second, SYMMETRIC, (-2, 0), _with_cosine(lambda x: _step(x, e)))


def _p7(e: float) -> Case:
    def second(x: Floats, y: Floats, v: Floats) -> Any:
        return (y - x * (v + pi * sin(pi * x)) - (1 + e * pi**2) * cos(pi * x)) / e

    def corner(x: Any) -> Any:
        return x * erf(x / sqrt(2 * e)) + sqrt(2 * e / pi) * exp(-(x**2) / (2 * e))

    def layer(x: Floats) -> Any:
        return x + corner(x) / corner(1), 1 + erf(x / sqrt(2 * e)) / corner(1)

    return second_order(second, SYMMETRIC, (-1, 1), _with_cosine(layer))


def _p8(e: float) -> Case:
    def exact(x: Floats) -> Any:
        layer, whole = exp(-x / e), 1 - exp(-1 / e)
        return 1 + (1 - layer) / whole, layer / (e * whole)

    return second_order(lambda x, y, v: -v / e, UNIT, (1, 2), exact)


def _p9(e: float) -> Case:
    return second_order(
        lambda x, y, v: -(4 * x * v + 2 * y) / (e + x**2),
        SYMMETRIC,
        (1 / (1 + e), 1 / (1 + e)),
        lambda x: (1 / (e + x**2), -2 * x / (e + x**2) ** 2),
    )


def _p10(e: float) -> Case:
    def exact(x: Floats) -> Any:
        value, slope = _step(x, e)
        return 1 + value, slope

    return second_order(lambda x, y, v: -x * v / e, SYMMETRIC, (0, 2), exact)


def _reaction(e: float, left: float, right: float) -> Case:
    """Problems 11 to 14: a cosine, plus layers of the given heights at the two ends."""
    r = 1 / sqrt(e)

    def layers(x: Any) -> Any:
        down, up = left * exp(-r * (x + 1)), right * exp(r * (x - 1))
        return down + up, r * (up - down)

    return second_order(
        lambda x, y, v: (y - (1 + e * pi**2) * cos(pi * x)) / e,
        SYMMETRIC,
        (layers(-1)[0] - 1, layers(1)[0] - 1),
        _with_cosine(layers),
    )


def _p12(e: float) -> Case:
    far = exp(-2 / sqrt(e))
    return _reaction(e, -far / (1 - far**2), 1 / (1 - far**2))


def _p15(e: float) -> Case:
    r = e ** (-1 / 3)

    def modes(x: Floats) -> Any:
        """Ai, Ai', Bi and Bi' at r x, the last two divided by Bi's growth up to x = 1."""
        s = r * x
        growth = 2 / 3 * np.maximum(s, 0) ** 1.5
        values = np.where(s > 0, airye(np.maximum(s, 0)), airy(np.minimum(s, 0)))
        return values * exp([-growth, -growth, *2 * [growth - 2 / 3 * r**1.5]])

    def exact(x: Floats) -> Any:
        weights = np.linalg.solve(modes(np.array(SYMMETRIC))[::2].T, [1, 1])
        values = modes(x)
        return weights @ values[::2], r * weights @ values[1::2]

    return second_order(lambda x, y, v: x * y / e, SYMMETRIC, (1, 1), exact)


def _p16(e: float) -> Case:
    w = pi / (2 * e)
    return second_order(
        lambda x, y, v: -(w**2) * y, UNIT, (0, sin(w)), lambda x: (sin(w * x), w * cos(w * x))
    )


def _p17(e: float) -> Case:
    end = 0.1 / sqrt(e + 0.01)
    return second_order(
        lambda x, y, v: -3 * e * y / (e + x**2) ** 2,
        (-0.1, 0.1),
        (-end, end),
        lambda x: (x / sqrt(e + x**2), e / (e + x**2) ** 1.5),
    )


def _p18(e: float) -> Case:
    return second_order(
        lambda x, y, v: -v / e, UNIT, (1, exp(-1 / e)), lambda x: (exp(-x / e), -exp(-x / e) / e)
    )


def _p19(e: float) -> Case:
    return second_order(
        lambda x, y, v: (pi / 2 * sin(pi * x / 2) * exp(2 * y) - exp(y) * v) / e, UNIT, (0, 0)
    )


def _p20(e: float) -> Case:
    def exact(x: Any) -> Any:
        u = (x - 0.745) / e
        return 1 + e * (np.logaddexp(u, -u) - log(2)), np.tanh(u)

    return second_order(lambda x, y, v: (1 - v**2) / e, UNIT, (exact(0)[0], exact(1)[0]), exact)


def _p21(e: float) -> Case:
    r = 1 / sqrt(e)
    return second_order(
        lambda x, y, v: (y + y**2 - exp(-2 * r * x)) / e,
        UNIT,
        (1, exp(-r)),
        lambda x: (exp(-r * x), -r * exp(-r * x)),
    )


def _p24(e: float) -> Case:
    def second(x: Floats, y: Floats, v: Floats) -> Any:
        area, flare = 1 + x**2, 2 * x
        flow = (1.2 - e * flare) * y * v - v / y - flare / area * (1 - 0.2 * y**2)
        return flow / (e * area * y)

    return second_order(second, UNIT, (0.9129, 0.375))


def _burgers(left: float, right: float) -> Callable[[float], Case]:
    return lambda e: second_order(lambda x, y, v: y * (1 - v) / e, UNIT, (left, right))


def _p31(e: float) -> Case:
    def fun(x: Floats, z: Floats) -> Any:
        y, theta, moment, shear = z
        load = (y - 1) * cos(theta) - moment * (1 / cos(theta) + e * shear * np.tan(theta))
        return np.vstack((sin(theta), moment, -shear / e, load / e))

    return Case(
        fun,
        lambda a, b: np.array([a[0], a[2], b[0], b[2]]),
        np.linspace(0, 1, 11),
        np.zeros((4, 11)),
    )


def _p32(e: float) -> Case:
    x = np.linspace(0, 1, 11)
    return Case(
        lambda x, y: np.vstack((y[1], y[2], y[3], (y[1] * y[2] - y[0] * y[3]) / e)),
        lambda a, b: np.array([a[0], a[1], b[0] - 1, b[1]]),
        x,
        np.array([x, 1 + 0 * x, 0 * x, 0 * x]),
    )


def _p33(e: float) -> Case:
    def fun(x: Floats, u: Floats) -> Any:
        y, dy, z, dz, d2z, d3z = u
        return np.vstack((dy, (y * dz - z * dy) / e, dz, d2z, d3z, -(z * d3z + y * dy) / e))

    x = np.linspace(0, 1, 11)
    return Case(
        fun,
        lambda a, b: np.array([a[0] + 1, b[0] - 1, a[2], a[3], b[2], b[3]]),
        x,
        np.array([2 * x - 1, 2 + 0 * x, *4 * [0 * x]]),
    )


def _p34(lam: float) -> Case:
    def exact(x: Floats) -> Any:
        fold = brentq(lambda t: t * np.tanh(t) - 1, 1, 2)
        t = brentq(lambda t: t - sqrt(lam / 8) * cosh(t), 0, fold, xtol=1e-16)
        return 2 * log(cosh(t) / cosh(t * (2 * x - 1))), -4 * t * np.tanh(t * (2 * x - 1))

    return second_order(lambda x, y, v: -lam * exp(y), UNIT, (0, 0), exact)


def _p35(e: float) -> Case:
    def exact(x: Floats) -> Any:
        r = 1 / sqrt(2 * e)
        u = r * x
        even = 1.5 * exp(u**2 - r**2) / (1 - 2 * r * dawsn(r))
        return x / 2 + even * (1 - 2 * u * dawsn(u)), 0.5 - 2 * r * even * dawsn(u)

    return second_order(lambda x, y, v: (x * v - y) / e, SYMMETRIC, (1, 2), exact)


_PROBLEMS: dict[int, tuple[Callable[[float], Case], tuple[float, ...]]] = {
    1: (_p1, (0.01, 1e-5, 1e-10)),
    2: (_p2, (0.01, 1e-4, 1e-6)),
    3: (_p3, (0.01, 1e-4, 1e-6)),
    4: (_p4, (0.05, 1e-4, 1e-6)),
    5: (_p5, (0.1, 1e-3, 1e-6)),
    6: (_p6, (0.01, 1e-5, 1e-10)),
    7: (_p7, (0.01, 1e-5, 1e-10)),
    8: (_p8, (0.1, 1e-4, 1e-8)),
    9: (_p9, (0.05, 1e-3, 1e-5)),
    10: (_p10, (0.05, 1e-4, 1e-10)),
    11: (lambda e: _reaction(e, 0, 0), (0.1, 1e-3, 1e-10)),
    12: (_p12, (0.01, 1e-5, 1e-10)),
    13: (lambda e: _reaction(e, 1, 0), (0.01, 1e-5, 1e-10)),
    14: (lambda e: _reaction(e, 1, 1), (0.01, 1e-5, 1e-10)),
    15: (_p15, (0.01, 1e-4, 1e-6)),
    16: (_p16, (0.11, 1 / 101, 1 / 1001)),
    17: (_p17, (1e-3, 1e-5, 1e-9)),
    18: (_p18, (0.1, 1e-4, 1e-8)),
    19: (_p19, (0.05, 1e-3, 1e-6)),
    20: (_p20, (0.1, 5e-3, 1e-5)),
    21: (_p21, (0.01, 1e-4, 1e-9)),
    22: (
        lambda e: second_order(lambda x, y, v: -(v + y**2) / e, UNIT, (0, 0.5)),
        (0.05, 1e-3, 1e-6),
    ),
    23: (lambda mu: second_order(lambda x, y, v: mu * sinh(mu * y), UNIT, (0, 1)), (5, 12, 24)),
    24: (_p24, (0.05, 5e-3, 1e-4)),
    25: (_burgers(-1 / 3, 1 / 3), (0.01, 1e-3, 1e-6)),
    26: (_burgers(1, -1 / 3), (0.02, 1e-3, 1e-5)),
    27: (_burgers(1, 1 / 3), (0.02, 1e-3, 1e-5)),
    28: (_burgers(1, 3 / 2), (0.02, 1e-3, 1e-5)),
    29: (_burgers(0, 3 / 2), (0.02, 1e-3, 1e-5)),
    30: (_burgers(-7 / 6, 3 / 2), (0.05, 1e-3, 1e-5)),
    31: (_p31, (0.1, 1e-3, 1e-6)),
    32: (_p32, (0.01, 1e-4, 1e-6)),
    33: (_p33, (0.01, 1e-3, 1e-5)),
    34: (_p34, (1, 3.5, 3.5138)),
    35: (_p35, (0.1, 0.04)),
}


def parameter(number: int, level: str) -> float:
    """The value of a problem's parameter at one of `LEVELS`."""
    return _PROBLEMS[number][1][LEVELS.index(level)]


def case(number: int, level: str | float) -> Case:
    """A problem at one of `LEVELS`, or at any value of its parameter."""
    return _PROBLEMS[number][0](parameter(number, level) if isinstance(level, str) else level)


def all_cases(*levels: str) -> Iterator[tuple[int, str]]:
    """The number and level of every case at these levels."""
    for level in levels:
        for number, (_, values) in _PROBLEMS.items():
            if LEVELS.index(level) < len(values):
                yield number, level
