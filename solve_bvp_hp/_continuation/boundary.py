"""Branches of solutions of a `BVP`."""

from typing import Any

import numpy as np

from .._arrays import Floats
from .._collocation import kernel
from .._collocation.border import Rule
from .._collocation.first_grid import first_iterate
from .._collocation.mesh import Mesh
from .._collocation.piecewise import Piecewise
from .._collocation.tolerance import Tolerance
from .._datasets.shape import Shape
from .._datasets.write import Variables, function_variables
from .._general.form import Form
from .._general.infinite import extended, needs_precision, settled
from .._general.solve import solve_form, verdict
from .._problem.system import System
from .axis import Axis
from .crossings import crossings
from .folds import folds
from .functions import FunctionPath
from .path import Lost, Point, State
from .units import Units
from .varied import Varied


class BoundaryPath(FunctionPath):
    monitors = crossings, folds

    def __init__(self, form: Form, axes: list[Axis], tol: float, units: Units) -> None:
        super().__init__(axes, dict(form.params), tol)
        self.form, self.header, self.units = form, form.header, units
        self.system: System = Varied(form.system, form.params, axes)
        self._setting: tuple[System, Mesh, Tolerance] | None = None

    def setting(self, u: State) -> tuple[System, Mesh, Tolerance]:
        form = self.form
        if self._setting is None or form.problem.free_end or any(form.infinite):
            mesh, tolerance = form.mesh(u), form.tolerance(u)
            mesh.is_filled, self.system.is_precise = False, needs_precision(u)
            floor = np.append(tolerance.floor, np.ones(len(self.axes)))
            floor[: self.system.layout.n_rows] *= self.units.factor
            self._setting = self.system, mesh, tolerance._replace(floor=floor)
        return self._setting

    def correct(
        self, guess: State, heading: Floats, rule: Rule, held: int = -1, *, precise: bool = False
    ) -> Point:
        point = super().correct(guess, heading, rule, held, precise=precise)
        if not any(self.form.infinite):
            return point

        def again(u: State) -> Point | None:
            try:
                way = self.carried(point.tangent, u)
                return super(BoundaryPath, self).correct(u, way, rule, held, precise=precise)
            except Lost:
                return None

        form, tolerance = self.form, self.setting(point.u)[2]
        longer, is_settled = settled(point, again, form.infinite, tolerance, form.rows, tried=True)
        if not is_settled:
            raise Lost("the solution no longer settles toward infinity", final=True)
        longer.contraction = point.contraction
        return longer

    def passed(self, point: Point) -> None:
        super().passed(point)
        n, (u, way) = self.system.layout.n_rows, (point.u, point.tangent)
        size, change = (kernel.loops.sizes(s.space, s.vector)[:n].max() for s in (u, way))
        if self.units.learn(size, change, point):
            self._setting = None

    def carried(self, state: State, like: State) -> Floats:
        if any(self.form.infinite):
            return extended(state, like.space).vector
        return state.within(like.space)

    def widened(self, u: Piecewise) -> State:
        """A function of the form's own problem, with the starting values of the axes."""
        space = kernel.loops.Space(self.system.layout, u.space.edges, u.space.orders)
        return Piecewise(space, np.append(u.vector, [axis.start for axis in self.axes]))

    def guessed(self) -> State:
        """The form's guess, as it is."""
        u = self.form.start()
        return self.widened(first_iterate(u, self.form.mesh(u), self.tol))

    def solved(self) -> State:
        """The solution that the form's guess leads to."""
        self.form.params.update(self.params)
        solution = solve_form(self.form, self.form.start(), filled=False)
        if solution.failure is not None:
            raise Lost(verdict(self.form, solution)[1])
        return self.widened(solution.u)

    def direction(self, u: State, shape: Shape) -> Floats:
        """A change of the user's rows, as a vector."""
        edges = shape.edges

        def function(x: Floats) -> Floats:
            z = np.zeros((u.space.layout.n_rows, len(x)))
            z[self.form.rows] = shape(x.clip(edges[0], edges[-1]))
            return z

        return Piecewise.fitted(u.space, function, np.zeros(len(u.p))).vector

    def record(self, point: Point) -> dict[str, Any]:
        u = point.u
        tangent = self.form.shape(u, self.carried(point.tangent, u))
        return {"y": self.form.shape(u), "tangent": tangent, "p": u.p[: self.form.n_unknowns]}

    def variables(self, records: list[dict[str, Any]]) -> Variables:
        shapes, tangents, p = ([record[key] for record in records] for key in ("y", "tangent", "p"))
        variables = function_variables(self.header, shapes, tangents)
        if self.form.n_unknowns:
            variables["p"] = ("unknown",), np.array(p)
        return variables
