"""Gaussian elimination in two passes: modulo a prime to find a combination, and then exactly.

The first pass takes many identities, and notes which earlier rows each one used. The second repeats
it with polynomials, on just the identities behind one row, and keeps their multipliers.
"""

import random
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq_mpoly, nmod

from smallq.derivation.lines import Indices
from smallq.rewrite.language.order import packed

PRIME = 2**61 - 1
Tag = TypeVar("Tag")
"""What a row is known by, such as its identity."""

Rank = Callable[[Indices], tuple[int, ...] | None]
"""The place of a bubble in the order, or None for one that the first pass leaves out."""


def residues(count: int) -> list[nmod]:
    """Numbers at random, but the same in every run."""
    source = random.Random(count)
    return [nmod(source.randrange(PRIME), PRIME) for _ in range(count)]


class _Step(NamedTuple, Generic[Tag]):
    """A row, the columns that were cleared from it in turn, and the one that then leads it."""

    tag: Tag
    cleared: list[int]
    leading: int | None


class Combination(NamedTuple, Generic[Tag]):
    """`terms` is the sum of each multiplier times its row."""

    terms: dict[Indices, fmpq_mpoly]
    multipliers: dict[Tag, fmpq_mpoly]


class Echelon(Generic[Tag]):
    """Rows modulo the prime, no two with the same highest bubble."""

    def __init__(self, rank: Rank) -> None:
        self._rank = rank
        self._column = cache(self._new_column)
        self._bubbles: dict[int, Indices] = {}
        self._rows: dict[int, dict[int, nmod]] = {}
        self._steps: dict[int, _Step[Tag]] = {}

    def _new_column(self, indices: Indices) -> int:
        """Zero leaves the bubble out."""
        column = packed(self._rank(indices) or ())
        self._bubbles[column] = indices
        return column

    def _reduced(
        self, tag: Tag, given: Mapping[Indices, nmod]
    ) -> tuple[_Step[Tag], dict[int, nmod]]:
        row = {self._column(indices): entry for indices, entry in given.items()}
        row.pop(0, None)
        cleared = []
        while row and (leading := max(row)) in self._rows:
            cleared.append(leading)
            multiple = -row.pop(leading)
            for column, entry in self._rows[leading].items():
                if column not in row:
                    row[column] = entry * multiple
                elif value := row[column] + entry * multiple:
                    row[column] = value
                else:
                    del row[column]
        return _Step(tag, cleared, leading if row else None), row

    def add(self, tag: Tag, given: Mapping[Indices, nmod]) -> Indices | None:
        """The bubble that the row newly leads with, if it is no combination of earlier ones."""
        step, row = self._reduced(tag, given)
        if step.leading is None:
            return None
        inverse = 1 / row.pop(step.leading)
        self._rows[step.leading] = {column: entry * inverse for column, entry in row.items()}
        self._steps[step.leading] = step
        return self._bubbles[step.leading]

    def exact_row(
        self, leading: Indices, write: Callable[[Tag], dict[Indices, fmpq_mpoly]]
    ) -> Combination[Tag]:
        """The row that leads with this bubble, with all the terms that `write` gives."""
        return self._repeated(self._steps[self._column(leading)], write)

    def exact_zero(
        self,
        tag: Tag,
        given: Mapping[Indices, nmod],
        write: Callable[[Tag], dict[Indices, fmpq_mpoly]],
    ) -> Combination[Tag] | None:
        """How the other rows cancel this one, if they do."""
        step, _ = self._reduced(tag, given)
        return self._repeated(step, write) if step.leading is None else None

    def _repeated(
        self, last: _Step[Tag], write: Callable[[Tag], dict[Indices, fmpq_mpoly]]
    ) -> Combination[Tag]:
        needed, pending = set(), list(last.cleared)
        while pending:
            if (column := pending.pop()) not in needed:
                needed.add(column)
                pending += self._steps[column].cleared
        rows: dict[int | None, Combination[Tag]] = {}
        for step in [*(x for column, x in self._steps.items() if column in needed), last]:
            terms = write(step.tag)
            row = Combination(terms, {step.tag: next(iter(terms.values())) ** 0})
            for column in step.cleared:
                row = _cleared(row, rows[column], self._bubbles[column])
            rows[step.leading] = row
        return row


def _cleared(row: Combination[Tag], pivot: Combination[Tag], indices: Indices) -> Combination[Tag]:
    """A multiple of the row less one of the pivot, without this bubble or any common factor."""
    ours, theirs = pivot.terms[indices], row.terms[indices]
    common = ours.gcd(theirs)
    ours, theirs = ours / common, theirs / common
    terms = _difference(row.terms, ours, pivot.terms, theirs)
    multipliers = _difference(row.multipliers, ours, pivot.multipliers, theirs)
    common = common_factor([*multipliers.values(), *terms.values()])
    if common.is_one():
        return Combination(terms, multipliers)
    terms = {indices: entry / common for indices, entry in terms.items()}
    return Combination(terms, {tag: entry / common for tag, entry in multipliers.items()})


def _difference(
    first: Mapping[Tag, fmpq_mpoly], a: fmpq_mpoly, second: Mapping[Tag, fmpq_mpoly], b: fmpq_mpoly
) -> dict[Tag, fmpq_mpoly]:
    total = {key: entry * a for key, entry in first.items()}
    for key, entry in second.items():
        total[key] = total[key] - entry * b if key in total else entry * -b
    return {key: entry for key, entry in total.items() if entry}


def common_factor(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    """Their greatest common divisor, with the leading coefficient 1."""
    common, *others = sorted(polynomials, key=len)
    for other in others:
        if common.is_constant():
            break
        common = common.gcd(other)
    return common / common.leading_coefficient()
