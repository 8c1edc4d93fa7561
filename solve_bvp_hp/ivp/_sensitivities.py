"""A trajectory with its derivatives by parameters and by the initial state."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import OptimizeResult

from .._arrays import Floats
from .._dynamics.ode import ODE
from .._general.parameters import known, overridden
from .._general.rows import as_rows
from .._scipy import arguments
from ._arguments import checked_span, checked_tol
from ._peer import PeerStepper
from ._satellites import Satellites
from ._stepping import Control, Trouble

ORDER = 5
#: The rough integration that finds the units stops after this many steps.
MOST_SKETCHED = 2000
#: The differences in the satellites leave no more digits than this in a step.
LEAST_TOL = 1e-9


def sensitivities(
    ode: ODE,
    t_span: ArrayLike,
    *,
    wrt: str | Sequence[str] = ("y0",),
    tol: float = 1e-6,
    params: Mapping[str, Any] | None = None,
    t_eval: ArrayLike | None = None,
) -> OptimizeResult:
    """Integrate from ``ode.y0``, with one more stage in each step for each derivative.

    Parameters
    ----------
    ode : ODE
        Its `fun` may depend on t, and must not be stiff. It has to be continuous in the state
        and in the varied parameters.
    t_span : pair of floats
    wrt : str or sequence of str
        Names of parameters, and "y0" for all n initial values.
    tol : float
        The error allowed in each step, relative to one plus the value. For a component that
        stays below one, its size takes the place of that one.
    params : dict, optional
        Other values for some of the problem's `params`.
    t_eval : array_like, optional
        The times to report, in place of the steps.

    Returns
    -------
    OptimizeResult
        With `t`, `y` of shape (n, len(t)), `dy` of shape (n, q, len(t)), the q names `wrt`, the
        number `nfev` of states evaluated, `success` and `message`. After a failure they reach as
        far as the integration did.
    """
    if not isinstance(ode, ODE):
        raise TypeError(f"`ode` must be an ODE, not {type(ode).__name__}.")
    (start, end), tol = checked_span(t_span), checked_tol(tol)
    if tol < arguments.LEAST_TOL:
        raise ValueError(
            f"`tol` = {tol:g} is out of reach. The least is {arguments.LEAST_TOL:.1e}."
        )
    wanted = _checked_times(t_eval, start, end)
    with np.errstate(all="ignore"):
        field = _Directions(ode, overridden(ode.params or {}, params), wrt, (start, end))
        floor = np.minimum(field.size, 1)
        satellites = Satellites(field.moved, field.first, floor, max(tol, LEAST_TOL), field.size)
        message, control = "", Control(tol, tol * floor)
        stepper = PeerStepper(
            field, start, ode.y0.copy(), end, control, ORDER, satellites=satellites
        )
        records, pieces = [(start, stepper.y, satellites.dy, satellites.rates[-1])], []
        slopes = [stepper.f]
        try:
            while stepper.t != end:
                stepper.step()
                pieces.append(stepper.piece)
                slopes.append(stepper.f)
                records.append((stepper.t, stepper.y, satellites.dy, satellites.rates[-1]))
        except (Trouble, KeyboardInterrupt) as reason:
            message = str(reason) or "The integration was interrupted."
    t, y, dy, rates = (np.array(each) for each in zip(*records, strict=True))
    remark, pieces = _on_jumps(t, np.array(slopes[: len(t)])), pieces[: len(t) - 1]
    if wanted is not None and pieces:
        sign = np.sign(end - start)
        wanted = wanted[sign * wanted <= sign * t[len(pieces)]]
        k = (sign * t[1 : len(pieces)]).searchsorted(sign * wanted)
        fractions = (wanted - t[k]) / (t[k + 1] - t[k])
        y = polynomial.polyval(fractions[:, None], np.array(pieces)[k].swapaxes(0, 1), tensor=False)
        t, dy = wanted, CubicHermiteSpline(sign * t, dy, sign * rates)(sign * wanted)
    return OptimizeResult(
        t=t,
        y=y.T.copy(),
        dy=np.moveaxis(dy / field.units, 0, -1).copy(),
        wrt=tuple(field.names),
        nfev=field.count,
        success=not message,
        message=(message or "The integration has reached the end of the interval.") + remark,
    )


def _on_jumps(t: Floats, slopes: Floats) -> str:
    """A jump shows as a very short step across which a slope changes by much."""
    steps, changes = np.abs(np.diff(t)), np.abs(np.diff(slopes, axis=0))
    is_large = (changes > 0.2 * np.ptp(slopes, axis=0) + 1e-3 * np.abs(slopes).max(axis=0)).any(
        axis=1
    )
    places = t[1:][is_large & (steps < 0.03 * steps.max(initial=0))]
    if not len(places):
        return ""
    return (
        f" `fun` seems to jump near t = {places[0]:.6g}. The derivatives are wrong if the time of "
        "that jump depends on the state or on a varied parameter."
    )


def _checked_times(t_eval: ArrayLike | None, start: float, end: float) -> Floats | None:
    if t_eval is None:
        return None
    times = np.atleast_1d(arguments.numbers(t_eval, "t_eval"))
    if times.ndim > 1 or not ((times >= min(start, end)) & (times <= max(start, end))).all():
        raise ValueError(f"`t_eval` must be a list of times between {start:g} and {end:g}.")
    return times


class _Directions:
    """The field, and the directions of the derivatives, each in its own unit."""

    def __init__(
        self, ode: ODE, params: dict[str, Any], wrt: str | Sequence[str], span: tuple[float, float]
    ) -> None:
        self.ode, self.params, self.count = ode, params, 0
        given = [wrt] if isinstance(wrt, str) else list(wrt)
        known([name for name in given if name != "y0"], params)
        if not given or len(set(given)) < len(given):
            raise ValueError(f"`wrt` must hold one name or more, each once, but is {given}.")
        self.names: list[str] = []
        self.columns: dict[str, int] = {}
        t, y = self._sketch(span)
        peak = np.abs(y).max(axis=1)
        self.size = np.where(peak > 0, peak, min(peak.max(), 1) or 1)
        units, first, n = [], [], len(peak)
        for name in given:
            if name == "y0":
                self.names += [f"y0[{each}]" for each in ode.names or ()]
                units += list(self.size)
                first += list(np.diag(units[-n:]))
            elif isinstance(params[name], Real):
                self.columns[name] = len(units)
                self.names.append(name)
                units.append(self._unit_of(name, t, y))
                first.append(np.zeros(n))
            else:
                raise ValueError(f"{name} must be a real number, not {params[name]!r}.")
        self.units, self.first = np.array(units, float), np.array(first).T
        self.is_broadcast = self._broadcasts(span[0])

    def __call__(self, t: Floats, y: Floats, params: Mapping[str, Any] | None = None) -> Floats:
        self.count += len(t)
        values = self.ode.fun(t, y, **(params or self.params))
        return np.array(as_rows(values, len(t), "`fun` return", len(y)), float)

    def _sketch(self, span: tuple[float, float]) -> tuple[Floats, Floats]:
        """Some times and states of a rough integration, which show the components' sizes."""
        y0 = self.ode.y0
        floor = np.where(y0 == 0, min(np.abs(y0).max(), 1) or 1, np.abs(y0))
        stepper = PeerStepper(self, span[0], y0.copy(), span[1], Control(0.03, 1e-3 * floor), 2)
        t, y = [stepper.t], [stepper.y]
        with suppress(Trouble):
            while stepper.t != span[1] and len(t) < MOST_SKETCHED:
                stepper.step()
                t.append(stepper.t)
                y.append(stepper.y)
        chosen = np.union1d(np.abs(y).argmax(axis=0), np.linspace(0, len(t) - 1, 8).astype(int))
        return np.array(t)[chosen], np.array(y)[chosen].T.copy()

    def _unit_of(self, name: str, t: Floats, y: Floats) -> float:
        """A parameter's own size, or more if that is too small to change the slopes."""
        value, f = self.params[name], self(t, y.copy())
        unit, least = abs(value) or 1.0, 1e-5 * np.abs(f).max(axis=1, keepdims=True)
        while unit < 1:
            moved = self(t, y.copy(), {**self.params, name: value + 1e-3 * unit})
            if not (np.abs(moved - f) <= least).all():
                break
            unit = min(100 * unit, 1.0)
        return unit

    def _broadcasts(self, t: float) -> bool:
        """Whether `fun` takes a parameter as an array, with a value for each state."""
        shifts = 1e-3 * np.sqrt(1.0 + np.arange(len(self.units)))
        states = self.ode.y0[:, None] + np.outer(self.size, shifts)
        with np.errstate(all="ignore"):
            self.is_broadcast = False
            apart = self.moved(t, states.copy(), shifts)
            self.is_broadcast = True
            try:
                return np.allclose(self.moved(t, states, shifts), apart, rtol=1e-12, atol=0)
            except (TypeError, ValueError):
                return False

    def moved(self, t: float, states: Floats, rho: Floats) -> Floats:
        times, params = np.full(len(rho), t), dict(self.params)
        if self.is_broadcast:
            for name, j in self.columns.items():
                params[name] = np.full(len(rho), float(params[name]))
                params[name][j] += rho[j] * self.units[j]
            return self(times, states, params)
        slopes, rest = np.empty_like(states), np.ones(len(rho), bool)
        for name, j in self.columns.items():
            own = {**params, name: params[name] + rho[j] * self.units[j]}
            slopes[:, j], rest[j] = self(times[:1], states[:, [j]], own)[:, 0], False
        if rest.any():
            slopes[:, rest] = self(times[rest], states[:, rest])
        return slopes
