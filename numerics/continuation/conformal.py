"""The conformal map of the cut plane on the unit disc."""

from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, acb_poly, fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring
from smallq.algebra.systems import simplified

if TYPE_CHECKING:
    from smallq.numerics.continuation.arithmetic import Complexes


class Complex(NamedTuple):
    """An exact complex number."""

    real: fmpq
    imag: fmpq = fmpq(0)

    @staticmethod
    def of(value: complex) -> "Complex":
        return Complex(*(fmpq(*part.as_integer_ratio()) for part in (value.real, value.imag)))

    @staticmethod
    def as_printed(value: complex) -> "Complex":
        """As a user's float is read: 0.1 is 1/10."""
        decimals = (Decimal(repr(float(part))) for part in (value.real, value.imag))
        return Complex(*(fmpq(*part.as_integer_ratio()) for part in decimals))

    @staticmethod
    def of_polynomial(number: fmpq_mpoly) -> "Complex":
        """It holds no generator but perhaps the imaginary unit."""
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

    @property
    def norm(self) -> fmpq:
        return self.real**2 + self.imag**2

    @property
    def ball(self) -> acb:
        return acb(self.real, self.imag)


ZERO, ONE = Complex(fmpq(0)), Complex(fmpq(1))
Point = tuple[Complex, ...]
"""A value for each variable of a diagram."""


class ConformalMap(NamedTuple):
    """Takes the t plane, cut outwards from 1/right and from 1/left, to |w| < 1.

    w = (u - v)/(u + v) with u = sqrt(1 - left t) and v = sqrt(1 - right t). A zero stands for
    no cut. On a cut t is t(1 + i0), which is Feynman's m^2 - i0.
    """

    right: Complex
    left: Complex = ZERO

    def __call__(self, t: Complex) -> acb:
        u, v = (_root(side.times(t)) for side in (self.left, self.right))
        return (u - v) / (u + v)

    @property
    def infinity(self) -> complex:
        """The image of t = infinity, or of its mirror image, for two cuts on the real axis."""
        if self.left == ZERO:
            return -1
        u, v = (
            abs(float(side.real / (self.right.real - self.left.real))) ** 0.5 for side in self[::-1]
        )
        return complex(u, -v) / complex(u, v)

    def on_array(self, t: "Complexes") -> "Complexes":
        """The same in double precision, for a complex NumPy array."""
        import numpy as np

        right, left = map(complex, self)
        squares = (1 - side * t for side in (left, right))
        u, v = (np.where(x.imag == 0, np.sqrt(x.real + 0j).conj(), np.sqrt(x)) for x in squares)
        return np.asarray((right - left) * t / (u + v) ** 2)

    def compose(self, coefficients: Sequence[acb]) -> list[acb]:
        """The Taylor coefficients in w of a series in t."""
        count, right, left = len(coefficients), self.right.ball, self.left.ball
        # t = 4w / (right (1 + w)^2 - left (1 - w)^2)
        ratio = 2 * (right + left) / (right - left)
        inverse = [acb(0), 4 / (right - left)]
        while len(inverse) < count:
            inverse.append(-ratio * inverse[-1] - inverse[-2])
        t, total = acb_poly(inverse), acb_poly([])
        for done, coefficient in enumerate(reversed(coefficients), start=1):
            total = (total * t.truncate(done)).truncate(done) + coefficient
        return [total[n] for n in range(count)]


def _root(product: Complex) -> acb:
    root = Complex(1 - product.real, -product.imag).ball.sqrt()
    return root if product.imag else root.conjugate()
