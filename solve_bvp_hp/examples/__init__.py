"""Ready-made problems. Each is immutable: pass `params=`, or use `dataclasses.replace`."""

from ._bogie import bogie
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
    "brusselator",
    "chemical_oscillator",
    "fitzhugh_nagumo",
    "lorenz",
    "tank_reactor",
    "van_der_pol",
]
