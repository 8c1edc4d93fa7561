"""Ready-made problems. Each is immutable: pass `params=`, or use `dataclasses.replace`."""

from ._bogie import bogie
from ._boundary import boundary_layer, bratu, front, rod, shock
from ._dynamics import (
    brusselator,
    chemical_oscillator,
    fitzhugh_nagumo,
    lorenz,
    tank_reactor,
    van_der_pol,
)

__all__ = [
    "bogie",
    "boundary_layer",
    "bratu",
    "brusselator",
    "chemical_oscillator",
    "fitzhugh_nagumo",
    "front",
    "lorenz",
    "rod",
    "shock",
    "tank_reactor",
    "van_der_pol",
]
