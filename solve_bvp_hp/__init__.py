"""Boundary value problems by adaptive multilevel Newton h-p collocation."""

from ._collocation.kernel import kernel
from ._scipy.solve import solve_bvp

__version__ = "0.1.0"
__all__ = ["kernel", "solve_bvp"]
