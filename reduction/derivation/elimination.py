"""Gaussian elimination in two passes: modulo a prime to find a combination, and then exactly.

The first pass takes many identities, and notes which of them make up each row. The second finds the
multipliers of just those as polynomials, from the condition that all higher terms cancel.
"""

from bisect import insort
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq_mpoly, nmod

from smallq.algebra.modular.arrays import SparseRows
from smallq.algebra.modular.echelon import NO_UNKNOWN, Echelon
from smallq.algebra.null_vector import null_vector
from smallq.algebra.ring import balanced_sum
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
        self._echelon, self._rank = Echelon(clears_tails=False), cache(rank)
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
        """Return the row that leads with this integral."""
        tags = [self._pivots[n][0] for n in self._echelon.given_behind(self._pivot_with[leading])]
        return self._combined(tags, write, self._rank(leading) or ())

    def exact_zero(
        self, tag: Tag, given: Mapping[Indices, nmod], write: Write[Tag]
    ) -> ExactRow[Tag] | None:
        """Return how the other rows cancel this one, if they do."""
        left = self._echelon.reduced(self._numbered([given]))
        if len(left.unknowns):
            return None
        tags = [self._pivots[n][0] for n in left.multiples.nonzero()[0]]
        return self._combined([*tags, tag], write, ())

    def _combined(
        self, tags: Sequence[Tag], write: Write[Tag], highest: tuple[int, ...]
    ) -> ExactRow[Tag]:
        """Return the sum of multiples of these rows that has no term above the highest."""
        rows, columns = [*map(write, tags)], dict[Indices, dict[int, fmpq_mpoly]]()
        for number, row in enumerate(rows):
            for indices, entry in row.items():
                columns.setdefault(indices, {})[number] = entry
        higher = [x for x in columns if (self._rank(x) or ()) > highest]
        one = next(iter(rows[-1].values())) ** 0
        multipliers = null_vector([*map(columns.pop, higher)], len(rows), one)
        sums = (
            (indices, balanced_sum((multipliers[n] * x for n, x in column.items()), one * 0))
            for indices, column in columns.items()
        )
        return ExactRow(
            {indices: x for indices, x in sums if x}, dict(zip(tags, multipliers, strict=True))
        )
