"""What is found at a point."""

from math import inf
from typing import NamedTuple

from flint import acb

from smallq.algebra.borders import Mpmath
from smallq.algebra.precision import from_mpmath, magnitude
from smallq.series.coefficients import Coefficients

PADE, SUMMED = "pade", "series"
OTHER_LIMIT = (
    "the point lies exactly on a threshold; this is the dimensionally regularised integral there, "
    "and the limit towards the point differs from it"
)
MAYBE_OTHER_LIMIT = OTHER_LIMIT.replace("differs", "may differ")


class Estimate(NamedTuple):
    """An mpmath complex number, and the estimate of its absolute error."""

    value: Mpmath
    error: Mpmath

    @property
    def has_digits(self) -> bool:
        """Whether it says anything. A value is 0 only if its error is far below its terms."""
        if self.error == inf:
            return False
        return not self.value or magnitude(from_mpmath(self.error)) < magnitude(self.ball)

    @property
    def ball(self) -> acb:
        """The value alone, exactly."""
        return acb(from_mpmath(self.value.real), from_mpmath(self.value.imag))


class Threshold(NamedTuple):
    """A singular point on the ray through a point, with the propagators that cause it."""

    at: dict[str, Mpmath]
    lines: tuple[str, ...]
    anomalous: bool


class Finding(NamedTuple):
    """The fields are those of a `Value`, and:

    Attributes:
        doubts: What there is to say about this point. `warnings` are about its whole ray.
        is_refused: The point has no value, and its first doubt says why.
        shortfall: By how many bits a solution of equations misses the digits.
    """

    eps: dict[int, Estimate]
    order: int
    method: str
    thresholds: tuple[Threshold, ...]
    doubts: tuple[str, ...]
    warnings: tuple[str, ...]
    is_refused: bool
    series: Coefficients | None
    route: str = PADE
    shortfall: float = 0

    @property
    def is_known(self) -> bool:
        """Whether each power of eps has a digit."""
        return all(x.has_digits for x in self.eps.values())
