"""The Laurent coefficients of a function, from its values on a small circle.

The K places are r exp(2 pi i j/K). A Fourier transform gives K coefficients, each off by r^K times
a later one (compare AMFlow, arXiv:2201.11669).

>>> circle = Circle(range(-1, 2), radius_bits=20, precision=120)
>>> values = [1 / x + 3 + 2 * x for x in circle.places]
>>> [round(float(x.real)) for x in circle.coefficients(values).values()]
[1, 3, 2]
"""

from collections.abc import Sequence
from math import ceil
from typing import TypeVar

from flint import acb, acb_poly, arb, fmpq

from smallq.algebra.precision import working_precision
from smallq.algebra.ring import Number
from smallq.numerics.tuning import GROWTH_BITS_IN_EPS, LEAST_RADIUS_BITS

Sample = TypeVar("Sample", acb, acb_poly)


def radius_bits(powers: range, bits: int) -> int:
    """Return -log2 of a radius that gives these coefficients to so many bits."""
    return max(ceil(bits / len(powers)) + GROWTH_BITS_IN_EPS, LEAST_RADIUS_BITS)


class Circle:
    """This is a circle of points, whose values give the Laurent coefficients of a function.

    The function has no power below the first of these. Without a radius it has just a value.

    One that `is_real` on the real axis has conjugate values below it, so it gets no places there.
    """

    def __init__(
        self, powers: range, radius_bits: int | None, precision: int, is_real: bool = False
    ) -> None:
        self.powers, self.precision, self._is_real = powers, precision, is_real
        count = len(powers) // 2 + 1 if is_real else len(powers)
        with working_precision(precision):
            turns = (acb(fmpq(2 * n, len(powers))).exp_pi_i() for n in range(count))
            radius = arb(0) if radius_bits is None else arb(2) ** -radius_bits
            self.places = [(turn * radius).mid() for turn in turns]
        copies = (2 if is_real and 0 < 2 * n < len(powers) else 1 for n in range(count))
        self._shares = [fmpq(n, len(powers)) for n in copies]

    def dimensions(self, base: Number) -> list[acb]:
        """Return d = base - 2 eps at each of its places."""
        with working_precision(4 * self.precision):
            return [(base - 2 * x).mid() for x in self.places]

    def coefficients(self, values: Sequence[Sample]) -> dict[int, Sample]:
        found = {}
        with working_precision(self.precision):
            for n in self.powers:
                total: Sample = values[0] * 0
                for x, place, share in zip(values, self.places, self._shares, strict=True):
                    total += x * (place**-n * share)
                found[n] = _real_part(total) if self._is_real else total
        return found


def _real_part(value: Sample) -> Sample:
    if isinstance(value, acb):
        return acb(value.real)
    return acb_poly([x.real for x in value.coeffs()])
