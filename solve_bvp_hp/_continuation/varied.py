"""A boundary value problem, with some of its named parameters as unknowns."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Floats
from .._problem.system import System
from .axis import Axis, within_bounds


class Varied(System):
    """The coordinates of the `axes` follow the parameters of `fixed`, and get no conditions.

    The callbacks of `fixed` have to read `params`, which is set before each call.
    """

    def __init__(self, fixed: System, params: dict[str, Any], axes: list[Axis]) -> None:
        k = fixed.layout.n_parameters
        places = [(axis, k + i) for i, axis in enumerate(axes)]

        def own(p: Floats) -> Floats:
            for axis, i in places:
                params[axis.name] = axis.outward(p.item(i))
            return p[:k]

        super().__init__(
            replace(fixed.layout, n_parameters=k + len(axes)),
            lambda x, z, p: within_bounds(lambda q: fixed.fun(x, z, own(q)), p, axes),
            lambda *ends: within_bounds(lambda q: fixed.bc(*ends[:-1], own(q)), ends[-1], axes),
            projector=fixed.projector,
        )
        self.margins, self.n_conditions = fixed.margins, fixed.n_conditions
        self.is_autonomous, self.residual_slack = fixed.is_autonomous, fixed.residual_slack
        self._fixed, self._own, self._count = fixed, own, len(axes)

    def jacobian(self, x: Floats, z: Floats, p: Floats, f: Floats, size: Floats) -> Floats:
        if self._fixed.fun_jac is None:
            return super().jacobian(x, z, p, f, size)
        rest = self.parameter_jacobian(x, z, p, f, size, self._count)
        return np.ascontiguousarray(np.concatenate((self._fixed.fun_jac(x, z, self._own(p)), rest)))

    def state_jacobian(self, x: Floats, z: Floats, p: Floats, f: Floats, size: Floats) -> Floats:
        if self._fixed.fun_jac is None:
            return super().state_jacobian(x, z, p, f, size)
        return np.array(self._fixed.fun_jac(x, z, self._own(p))[: len(z)], dtype=float)

    def conditions_jacobian(self, ends: Floats, g: Floats, size: Floats) -> Floats:
        if self._fixed.bc_jac is None:
            return super().conditions_jacobian(ends, g, size)
        *states, p = (ends[place] for place in self.layout.places)
        given, count = self._fixed.bc_jac(*states, self._own(p)), self._count
        rest = self._derivative(
            lambda moved: self.conditions(np.append(ends[:-count], moved)),
            ends[-count:].copy(),
            g,
            size[-count:],
            self.unit[-count:],
        )
        return np.ascontiguousarray(np.hstack((given, rest.T)))
