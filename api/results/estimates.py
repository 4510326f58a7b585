"""The numbers of a `Value`, as users get them."""

from math import inf
from typing import NamedTuple

from flint import acb

from smallq.algebra.borders import Mpmath
from smallq.algebra.precision import from_mpmath, magnitude, of_magnitude, working_precision
from smallq.numerics.approximations import Approximation, has_digits

_ERROR_BITS = 30


class Estimate(NamedTuple):
    """An mpmath complex number, and the estimate of its absolute error."""

    value: Mpmath
    error: Mpmath

    @property
    def has_digits(self) -> bool:
        """Whether it says anything. A value is 0 only if its error is far below its terms."""
        return self.error < inf and bool(
            has_digits(magnitude(self.ball), magnitude(from_mpmath(self.error)))
        )

    @property
    def ball(self) -> acb:
        """The value alone, exactly."""
        return acb(from_mpmath(self.value.real), from_mpmath(self.value.imag))


def estimate_of(found: Approximation) -> Estimate:
    import mpmath  # `expand` does without it.

    from smallq.numerics.mpmath_numbers import to_mpmath

    if not found.value.is_finite():
        return Estimate(mpmath.mpc(mpmath.nan, mpmath.nan), mpmath.inf)
    with working_precision(_ERROR_BITS):
        error = mpmath.inf if found.error == inf else to_mpmath(+of_magnitude(found.error).upper())
    return Estimate(to_mpmath(found.value), error)
