"""Fitting parameters to data, and the conditioning of a problem (Osborne)."""
