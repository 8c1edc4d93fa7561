"""End pieces of low degree, so that the solution can be extrapolated.

Programs evaluate a result on a longer interval to get their next guess. A polynomial of
high degree would explode there, on account of terms that are worth nothing inside.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from .._arrays import Floats

#: The part of an end element's allowed error that may be spent on a lower degree.
SPENT = 0.1
#: About the slope of a dropped term of height one, on an interval of length one.
SLOPE = 6.0


@cache
def _bubbles(terms: int) -> tuple[Floats, Floats]:
    """Polynomials of degree 4 and up on [0, 1] that vanish twice at each end, with height one.

    Returns their power coefficients as columns, and the map from powers to their weights.
    """
    basis = np.eye(terms)
    for degree in range(4, terms):
        bubble = Legendre.basis(degree - 2, domain=[0, 1]).integ(2, lbnd=0)
        height = np.abs(bubble.linspace(201)[1]).max()
        basis[: degree + 1, degree] = bubble.convert(kind=Polynomial).coef / height
    basis[:2, 4:] = 0
    return basis[:, 4:], np.linalg.inv(basis)[4:]


def lower_end_degrees(pieces: Floats, nodes: Floats, allowed: Floats, tol: float) -> Floats:
    """Drop what the first and last piece can spare, in place, down to a Hermite cubic.

    `allowed` is the error allowed in each element and row. Returns the change in each
    row, at either end.
    """
    terms = len(pieces)
    basis, weigh = _bubbles(terms)
    step = max(len(nodes) - 2, 1)
    ends = pieces[::-1, ::step].swapaxes(0, 1)  # a view: [end, power, row], lowest first
    widths = (nodes[1::step] - nodes[:-1:step])[:, None]
    scales = (widths ** np.arange(terms))[..., None]
    weights = weigh @ (ends * scales)
    limit = allowed[:: max(len(allowed) - 1, 1)]
    limit = SPENT * np.minimum(limit, widths * (tol / SLOPE) * (1 + np.abs(ends[:, 1])))
    tails = np.abs(weights[:, ::-1]).cumsum(axis=1)[:, ::-1]
    spare = tails <= limit[: len(ends), None]
    ends -= basis @ np.where(spare, weights, 0) / scales
    ends[:, 4:][spare] = 0
    return np.where(spare, tails, 0).max(axis=1)
