"""Gaussian elimination in two passes: modulo a prime to find a combination, and then exactly.

The first pass takes many identities, and notes which earlier rows each one used. The second repeats
it with polynomials, on just the identities behind one row, and keeps their multipliers.
"""

from bisect import insort
from collections.abc import Callable, Collection, Mapping
from itertools import chain
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq_mpoly, nmod

from smallq.algebra.modular.arrays import SparseRows
from smallq.algebra.modular.echelon import NO_UNKNOWN, Echelon
from smallq.algebra.ring import common_factor
from smallq.families.family import Indices

Tag = TypeVar("Tag")
"""A tag is what a row is known by, such as its identity."""

Rank = Callable[[Indices], tuple[int, ...] | None]
"""This is the place of a bubble in the order, or None for one that the first pass leaves out."""

Write = Callable[[Tag], dict[Indices, fmpq_mpoly]]
"""This gives a row exactly, with all its terms."""


class ExactRow(NamedTuple, Generic[Tag]):
    """This is a row with exact coefficients.

    `terms` is the sum of each multiplier times its row.
    """

    terms: dict[Indices, fmpq_mpoly]
    multipliers: dict[Tag, fmpq_mpoly]


class TwoPasses(Generic[Tag]):
    def __init__(self, rank: Rank) -> None:
        # A row that is reduced no further than it must be needs fewer others in the second pass.
        self._echelon, self._rank = Echelon(clears_tails=False), rank
        self._bubbles: list[Indices] = []
        self._numbers: dict[Indices, int] = {}
        self._ranked: list[tuple[tuple[int, ...], int]] = []
        self._pivots: list[tuple[Tag, Indices]] = []
        self._pivot_with: dict[Indices, int] = {}

    def _numbered(self, rows: Collection[Mapping[Indices, nmod]]) -> SparseRows:
        known = len(self._bubbles)
        for indices in chain.from_iterable(rows):
            if indices not in self._numbers:
                self._numbers[indices] = number = len(self._bubbles)
                self._bubbles.append(indices)
                if (rank := self._rank(indices)) is not None:
                    insort(self._ranked, (rank, number))
        if len(self._bubbles) > known:
            order = [*map(itemgetter(1), reversed(self._ranked))]
            self._echelon.order_unknowns(order, len(self._bubbles))
        columns = [[self._numbers[indices] for indices in row] for row in rows]
        return SparseRows.of(columns, (map(int, row.values()) for row in rows))

    def add(self, rows: Mapping[Tag, Mapping[Indices, nmod]]) -> list[Indices]:
        """Return the bubble that each row newly leads with, if it is no combination of others."""
        leads, count = self._echelon.add(self._numbered(rows.values())).tolist(), len(self._pivots)
        for tag, lead in zip(rows, leads, strict=True):
            if lead != NO_UNKNOWN:
                self._pivot_with[self._bubbles[lead]] = len(self._pivots)
                self._pivots.append((tag, self._bubbles[lead]))
        return [leading for _, leading in self._pivots[count:]]

    def exact_row(self, leading: Indices, write: Write[Tag]) -> ExactRow[Tag]:
        """Return the row that leads with this bubble."""
        pivot = self._pivot_with[leading]
        return self._repeated(self._pivots[pivot][0], pivot, write)

    def exact_zero(
        self, tag: Tag, given: Mapping[Indices, nmod], write: Write[Tag]
    ) -> ExactRow[Tag] | None:
        """Return how the other rows cancel this one, if they do."""
        left = self._echelon.reduced(self._numbered([given]))
        return None if len(left.unknowns) else self._repeated(tag, len(self._pivots), write)

    def _repeated(self, tag: Tag, last: int, write: Write[Tag]) -> ExactRow[Tag]:
        behind, pending = dict[int, list[int]](), [last]
        while pending:
            if (pivot := pending.pop()) not in behind:
                behind[pivot] = self._echelon.pivots_behind(pivot)
                pending += behind[pivot]
        rows = dict[int, ExactRow[Tag]]()
        for pivot, earlier in sorted(behind.items()):
            terms = write(row_tag := tag if pivot == last else self._pivots[pivot][0])
            rows[pivot] = ExactRow(terms, {row_tag: next(iter(terms.values())) ** 0})
            for other in earlier:
                rows[pivot] = _cleared(rows[pivot], rows[other], self._pivots[other][1])
        return rows[last]


def _cleared(row: ExactRow[Tag], pivot: ExactRow[Tag], indices: Indices) -> ExactRow[Tag]:
    """Return a multiple of the row less one of the pivot, without this bubble or any
    common factor.
    """
    ours, theirs = pivot.terms[indices], row.terms[indices]
    common = ours.gcd(theirs)
    ours, theirs = ours / common, theirs / common
    terms = _difference(row.terms, ours, pivot.terms, theirs)
    multipliers = _difference(row.multipliers, ours, pivot.multipliers, theirs)
    common = common_factor([*multipliers.values(), *terms.values()])
    if common.is_one():
        return ExactRow(terms, multipliers)
    terms = {indices: entry / common for indices, entry in terms.items()}
    return ExactRow(terms, {tag: entry / common for tag, entry in multipliers.items()})


def _difference(
    first: Mapping[Tag, fmpq_mpoly], a: fmpq_mpoly, second: Mapping[Tag, fmpq_mpoly], b: fmpq_mpoly
) -> dict[Tag, fmpq_mpoly]:
    total = {key: entry * a for key, entry in first.items()}
    for key, entry in second.items():
        total[key] = total[key] - entry * b if key in total else entry * -b
    return {key: entry for key, entry in total.items() if entry}
