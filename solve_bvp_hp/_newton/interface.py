"""What Newton's method needs from a problem, and what it reports."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, NamedTuple, Protocol, TypeVar

from .._arrays import Floats
from .matching import Matching

X = TypeVar("X")
X_co = TypeVar("X_co", covariant=True)


class Stop(Enum):
    """Why an iteration ended."""

    CONVERGED = auto()
    #: No damping factor passes the monotonicity test.
    STALLED = auto()
    #: The steps ran out.
    SLOW = auto()
    #: The linearised problem has no unique solution.
    SINGULAR = auto()
    #: The equation has no finite value at the iterate.
    UNDEFINED = auto()


class Unsolvable(Exception):
    """Raised by an `Equation` that cannot be linearised at the iterate."""

    def __init__(self, stop: Stop) -> None:
        super().__init__(stop.name)
        self.stop = stop


class Linearization(Protocol[X_co]):
    """The problem F'(x) s = -F(x), solved. All vectors share one set of coordinates."""

    #: The iterate x, and the correction s.
    point: Floats
    correction: Floats
    #: The norm of the correction, and a norm below which one no longer matters.
    length: float
    negligible: float
    #: A correction below this norm that does not contract is rounding error.
    noise: float
    #: The contraction of a full step, if earlier ones have shown it; else infinity.
    known_contraction: float

    def norm(self, vector: Floats) -> float:
        """The size of a correction."""

    def simplified(self, trial: Floats) -> Floats:
        """The solution of F'(x) s = -F(trial). Where F is not finite, nor is its norm."""

    def residual_norm(self, trial: Floats) -> float:
        """The size of F(trial)."""

    def iterate(self, vector: Floats) -> X_co:
        """The iterate that has these coordinates."""


class Equation(Protocol[X]):
    """A problem F(x) = 0."""

    def linearize(self, x: X, matching: Matching) -> Linearization[X]:
        """Solve for the correction at x, with no more error than `matching` allows.

        If the problem is underdetermined, the correction is the shortest one.
        """

    def is_resolved(self, x: X) -> bool:
        """Whether the last linear solve was accurate enough for x to be the answer.

        This is asked when the corrections have become negligible. If it was not, the
        next one has to be more accurate.
        """


class Step(NamedTuple):
    """One Newton step."""

    #: The monitored norm before the step: of the correction, or of the residual.
    size: float
    damping: float
    #: The monitored norm after the step, over `size`.
    contraction: float


@dataclass(frozen=True, slots=True)
class Outcome(Generic[X]):
    """The last iterate, and how it was reached."""

    x: X
    stop: Stop
    steps: list[Step]
