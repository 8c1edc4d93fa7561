"""The per-level loops in NumPy and LAPACK.

This kernel serves large systems and installations without a compiler. It is also the
reference that the compiled one, which has the same functions, is tested against.
"""

from .factors import Factors
from .measures import deviations, indicators, norm, sizes
from .pieces import bends, powers, probe, residuals
from .space import Space

__all__ = [
    "Factors",
    "Space",
    "bends",
    "deviations",
    "indicators",
    "norm",
    "powers",
    "probe",
    "residuals",
    "sizes",
]
