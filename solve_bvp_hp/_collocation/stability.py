"""The stability constant: the largest norm of Green's matrix (Osborne, equation 7)."""

import numpy as np

from .level import Level

#: Steps of an irrational turn give signs with no symmetry for a mode to hide behind.
_GOLDEN_ANGLE = 2.399963229728653


def stability_constant(level: Level) -> float:
    """A lower bound from G(t, s) at the edges, and as a rule within a factor of two.

    As in Hager's estimate of a matrix norm, it looks in turn for the worst t, given the
    jumps, and for the worst s, given t.
    """
    factors = level.factors
    shape = level.space.n_elements, level.space.layout.n_rows
    response = factors.green(np.cos(_GOLDEN_ANGLE * np.arange(shape[0] * shape[1])).reshape(shape))
    for apply in (factors.green_transposed, factors.green):
        lengths = np.einsum("ij,ij->i", response, response)
        worst = lengths.argmax()
        if not 0 < lengths[worst] < np.inf:
            return float(lengths[worst])
        impulse = np.zeros_like(response)
        impulse[worst] = response[worst] / lengths[worst] ** 0.5
        response = apply(impulse)
    return float(np.einsum("ij,ij->i", response, response).max() ** 0.5)
