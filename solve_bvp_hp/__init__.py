"""Boundary value problems by adaptive multilevel Newton h-p collocation."""

from ._collocation.kernel import kernel
from ._continuation.continuation import continuation
from ._continuation.diagram import bifurcation_diagram
from ._continuation.sweep import sweep
from ._datasets.read import solution
from ._dynamics.find import find_orbit
from ._dynamics.ode import ODE
from ._general.bvp import BVP
from ._general.solve import solve
from ._scipy.solve import solve_bvp

__version__ = "0.1.0"
__all__ = [
    "BVP",
    "ODE",
    "bifurcation_diagram",
    "continuation",
    "find_orbit",
    "kernel",
    "solution",
    "solve",
    "solve_bvp",
    "sweep",
]
