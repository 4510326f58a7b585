"""What is found at a point."""

from typing import NamedTuple

from flint import fmpq

from smallq.algebra.borders import Mpmath
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION
from smallq.numerics.approximations import Results
from smallq.series.combined.trees import Single

PADE, SUMMED = "pade", "series"
OTHER_LIMIT = (
    "the point lies exactly on a threshold; this is the dimensionally regularised integral there, "
    "and the limit towards the point differs from it"
)
MAYBE_OTHER_LIMIT = OTHER_LIMIT.replace("differs", "may differ")


class Threshold(NamedTuple):
    """This is a singular point on the ray through a point, with the propagators that cause it."""

    at: dict[str, Mpmath]
    lines: tuple[str, ...]
    anomalous: bool


class PointResult(NamedTuple):
    """This is what is found at one point, with the fields of a `Value` and some more.

    Attributes:
        doubts: What there is to say about this point. `warnings` are about its whole ray.
        is_refused: The point has no value, and its first doubt says why.
        shortfall: By how many bits a solution of equations misses the digits.
    """

    eps: Results
    order: int
    method: str
    thresholds: tuple[Threshold, ...]
    doubts: tuple[str, ...]
    warnings: tuple[str, ...]
    is_refused: bool
    series: Single | None
    route: str = PADE
    shortfall: float = 0
    dimension: fmpq = fmpq(USUAL_DIMENSION)
    fixed_eps: fmpq | None = None

    def of(self, diagram: Diagram) -> "PointResult":
        """Return it with the dimension and the eps of its diagram."""
        return self._replace(dimension=diagram.dimension, fixed_eps=diagram.fixed_eps)

    @property
    def is_known(self) -> bool:
        """This tells whether each power of eps has a digit."""
        return all(x.has_digits for x in self.eps.values())
