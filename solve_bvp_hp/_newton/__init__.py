"""Damped inexact Newton methods with accuracy matching (Hohmann, sections 2 and 3).

Nothing here knows what the unknown is. An `Equation` hands over each linearised
problem solved to the accuracy asked for, as plain vectors.
"""

from .error_based import solve_error_based
from .interface import Equation, Linearization, Outcome, Step, Stop, Unsolvable
from .matching import Matching
from .residual_based import solve_residual_based

__all__ = [
    "Equation",
    "Linearization",
    "Matching",
    "Outcome",
    "Step",
    "Stop",
    "Unsolvable",
    "solve_error_based",
    "solve_residual_based",
]
