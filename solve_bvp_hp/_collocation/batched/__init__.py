"""The per-level loops in NumPy and LAPACK.

This kernel serves large systems and installations without a compiler. It is also the
reference that the compiled one, which has the same functions, is tested against.
"""

from ..._problem.differences import forward_differences
from .factors import Factors
from .measures import deviations, indicators, inner, norm, sizes
from .pieces import bends, filled, lower_end_degrees, powers, probe, residuals
from .space import Space

__all__ = [
    "Factors",
    "Space",
    "bends",
    "deviations",
    "filled",
    "forward_differences",
    "indicators",
    "inner",
    "lower_end_degrees",
    "norm",
    "powers",
    "probe",
    "residuals",
    "sizes",
]
