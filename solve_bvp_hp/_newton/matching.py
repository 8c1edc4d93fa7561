"""How accurately each linear problem has to be solved (Hohmann, section 3).

With h = omega * size, where omega is the affine invariant Lipschitz constant, an exact
Newton step leaves an error of h/2 times its size. A linear solve whose relative error
is of the same order keeps the convergence quadratic, and a better one is wasted.
"""

from math import inf
from typing import NamedTuple

#: Hohmann's beta: the linear solver may add this fraction of Newton's own error.
BETA = 0.5
#: Below this damping factor the Newton path has met a singularity, or as good as.
LEAST_DAMPING = 1e-5
#: Down to here the factors are 1, 1/2, 1/4 and so on. Those are SciPy's, so a rough guess
#: tends to lead to the same solution; and the estimate of h is poor after a long step.
HALVING = 1 / 16


class Matching(NamedTuple):
    """What is known of the nonlinearity before a step. The default is nothing."""

    omega: float = inf
    residual_based: bool = False

    def relative(self, size: float) -> float:
        """The relative error allowed: equation (3.14), or (3.24) for residuals."""
        h = self.omega * size
        if not h < inf:
            return BETA / 2
        if self.residual_based:
            epsilon = BETA / 2 * min(1.0, h)
            return epsilon / (1 + epsilon)
        return BETA / 2 * h / (1 + h)

    def allowed(self, size: float) -> float:
        """The error allowed in a step of this size."""
        return self.relative(size) * size


def reduced(damping: float, h: float) -> float:
    """The next damping factor to try: a half, and further down the optimum 1/h."""
    if damping > HALVING:
        return damping / 2
    return min(damping / 2, max(1 / h if 0 < h < inf else 0.0, damping / 10))


def predicted(damping: float, h: float) -> float:
    """The first damping factor to try, after `damping` in the last step."""
    if damping >= HALVING:
        return 1.0
    return min(1.0, max(1 / h if h > 0 else 1.0, 8 * damping))
