"""Adds up the rows of a table, as far as their factors are single terms of a polynomial."""

from collections.abc import Sequence
from math import prod
from struct import Struct

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.reading.expressions.algebra import Scalar
from smallq.reading.expressions.nodes import TableRow

_BITS = 64


class Monomials:
    """`values` has that of each factor, or None if it is no scalar by itself.

    The exponents of a factor are packed into one integer, so that a product is a sum of those.
    """

    def __init__(self, ring: Ring, values: Sequence[Scalar | None]) -> None:
        terms = {
            place: ring.zero + x
            for place, x in enumerate(values)
            if isinstance(x, fmpq) or (isinstance(x, fmpq_mpoly) and len(x) <= 1)
        }
        degrees = {place: degrees_of(term) for place, term in terms.items()}
        held = {generator for own in degrees.values() for generator in own}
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
        """The same sum in fewer rows. Each has a polynomial, and only the other factors."""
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
