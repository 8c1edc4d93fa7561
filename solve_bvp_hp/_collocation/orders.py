"""Which orders elements may have."""

from math import log10

#: The indicators read five coefficients, and none of them should be the mean.
LEAST_ORDER = 5
#: Beyond this, powers of x lose too many digits to hold the result.
MOST_ORDER = 14
#: The error estimate adds this many orders. Two, so that a symmetric error shows too.
ENRICHMENT = 2


def first_order(tol: float) -> int:
    """An order that spares most smooth solutions a second level."""
    return 10 if tol > 1e-5 else 11 if tol > 1e-8 else 12


def most_order(width: float) -> int:
    """The highest order whose power of 1 / width is far from overflow and underflow."""
    return MOST_ORDER if 1e-18 < width < 1e18 else max(LEAST_ORDER, int(252 / abs(log10(width))))
