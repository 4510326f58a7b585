"""Gaussian elimination in two passes: modulo a prime to find a combination, and then exactly.

The first pass takes many identities, and notes which earlier rows each one used. The second repeats
it with polynomials, on just the identities behind one row, and keeps their multipliers.
"""

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple

from flint import fmpq_mpoly, nmod

from smallq.algebra.modular.echelon import Echelon, Tag, Taken
from smallq.algebra.ring import common_factor
from smallq.families.family import Indices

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
        self._echelon = Echelon[Indices, Tag](rank, clears_tails=False)

    def add(self, tag: Tag, given: Mapping[Indices, nmod]) -> Indices | None:
        """Return the bubble that the row newly leads with, if it is no combination of
        earlier ones.
        """
        return self._echelon.add(tag, zip(given, map(int, given.values()), strict=True))

    def exact_row(self, leading: Indices, write: Write[Tag]) -> ExactRow[Tag]:
        """Return the row that leads with this bubble."""
        tag, _, taken = self._echelon.pivots[self._echelon.column(leading)]
        return self._repeated(tag, taken, write)

    def exact_zero(
        self, tag: Tag, given: Mapping[Indices, nmod], write: Write[Tag]
    ) -> ExactRow[Tag] | None:
        """Return how the other rows cancel this one, if they do."""
        left, taken = self._echelon.reduced(zip(given, map(int, given.values()), strict=True))
        return None if left else self._repeated(tag, taken, write)

    def _repeated(self, tag: Tag, taken: Taken, write: Write[Tag]) -> ExactRow[Tag]:
        pivots, rows = self._echelon.pivots, dict[int, ExactRow[Tag]]()

        def exactly(row_tag: Tag, columns: Taken) -> ExactRow[Tag]:
            terms = write(row_tag)
            row = ExactRow(terms, {row_tag: next(iter(terms.values())) ** 0})
            for column in columns:
                row = _cleared(row, rows[column], self._echelon.unknowns[column])
            return row

        needed, pending = set(), list(taken)
        while pending:
            if (column := pending.pop()) not in needed:
                needed.add(column)
                pending += pivots[column].taken
        for column, pivot in pivots.items():
            if column in needed:
                rows[column] = exactly(pivot.tag, pivot.taken)
        return exactly(tag, taken)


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
