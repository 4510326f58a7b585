"""Domains whose values are polynomials in the factors that no rule acts on."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly

from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, balanced_sum, constant_of, degrees_of
from smallq.rewrite.factors import Key


class ExactDomain:
    """Rational functions of d and the generators. With `dimension`, d is that number."""

    def __init__(self, generators: Iterable[Hashable], dimension: fmpq | None = None) -> None:
        self.ring = Ring([*generators, "d"])
        self.d = self.ring["d"] if dimension is None else self.ring.constant(dimension)
        self.zero = RationalFunction(self.ring.zero)
        self.one = RationalFunction(self.ring.one)

    def scalar(self, polynomial: fmpq_mpoly, images: Mapping[Any, Any] | None = None) -> Any:
        """A polynomial of another ring, which may hold d, as a scalar of this domain."""
        own = {} if self.d == self.ring["d"] else {"d": self.d}
        return self.ring.convert(polynomial, {**own, **(images or {})})

    def shortened(self, orders: int) -> "ExactDomain":
        return self

    def value(self, scalar: Any) -> RationalFunction:
        return (
            scalar
            if isinstance(scalar, RationalFunction)
            else RationalFunction(self.ring.one * scalar)
        )

    def quotient(self, numerator: Any, denominator: Any) -> RationalFunction:
        return (self.value(numerator) / self.value(denominator)).reduced()

    def combine(self, terms: Sequence[tuple[Any, Any]], divisor: Any) -> RationalFunction:
        # The cofactors go into the scalars, so that each long numerator is multiplied only once.
        pairs = [(c, v) if not isinstance(c, RationalFunction) else (1, v * c) for c, v in terms]
        common = self.ring.one
        for _, value in pairs:
            if value.denominator != common:
                common *= value.denominator / common.gcd(value.denominator)
        numerator = self.ring.sum(v.numerator * (common / v.denominator * c) for c, v in pairs)
        return (RationalFunction(numerator, common) / self.value(divisor)).reduced()

    def sum(self, values: Iterable[RationalFunction]) -> Any:
        return balanced_sum(values, self.zero)

    def split(self, value: RationalFunction, by: Sequence[Hashable]) -> dict[Key, Any]:
        parts = self.ring.split(value.numerator, by)
        return {key: RationalFunction(part, value.denominator) for key, part in parts.items()}

    def divided(self, value: RationalFunction, generator: Hashable) -> tuple[Any, ...]:
        """The quotient and the remainder of a division by a generator."""
        parts = divmod(value.numerator, self.ring[generator])
        return tuple(RationalFunction(part, value.denominator) for part in parts)

    def trimmed(self, value: RationalFunction) -> RationalFunction:
        return value.reduced()

    def fraction(self, value: RationalFunction) -> RationalFunction:
        return value

    def size(self, value: RationalFunction) -> int:
        return 3 * len(value)


class TruncatedDomain:
    """Polynomials in the generators and in eps = (4 - d)/2, up to eps^(depth - 1)."""

    def __init__(self, generators: Iterable[Hashable], depth: int) -> None:
        self.ring = Ring([*generators, "eps"])
        self.depth = depth
        self.zero = self.ring.zero
        self.one = self.ring.one
        self._cutoff = self.ring["eps"] ** depth
        # As a Python integer, d makes the coefficients of rules much cheaper.
        self.d = 4 - 2 * self.ring["eps"] if depth > 1 else 4
        self._inverses: dict[str, fmpq_mpoly] = {}

    def scalar(self, polynomial: fmpq_mpoly, images: Mapping[Any, Any] | None = None) -> Any:
        """A polynomial of another ring, which may hold d, as a scalar of this domain."""
        return self.trimmed(self.ring.convert(polynomial, {"d": self.d, **(images or {})}))

    def shortened(self, orders: int) -> "TruncatedDomain":
        """The same ring, with fewer orders in eps."""
        return TruncatedDomain(self.ring.generators, max(self.depth - orders, 1))

    def value(self, scalar: Any) -> Any:
        return self.one * scalar

    def quotient(self, numerator: Any, denominator: Any) -> Any:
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

    def combine(self, terms: Sequence[tuple[Any, Any]], divisor: Any) -> Any:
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

    def sum(self, values: Iterable[fmpq_mpoly]) -> Any:
        return self.ring.sum(values)

    def split(self, value: fmpq_mpoly, by: Sequence[Hashable]) -> dict[Key, Any]:
        return self.ring.split(value, by)

    def divided(self, value: fmpq_mpoly, generator: Hashable) -> tuple[Any, ...]:
        """The quotient and the remainder of a division by a generator."""
        return divmod(value, self.ring[generator])

    def trimmed(self, value: fmpq_mpoly) -> fmpq_mpoly:
        return value % self._cutoff

    def fraction(self, value: fmpq_mpoly) -> RationalFunction:
        return RationalFunction(value)

    def size(self, value: fmpq_mpoly) -> int:
        return len(value)


PolynomialDomain = ExactDomain | TruncatedDomain
