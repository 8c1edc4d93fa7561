"""Initial value problems: two solvers for `scipy.integrate.solve_ivp`, derivatives of a
trajectory, and control of the global error."""

from ._multiadaptive.solve import solve_multiadaptive
from ._sensitivities import sensitivities
from ._solvers import ExtrapolatedEuler, Peer

__all__ = ["ExtrapolatedEuler", "Peer", "sensitivities", "solve_multiadaptive"]
