"""Boundary value problems by adaptive multilevel Newton h-p collocation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._collocation.kernel import kernel
from ._scipy.solve import solve_bvp

if TYPE_CHECKING:
    from . import ivp
    from ._continuation.continuation import continuation
    from ._continuation.diagram import bifurcation_diagram
    from ._continuation.sweep import sweep
    from ._datasets.read import solution
    from ._dynamics.find import find_orbit
    from ._dynamics.ode import ODE
    from ._estimation.conditioning import conditioning
    from ._estimation.fit import fit
    from ._general.bvp import BVP
    from ._general.solve import solve

__version__ = "0.1.0"
__all__ = [
    "BVP",
    "ODE",
    "bifurcation_diagram",
    "conditioning",
    "continuation",
    "find_orbit",
    "fit",
    "ivp",
    "kernel",
    "solution",
    "solve",
    "solve_bvp",
    "sweep",
]

#: These load on first use, so that the drop-in imports as fast as SciPy's.
_HOMES = {
    "BVP": "._general.bvp",
    "ODE": "._dynamics.ode",
    "bifurcation_diagram": "._continuation.diagram",
    "conditioning": "._estimation.conditioning",
    "fit": "._estimation.fit",
    "continuation": "._continuation.continuation",
    "find_orbit": "._dynamics.find",
    "solution": "._datasets.read",
    "solve": "._general.solve",
    "sweep": "._continuation.sweep",
}


def __getattr__(name: str) -> Any:
    if name == "ivp":
        return import_module(".ivp", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
