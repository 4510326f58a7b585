"""Arithmetic on what users type, with a bound on how large it may grow."""

from collections.abc import Sequence
from math import comb, prod
from struct import Struct

from flint import fmpq, fmpq_mpoly, fmpz

from smallq import limits
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.reading.expressions.nodes import TableRow
from smallq.runtime.errors import InputError

Scalar = fmpq | fmpq_mpoly | RationalFunction
"""This is a rational number, a polynomial or a RationalFunction: the simplest that will do."""

_MOST_BITS = 4 * limits.NUMBER_DIGITS
_MOST_BITS_IN_ALL = 2 * 10**9
_MOST_PRODUCTS = 50 * limits.TERMS
_SHORT = 10


def _parts(value: Scalar) -> list[fmpq_mpoly]:
    if isinstance(value, RationalFunction):
        return [value.numerator, value.denominator]
    return [] if isinstance(value, fmpq) else [value]


def _too_long() -> InputError:
    return InputError(f"multiplied out, this would pass the limit of {limits.TERMS} terms")


def _check_degree(degree: int | fmpz) -> None:
    if degree > limits.EXPONENT:
        raise InputError(f"a power of {degree} is past the limit of {limits.EXPONENT}")


def multiply(left: Scalar, right: Scalar) -> Scalar:
    sides = list(zip(_parts(left), _parts(right), strict=False))
    for a, b in sides:
        # A long sum times a short one is soon done, and most of its terms may merge.
        if (pairs := len(a) * len(b)) > limits.TERMS and min(len(a), len(b)) > _SHORT:
            box = prod(int(x + y + 1) for x, y in zip(a.degrees(), b.degrees(), strict=True))
            if box > limits.TERMS or pairs > _MOST_PRODUCTS:
                raise _too_long()
    product = left * right
    for (a, b), part in zip(sides, _parts(product), strict=False):
        if len(part) > max(limits.TERMS, len(a), len(b)):
            raise _too_long()
    return product


def raise_to(base: Scalar, exponent: int) -> Scalar:
    count = abs(exponent)
    _check_degree(count)
    numbers = [base] if isinstance(base, fmpq) else [c for p in _parts(base) for c in p.coeffs()]
    bits = count * (max((c.height_bits() for c in numbers), default=0) + len(numbers).bit_length())
    if bits > _MOST_BITS:
        raise InputError(f"a power would have more than {limits.NUMBER_DIGITS} digits")
    for part in _parts(base):
        if len(part) > 1:
            box = prod(int(degree) * count + 1 for degree in part.degrees())
            terms = min(box, comb(len(part) + count - 1, count))
            if terms > limits.TERMS or terms * bits > _MOST_BITS_IN_ALL:
                raise _too_long()
        _check_degree(part.total_degree() * count // 2)
    return (base if exponent >= 0 else invert(base)) ** count


def invert(value: Scalar) -> Scalar:
    if not value:
        raise InputError("division by zero")
    if isinstance(value, fmpq):
        return 1 / value
    return (value if isinstance(value, RationalFunction) else RationalFunction(value)) ** -1


def check_degrees(value: RationalFunction) -> RationalFunction:
    for part in _parts(value):
        _check_degree(max(part.degrees(), default=0))
    return value


_BITS = 64


class Monomials:
    """These are the terms of a long sum, as a table of powers of its factors.

    `values` has that of each factor, or None if it is no scalar by itself.

    The exponents of a factor are packed into one integer, so that a product is a sum of those.
    """

    def __init__(self, ring: Ring, values: Sequence[Scalar | None]) -> None:
        terms = {
            place: ring.zero + x
            for place, x in enumerate(values)
            if isinstance(x, fmpq) or (isinstance(x, fmpq_mpoly) and len(x) <= 1)
        }
        degrees = {place: degrees_of(term) for place, term in terms.items()}
        held = {generator for found in degrees.values() for generator in found}
        self._ring, self._narrow = ring, Ring(g for g in ring.generators if g in held)
        self._layout, index = Struct(f"<{len(held)}Q"), self._narrow.index
        self._powers = [
            sum(power << _BITS * index[g] for g, power in degrees.get(place, {}).items())
            for place in range(len(values))
        ]
        self._numbers = [constant_of(terms.get(place, ring.one)) for place in range(len(values))]
        self._scaled = {place for place, number in enumerate(self._numbers) if number != 1}
        self._others = set(range(len(values))) - terms.keys()

    def grouped(
        self, rows: Sequence[TableRow]
    ) -> list[tuple[Scalar, tuple[int, ...], Sequence[list[TableRow]]]]:
        """Return the same sum in fewer rows. Each has a polynomial, and only the other factors."""
        power, others, scaled = self._powers.__getitem__, self._others, self._scaled
        groups: dict[tuple[int, ...], dict[int, int | fmpq]] = {}
        found: list[tuple[Scalar, tuple[int, ...], Sequence[list[TableRow]]]] = []
        for number, places, sums in rows:
            if not scaled.isdisjoint(places):
                number = prod(map(self._numbers.__getitem__, places), start=fmpq(number))
            rest = () if others.isdisjoint(places) else tuple([n for n in places if n in others])
            key = sum(map(power, places))
            if sums:
                found.append((self._polynomial({key: number}), rest, sums))
            elif (terms := groups.get(rest)) is None:
                groups[rest] = {key: number}
            else:
                terms[key] = terms[key] + number if key in terms else number
        return found + [(self._polynomial(terms), rest, ()) for rest, terms in groups.items()]

    def _polynomial(self, terms: dict[int, int | fmpq]) -> Scalar:
        if not any(terms):
            return fmpq(terms[0])
        unpack, size = self._layout.unpack, self._layout.size
        powers = (unpack(key.to_bytes(size, "little")) for key in terms)
        found = self._narrow.context.from_dict(dict(zip(powers, terms.values(), strict=True)))
        return found.project_to_context(self._ring.context)
