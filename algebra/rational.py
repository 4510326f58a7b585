"""Quotients of FLINT polynomials, and their Laurent series."""

from collections.abc import Hashable, Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Generator, Number, Ring, common_multiple, generators_of, terms_of


class RationalFunction:
    """This is a quotient with a monic denominator. Only `reduced` cancels all common factors."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly | None = None) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif not denominator:
            raise ZeroDivisionError("division by zero")
        elif (leading := denominator.leading_coefficient()) != 1:
            numerator, denominator = numerator / leading, denominator / leading
        self.numerator: fmpq_mpoly = numerator
        self.denominator: fmpq_mpoly = denominator

    def reduced(self) -> "RationalFunction":
        if self.denominator.is_one():
            return self
        common = self.numerator.gcd(self.denominator)
        if common.is_one():
            return self
        return RationalFunction(self.numerator / common, self.denominator / common)

    def into(
        self, ring: Ring, images: Mapping[Generator, fmpq_mpoly | Number] | None = None
    ) -> "RationalFunction":
        return RationalFunction(
            ring.convert(self.numerator, images), ring.convert(self.denominator, images)
        )

    def _coerce(self, other: "Operand") -> "RationalFunction":
        if isinstance(other, RationalFunction):
            return other
        return RationalFunction(self.numerator.context().constant(0) + other)

    def __add__(self, other: "Operand") -> "RationalFunction":
        other = self._coerce(other)
        if self.denominator == other.denominator:
            return RationalFunction(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = other.denominator / common, self.denominator / common
        return RationalFunction(
            self.numerator * mine + other.numerator * theirs, self.denominator * mine
        )

    __radd__ = __add__

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(-self.numerator, self.denominator)

    def __sub__(self, other: "Operand") -> "RationalFunction":
        return self + -self._coerce(other)

    def __rsub__(self, other: "Operand") -> "RationalFunction":
        return -self + self._coerce(other)

    def __mul__(self, other: "Operand") -> "RationalFunction":
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator * other, self.denominator)
        return RationalFunction(
            self.numerator * other.numerator, self.denominator * other.denominator
        )

    __rmul__ = __mul__

    def __truediv__(self, other: "Operand") -> "RationalFunction":
        divisor = self._coerce(other)
        above = (
            self.numerator if divisor.denominator.is_one() else self.numerator * divisor.denominator
        )
        return RationalFunction(above, self.denominator * divisor.numerator)

    def __rtruediv__(self, other: "Operand") -> "RationalFunction":
        return self._coerce(other) / self

    def __pow__(self, power: int) -> "RationalFunction":
        if power < 0:
            return RationalFunction(self.denominator**-power, self.numerator**-power)
        return RationalFunction(self.numerator**power, self.denominator**power)

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __len__(self) -> int:
        return len(self.numerator)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operand) and not self - other

    __hash__ = None  # type: ignore[assignment]

    def __reduce__(self) -> tuple[object, ...]:
        # FLINT's polynomials cannot be sent to another process, but their terms can.
        sides = [list(terms_of(side)) for side in (self.numerator, self.denominator)]
        return _from_terms, (generators_of(self.numerator), *sides)

    def __repr__(self) -> str:
        return f"({self.numerator})/({self.denominator})"


Operand = RationalFunction | fmpq_mpoly | Number


def over_one_divisor(
    fractions: Mapping[Generator, RationalFunction], one: fmpq_mpoly
) -> tuple[dict[Generator, fmpq_mpoly], fmpq_mpoly]:
    """Return the numerators of some fractions, over their least common denominator."""
    common = common_multiple([one, *(x.denominator for x in fractions.values())])
    return {key: x.numerator * (common / x.denominator) for key, x in fractions.items()}, common


def _from_terms(
    generators: Sequence[Hashable], *sides: Sequence[tuple[Mapping[Hashable, int], fmpq]]
) -> RationalFunction:
    ring = Ring(generators)
    return RationalFunction(*(ring.sum(ring.monomial(x) * c for x, c in side) for side in sides))


class LaurentSeries:
    """`series[n]` is the coefficient of variable^n. It is zero below `series.lowest`."""

    def __init__(self, function: RationalFunction, variable: Hashable) -> None:
        ring = Ring(generators_of(function.numerator))

        def powers(polynomial: fmpq_mpoly) -> tuple[int, dict[int, fmpq_mpoly]]:
            parts = {n: part for (n,), part in ring.split(polynomial, [variable]).items()}
            lowest = min(parts, default=0)
            return lowest, {n - lowest: part for n, part in parts.items()}

        (above, self._numerator), (below, self._denominator) = map(
            powers, (function.numerator, function.denominator)
        )
        self.lowest = above - below
        self._zero = RationalFunction(ring.zero)
        self._known: list[RationalFunction] = []

    def __getitem__(self, power: int) -> RationalFunction:
        known = self._known
        while len(known) <= power - self.lowest:
            rest = self._zero + self._numerator.get(len(known), 0)
            for n, part in self._denominator.items():
                if 0 < n <= len(known):
                    rest = rest - known[-n] * part
            known.append((rest / self._denominator[0]).reduced())
        return known[power - self.lowest] if power >= self.lowest else self._zero
