"""Domains whose values are a few truncated series in eps, one for each master integral.

All series of a value share one dense polynomial in z: eps is z^width, and slot i starts at z^i.
One FLINT call thus serves every master at once.
"""

from collections.abc import Sequence
from typing import Any

from flint import arb_poly, fmpq, fmpq_poly

Packed = tuple[Any, int]
"""The polynomial in z, and how many of its orders in eps are right."""


class SeriesDomain:
    """Exact rational coefficients. A division by eps costs a value one of its `depth` orders."""

    def __init__(self, width: int, depth: int) -> None:
        self.width = width
        self.depth = depth
        self.d = self.series([4, -2])
        self.zero: Packed = (self._convert(fmpq_poly()), depth)
        self._length = width * depth
        self._inverses: dict[Any, tuple[int, Any]] = {}

    def _convert(self, polynomial: fmpq_poly) -> Any:
        return polynomial

    def _product(self, polynomial: Any, scalar: fmpq_poly) -> Any:
        return polynomial.mul_low(scalar, self._length)

    def series(self, coefficients: Sequence[Any]) -> fmpq_poly:
        """The scalar with these coefficients of 1, eps, eps^2, ..."""
        spread: list[Any] = [0] * (self.width * len(coefficients))
        spread[:: self.width] = coefficients
        return fmpq_poly(spread)

    def unit(self, slot: int) -> Packed:
        return self._convert(fmpq_poly([0] * slot + [1])), self.depth

    def unpack(self, value: Packed) -> list[list[Any]]:
        """For each slot, the coefficients of 1, eps, eps^2, ... that are right."""
        polynomial, known = value
        return [
            [polynomial[order * self.width + slot] for order in range(known)]
            for slot in range(self.width)
        ]

    def quotient(self, numerator: Any, denominator: Any) -> Any:
        if not isinstance(denominator, fmpq_poly):
            return numerator * (1 / fmpq(denominator))
        pole, inverse = self._inverse(denominator)
        if pole:
            raise ZeroDivisionError("division by zero at d = 4")
        return (inverse * numerator).truncate(self._length)

    def _inverse(self, scalar: fmpq_poly) -> tuple[int, Any]:
        """The order of the zero of `scalar` at eps = 0, and the inverse of what remains."""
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

    def combine(self, terms: Sequence[tuple[Any, Packed]], divisor: Any) -> Packed:
        total, known = None, self.depth
        for scalar, (polynomial, orders) in terms:
            if orders < known:
                known = orders
            if type(scalar) is fmpq_poly:
                part = self._product(polynomial, scalar)
            else:
                part = polynomial if scalar == 1 else polynomial * scalar
            total = part if total is None else total + part
        if total is None:
            return self.zero
        if type(divisor) is not fmpq_poly:
            return (total if divisor == 1 else total * (1 / fmpq(divisor))), known
        pole, inverse = self._inverse(divisor)
        if pole:
            dropped = total.truncate(min(pole, known) * self.width)
            if not all(map(self._may_vanish, dropped.coeffs())):
                raise ZeroDivisionError("a pole at d = 4 that does not cancel")
            total, known = total.right_shift(pole * self.width), max(known - pole, 0)
        return self._product(total, inverse), known

    def _may_vanish(self, coefficient: Any) -> bool:
        return not coefficient

    def size(self, value: Packed) -> int:
        return self._length * (4 + int(value[0].denom().bit_length()) // 100)


class BallDomain(SeriesDomain):
    """The same with balls as coefficients, at FLINT's working precision."""

    def _convert(self, polynomial: fmpq_poly) -> Any:
        return arb_poly(polynomial)

    def _product(self, polynomial: Any, scalar: fmpq_poly) -> Any:
        return (polynomial * scalar).truncate(self._length)

    def _may_vanish(self, coefficient: Any) -> bool:
        return bool(coefficient.contains(0))

    def size(self, value: Packed) -> int:
        return 4 * self._length
