"""Domains whose values are polynomials in the factors that no rule acts on."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol, Self, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq.algebra.domain import Domain
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import (
    Key,
    Number,
    Ring,
    balanced_sum,
    common_multiple,
    constant_of,
    degrees_of,
)


class _Arithmetic(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | fmpq_mpoly | Number, /) -> Self: ...
    def __pow__(self, power: int, /) -> Self: ...


Polynomial = TypeVar("Polynomial", bound=_Arithmetic)
"""This is a FLINT polynomial, or exact in d a RationalFunction with only scalars in its
denominator.
"""


class PolynomialDomain(Domain[Polynomial | fmpq_mpoly, Polynomial], Protocol[Polynomial]):
    """In a domain of polynomials, any value and any polynomial of the `ring` is a scalar too."""

    ring: Ring
    zero: Polynomial
    one: Polynomial

    def scalar(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return a polynomial of another ring, which may hold d, in this one."""

    def value(self, scalar: Polynomial | fmpq_mpoly | Number) -> Polynomial:
        """Return a scalar as a value."""

    def shortened(self, orders: int) -> "PolynomialDomain[Polynomial]":
        """Return the same ring with so many orders in eps fewer, if it counts those."""

    def times_plus(self, first: Polynomial, second: Polynomial, added: Polynomial) -> Polynomial:
        """Return a product and one more value, which some domains do in one pass."""

    def sum(self, values: Iterable[Polynomial]) -> Polynomial:
        """Return a sum of any length, in time that is nearly linear."""

    def split(self, value: Polynomial, by: Sequence[Hashable]) -> dict[Key, Polynomial]:
        """Return the coefficient of each monomial in the generators `by`."""

    def divided(self, value: Polynomial, generator: Hashable) -> tuple[Polynomial, ...]:
        """Return the quotient and the remainder of a division by a generator."""

    def trimmed(self, value: Polynomial) -> Polynomial:
        """Return the shortest form of a product, which may have spare orders or common factors."""

    def fraction(self, value: Polynomial) -> RationalFunction:
        """Return a value as a quotient of polynomials."""


class ExactDomain:
    """This domain has the rational functions of d and the generators.

    With `dimension`, d is that number.
    """

    def __init__(self, generators: Iterable[Hashable], dimension: fmpq | None = None) -> None:
        self.ring = Ring([*generators, "d"])
        self.d = self.ring["d"] if dimension is None else self.ring.constant(dimension)
        self.zero = RationalFunction(self.ring.zero)
        self.one = RationalFunction(self.ring.one)

    def scalar(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        dimension = {} if self.d == self.ring["d"] else {"d": self.d}
        return self.ring.convert(polynomial, dimension)

    def shortened(self, orders: int) -> "ExactDomain":
        return self

    def value(self, scalar: Operand) -> RationalFunction:
        return (
            scalar
            if isinstance(scalar, RationalFunction)
            else RationalFunction(self.ring.one * scalar)
        )

    def quotient(self, numerator: Operand, denominator: Operand) -> RationalFunction:
        return (self.value(numerator) / self.value(denominator)).reduced()

    def combine(
        self, terms: Sequence[tuple[Operand, RationalFunction]], divisor: Operand
    ) -> RationalFunction:
        # The cofactors go into the scalars, so that each long numerator is multiplied only once.
        pairs: list[tuple[fmpq_mpoly | Number, RationalFunction]] = [
            (c, v) if not isinstance(c, RationalFunction) else (1, v * c) for c, v in terms
        ]
        common = common_multiple([self.ring.one, *(value.denominator for _, value in pairs)])
        numerator = self.ring.sum(v.numerator * (common / v.denominator * c) for c, v in pairs)
        return (RationalFunction(numerator, common) / self.value(divisor)).reduced()

    def times_plus(
        self, first: RationalFunction, second: RationalFunction, added: RationalFunction
    ) -> RationalFunction:
        return first * second + added if added else first * second

    def sum(self, values: Iterable[RationalFunction]) -> RationalFunction:
        return balanced_sum(values, self.zero)

    def split(self, value: RationalFunction, by: Sequence[Hashable]) -> dict[Key, RationalFunction]:
        parts = self.ring.split(value.numerator, by)
        return {key: RationalFunction(part, value.denominator) for key, part in parts.items()}

    def divided(self, value: RationalFunction, generator: Hashable) -> tuple[RationalFunction, ...]:
        parts = divmod(value.numerator, self.ring[generator])
        return tuple(RationalFunction(part, value.denominator) for part in parts)

    def trimmed(self, value: RationalFunction) -> RationalFunction:
        return value.reduced()

    def fraction(self, value: RationalFunction) -> RationalFunction:
        return value

    def size(self, value: RationalFunction) -> int:
        return 3 * len(value)


class TruncatedDomain:
    """This domain has the polynomials in the generators and in eps = (4 - d)/2, up to eps^(depth -
    1).
    """

    def __init__(self, generators: Iterable[Hashable], depth: int) -> None:
        self.ring = Ring([*generators, "eps"])
        self.depth = depth
        self.zero = self.ring.zero
        self.one = self.ring.one
        self._cutoff = self.ring["eps"] ** depth
        # As a Python integer, d makes the coefficients of rules much cheaper.
        self.d: fmpq_mpoly | int = 4 - 2 * self.ring["eps"] if depth > 1 else 4
        self._inverses: dict[str, fmpq_mpoly] = {}

    def scalar(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        return self.trimmed(self.ring.convert(polynomial, {"d": self.d}))

    def shortened(self, orders: int) -> "TruncatedDomain":
        return TruncatedDomain(self.ring.generators, max(self.depth - orders, 1))

    def value(self, scalar: fmpq_mpoly | Number) -> fmpq_mpoly:
        return self.one * scalar

    def quotient(
        self, numerator: fmpq_mpoly | Number, denominator: fmpq_mpoly | Number
    ) -> fmpq_mpoly | Number:
        if not isinstance(denominator, fmpq_mpoly):
            return numerator * (1 / fmpq(denominator))
        return self.trimmed(numerator * self._inverse(denominator))

    def _inverse(self, scalar: fmpq_mpoly) -> fmpq_mpoly:
        text = str(scalar)
        if text not in self._inverses:
            constant = scalar % self.ring["eps"]
            if not constant or degrees_of(constant):
                raise ZeroDivisionError("division by zero at d = 4")
            ratio = 1 - scalar / constant_of(constant)
            series = self.one
            for _ in range(self.depth - 1):
                series = self.trimmed(1 + ratio * series)
            self._inverses[text] = series / constant_of(constant)
        return self._inverses[text]

    def combine(
        self, terms: Sequence[tuple[fmpq_mpoly | Number, fmpq_mpoly]], divisor: fmpq_mpoly | Number
    ) -> fmpq_mpoly:
        products = [value if scalar == 1 else value * scalar for scalar, value in terms]
        total = sum(products[1:], products[0]) if products else self.zero
        if isinstance(divisor, fmpq_mpoly):
            return self.trimmed(total * self._inverse(divisor))
        is_raised = self.depth > 1 and any(
            isinstance(scalar, fmpq_mpoly) and not scalar.is_constant() for scalar, _ in terms
        )
        total = self.trimmed(total) if is_raised else total
        if not divisor:
            raise ZeroDivisionError("division by zero at d = 4")
        return total if divisor == 1 else total / divisor

    def times_plus(self, first: fmpq_mpoly, second: fmpq_mpoly, added: fmpq_mpoly) -> fmpq_mpoly:
        return first * second + added if added else first * second

    def sum(self, values: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
        return self.ring.sum(values)

    def split(self, value: fmpq_mpoly, by: Sequence[Hashable]) -> dict[Key, fmpq_mpoly]:
        return self.ring.split(value, by)

    def divided(self, value: fmpq_mpoly, generator: Hashable) -> tuple[fmpq_mpoly, ...]:
        return divmod(value, self.ring[generator])

    def trimmed(self, value: fmpq_mpoly) -> fmpq_mpoly:
        return value % self._cutoff

    def fraction(self, value: fmpq_mpoly) -> RationalFunction:
        return RationalFunction(value)

    def size(self, value: fmpq_mpoly) -> int:
        return len(value)
