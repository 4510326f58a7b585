"""A derived rule as plain data: polynomials in the indices and d, a guard, and a certificate.

A row of an elimination holds for all values of its symbolic indices. It is a rule where its leading
coefficient is not zero, and all its other terms are lower in the order. Those stay lower under any
shift, unless a numerator turns into a line. So the guard keeps each symbolic numerator far enough
from zero, or else the terms that would cross have coefficients that vanish there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.ring import common_factor, content_in
from smallq.families.family import Indices
from smallq.reduction.derivation.elimination import ExactRow
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.identities import Identity

GENERIC = 1000
"""In a search, a symbolic index stands as this number or its negative, plus its shift."""


class IndexRange(NamedTuple):
    """These are the values of one index. None is no bound."""

    least: int | None
    most: int | None

    @property
    def is_fixed(self) -> bool:
        return self.least == self.most

    def holds(self, index: int) -> bool:
        return (self.least is None or self.least <= index) and (
            self.most is None or index <= self.most
        )


@dataclass(frozen=True, eq=False)
class Recurrence:
    """A recurrence says that leading * B(a) is the sum of coefficient * B(a + shift) over `terms`.

    Attributes:
        factor: This times the difference of the sides is the sum of multiplier times identity.
        multipliers: The seeds of these identities are shifts too.
    """

    ranges: tuple[IndexRange, ...]
    leading: fmpq_mpoly
    terms: Mapping[Indices, fmpq_mpoly]
    factor: fmpq_mpoly
    multipliers: Mapping[Identity, fmpq_mpoly]

    def fits(self, indices: Indices) -> bool:
        is_inside = all(map(IndexRange.holds, self.ranges, indices))
        return is_inside and bool(self.leading.subs(dict(enumerate(indices))))

    def identities_at(self, indices: Indices) -> list[Identity]:
        return [x._replace(seed=tuple(map(int.__add__, x.seed, indices))) for x in self.multipliers]


def is_symbolic(index: int) -> bool:
    return abs(index) > GENERIC // 2


def recurrence_of(row: ExactRow[Identity], leading: Indices, ordering: Ordering) -> Recurrence:
    """Return the recurrence that a row states.

    The row must have the symbols a1, a2, ... for the indices of its leading bubble.
    """
    common = common_factor(row.terms.values())
    common *= content_in([entry / common for entry in row.terms.values()])
    common *= 1 if (row.terms[leading] / common).leading_coefficient() > 0 else -1
    terms = {_less(x, leading): -entry / common for x, entry in row.terms.items() if x != leading}
    first = row.terms[leading] / common
    ranges = tuple(_range(n, index, first, terms) for n, index in enumerate(leading))
    scale = content_in([common, *row.multipliers.values()])
    return Recurrence(
        ranges,
        first,
        {
            shift: x
            for shift, x in sorted(terms.items())
            if not _is_scaleless(shift, ranges, ordering)
        },
        common / scale,
        {x._replace(seed=_less(x.seed, leading)): m / scale for x, m in row.multipliers.items()},
    )


def _less(indices: Indices, others: Indices) -> Indices:
    return tuple(map(int.__sub__, indices, others))


def _range(
    line: int, index: int, leading: fmpq_mpoly, terms: Mapping[Indices, fmpq_mpoly]
) -> IndexRange:
    """Return the values of one index for which a recurrence holds.

    A zero of the leading coefficient at the end of a range moves that end.
    """
    if not is_symbolic(index):
        return IndexRange(index, index)
    if index > 0:
        return IndexRange(next(value for value in count(1) if leading.subs({line: value})), None)
    crossings = [
        value
        for shift, coefficient in terms.items()
        for value in range(1 - shift[line], 1)
        if coefficient.subs({line: value})
    ]
    most = min(crossings, default=1) - 1
    return IndexRange(None, next(value for value in count(most, -1) if leading.subs({line: value})))


def _is_scaleless(shift: Indices, ranges: Sequence[IndexRange], ordering: Ordering) -> bool:
    """Tell whether a term is so wherever the guard holds."""
    pairs = enumerate(zip(ranges, shift, strict=True))
    return ordering.family.is_scaleless(
        tuple(n for n, (x, s) in pairs if x.most is None or x.most + s > 0)
    )
