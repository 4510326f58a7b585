"""Domains whose values are a few truncated series in eps, one for each master integral.

All series of a value share one dense polynomial in z: eps is z^width, and slot i starts at z^i.
One FLINT call thus serves every master at once. With two masters A and B, the value
(1 + 2 eps) A + (3 + 4 eps) B is 1 + 3z + 2z^2 + 4z^3.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from flint import arb_poly, fmpq, fmpq_poly, fmpz

from smallq.algebra.ring import Number

Dense = TypeVar("Dense", fmpq_poly, arb_poly)
"""This is a polynomial in one variable, with rational or with ball coefficients."""

Packed = tuple[Dense, int]
"""This is the polynomial in z, and how many of its orders in eps are right."""


class UncancelledPoleError(ZeroDivisionError):
    """A value that does not vanish at eps = 0 was divided by eps."""


class PackedDomain(ABC, Generic[Dense]):
    """In a packed domain, the scalars are series in eps.

    A division by eps costs a value one of its `depth` orders.
    """

    def __init__(self, width: int, depth: int) -> None:
        self.width = width
        self.depth = depth
        self.d = self.series([4, -2])
        self._length = width * depth
        self._inverses: dict[Hashable, tuple[int, fmpq_poly]] = {}

    @abstractmethod
    def _convert(self, polynomial: fmpq_poly) -> Dense: ...

    @abstractmethod
    def _product(self, polynomial: Dense, scalar: fmpq_poly) -> Dense: ...

    @abstractmethod
    def may_vanish(self, polynomial: Dense) -> bool: ...

    @abstractmethod
    def size(self, value: Packed[Dense]) -> int: ...

    def series(self, coefficients: Sequence[Number | fmpz]) -> fmpq_poly:
        """Return the scalar with these coefficients of 1, eps, eps^2, ..."""
        spread: list[Number | fmpz] = [0] * (self.width * len(coefficients))
        spread[:: self.width] = coefficients
        return fmpq_poly(spread)

    def value(self, coefficients: Sequence[Number | fmpz]) -> Packed[Dense]:
        """Return this polynomial in eps, in the first slot."""
        return self._convert(self.series(coefficients)), self.depth

    def unit(self, slot: int) -> Packed[Dense]:
        return self._convert(fmpq_poly([0] * slot + [1])), self.depth

    def unpack(self, polynomial: Dense, slot: int, orders: int) -> Dense:
        """Return the first orders of one slot, as a polynomial in eps."""
        return type(polynomial)([polynomial[n * self.width + slot] for n in range(orders)])

    def quotient(
        self, numerator: fmpq_poly | Number, denominator: fmpq_poly | Number
    ) -> fmpq_poly | Number:
        if not isinstance(denominator, fmpq_poly):
            return numerator * (1 / fmpq(denominator))
        pole, inverse = self._inverse(denominator)
        if pole:
            raise ZeroDivisionError("division by zero at d = 4")
        return (inverse * numerator).truncate(self._length)

    def _inverse(self, scalar: fmpq_poly) -> tuple[int, fmpq_poly]:
        """Return the order of the zero of `scalar` at eps = 0, and the inverse of what remains."""
        key = (scalar.denom(), *scalar.numer().coeffs()[:: self.width])
        if key not in self._inverses:
            coefficients = scalar.coeffs()[:: self.width]
            if not scalar:
                raise ZeroDivisionError("division by zero")
            pole = next(order for order, c in enumerate(coefficients) if c)
            first, *rest = coefficients[pole:]
            inverse = [1 / first]
            for _ in range(self.depth - 1):
                inverse.append(
                    -sum(a * b for a, b in zip(rest, inverse[::-1], strict=False)) / first
                )
            self._inverses[key] = pole, self.series(inverse)
        return self._inverses[key]

    def combine(
        self,
        terms: Sequence[tuple[fmpq_poly | Number, Packed[Dense]]],
        divisor: fmpq_poly | Number,
    ) -> Packed[Dense]:
        total: Dense | None = None
        known = self.depth
        for scalar, (polynomial, orders) in terms:
            if isinstance(scalar, fmpq_poly):
                part, zeros = self._product(polynomial, scalar), 0
                # Each factor eps of the scalar gives an order back.
                while orders + zeros < known and not scalar[zeros * self.width]:
                    zeros += 1
                known = min(known, orders + zeros)
            else:
                known = min(known, orders)
                part = polynomial if scalar == 1 else polynomial * scalar
            total = part if total is None else total + part
        if total is None:
            return self._convert(fmpq_poly()), known
        if not isinstance(divisor, fmpq_poly):
            return (total if divisor == 1 else total * (1 / fmpq(divisor))), known
        pole, inverse = self._inverse(divisor)
        if pole:
            if not self.may_vanish(total.truncate(min(pole, known) * self.width)):
                raise UncancelledPoleError("a pole at d = 4 that does not cancel")
            total, known = total.right_shift(pole * self.width), max(known - pole, 0)
        return self._product(total, inverse), known


class SeriesDomain(PackedDomain[fmpq_poly]):
    """This domain has exact rational coefficients."""

    def _convert(self, polynomial: fmpq_poly) -> fmpq_poly:
        return polynomial

    def _product(self, polynomial: fmpq_poly, scalar: fmpq_poly) -> fmpq_poly:
        return polynomial.mul_low(scalar, self._length)

    def may_vanish(self, polynomial: fmpq_poly) -> bool:
        return not polynomial

    def size(self, value: Packed[fmpq_poly]) -> int:
        return self._length * (4 + int(value[0].denom().bit_length()) // 100)


class BallDomain(PackedDomain[arb_poly]):
    """This domain has balls as coefficients, at FLINT's working precision."""

    def _convert(self, polynomial: fmpq_poly) -> arb_poly:
        return arb_poly(polynomial)

    def _product(self, polynomial: arb_poly, scalar: fmpq_poly) -> arb_poly:
        return (polynomial * scalar).truncate(self._length)

    def may_vanish(self, polynomial: arb_poly) -> bool:
        return all(ball.contains(0) for ball in polynomial.coeffs())

    def size(self, value: Packed[arb_poly]) -> int:
        return 4 * self._length
