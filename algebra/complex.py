"""Exact complex numbers."""

from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, arb, fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring
from smallq.algebra.systems import simplified

if TYPE_CHECKING:
    pass


class Complex(NamedTuple):
    """This is an exact complex number."""

    real: fmpq
    imag: fmpq = fmpq(0)

    @staticmethod
    def of(value: complex) -> "Complex":
        return Complex(*(fmpq(*part.as_integer_ratio()) for part in (value.real, value.imag)))

    @staticmethod
    def as_printed(value: complex) -> "Complex":
        """Read a number as a user's float is read, so that 0.1 is 1/10."""
        decimals = (Decimal(repr(float(part))) for part in (value.real, value.imag))
        return Complex(*(fmpq(*part.as_integer_ratio()) for part in decimals))

    @staticmethod
    def of_polynomial(number: fmpq_mpoly) -> "Complex":
        """Return the number in a polynomial that holds no generator but the imaginary unit."""
        parts = {int(sum(powers)): x for powers, x in simplified(number).terms()}
        return Complex(parts.get(0, fmpq(0)), parts.get(1, fmpq(0)))

    def in_ring(self, ring: Ring) -> fmpq_mpoly:
        return ring[IMAGINARY] * self.imag + self.real if self.imag else ring.constant(self.real)

    def __complex__(self) -> complex:
        return complex(self.ball)

    def plus(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def times(self, other: "Complex") -> "Complex":
        a, b, c, d = *self, *other
        return Complex(a * c - b * d, a * d + b * c)

    def over(self, other: "Complex") -> "Complex":
        return self.times(Complex(other.real / other.norm, -other.imag / other.norm))

    def log_from_below(self) -> acb:
        """Return log(z - i0), at FLINT's working precision."""
        is_on_cut = not self.imag and self.real < 0
        return acb(arb(-self.real).log(), -arb.pi()) if is_on_cut else self.ball.log()

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imag)

    @property
    def norm(self) -> fmpq:
        return self.real**2 + self.imag**2

    @property
    def ball(self) -> acb:
        return acb(self.real, self.imag)


ZERO, ONE = Complex(fmpq(0)), Complex(fmpq(1))


Point = tuple[Complex, ...]
"""This is a value for each variable of a diagram."""
