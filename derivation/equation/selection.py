"""Finds the masters of a family, and the few identities that reduce what is wanted to them.

This is Laporta's algorithm (hep-ph/0102033) modulo a prime, one sector at a time from the top down.

1. What is wanted becomes one random combination of integrals.
2. In its highest sector, identities are eliminated without the terms of lower sectors. Seeds with
   more dots and numerators are added until only masters are left of the combination.
3. The derivatives of those masters join the combination, and step 2 is repeated until no new
   master turns up.
4. The identities that took part are kept. Their terms in lower sectors are the new combination.

A simple integral counts as a master if seeds that reach past it leave it alone. If that is wrong,
the equation is larger than it need be, but still right.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import combinations_with_replacement, product
from operator import add
from typing import NamedTuple

from smallq.derivation.elimination import PRIME
from smallq.derivation.equation.family import Combination, Propagators
from smallq.derivation.equation.residues import residue
from smallq.derivation.equation.sectors import Sectors
from smallq.derivation.lines import Indices, Sector, sector_of
from smallq.rewrite.language.order import packed
from smallq.rewrite.stages import Stage, stage
from smallq.strategies.budget import Budget

_Size = tuple[int, int]
"""Dots and numerators."""

_Row = dict[int, int]


class Identity(NamedTuple):
    """The identity of the family with this number at a seed. An image says that it is the seed."""

    seed: Indices
    kind: int | Indices


class Chosen(NamedTuple):
    sector: Sector
    masters: list[Indices]
    identities: list[Identity]


def size_of(indices: Indices) -> _Size:
    return sum(x - 1 for x in indices if x > 0), -sum(x for x in indices if x < 0)


def select(family: Propagators, wanted: Combination, budget: Budget) -> list[Chosen]:
    """The lowest sector first."""
    with stage("choosing identities in sector") as sectors:
        return _Selection(family, budget).run(wanted, sectors)


class _Selection:
    def __init__(self, family: Propagators, budget: Budget) -> None:
        self.family, self.sectors, self.spend = family, Sectors(family, budget), budget.spend
        self._templates = [
            [(line, shift, residue(weight)) for line, shift, weight in terms]
            for terms in family.identities
        ]
        self._random = random.Random(0)

    def terms(self, identity: Identity) -> Iterator[tuple[Indices, int]]:
        seed, kind = identity
        if not isinstance(kind, int):
            yield from ((seed, 1), (kind, -1))
            return
        for line, shift, weight in self._templates[kind]:
            if line is None or seed[line]:
                yield tuple(map(add, seed, shift)), weight if line is None else weight * seed[line]

    def mixed(self, combinations: Iterable[Combination]) -> Iterator[tuple[Indices, int]]:
        for combination in combinations:
            multiple = self._random.randrange(PRIME)
            yield from ((indices, residue(x) * multiple) for indices, x in combination.items())

    def run(self, wanted: Combination, sectors: Stage) -> list[Chosen]:
        pending: dict[Sector, dict[Indices, int]] = {}

        def push(terms: Iterable[tuple[Indices, int]], but: Sector | None = None) -> None:
            for indices, weight in terms:
                if (sector := sector_of(indices)) != but and not self.sectors.is_zero(sector):
                    own = pending.setdefault(sector, {})
                    own[indices] = (own.get(indices, 0) + weight) % PRIME

        push(self.mixed([wanted]))
        chosen = []
        while pending:
            sector = max(pending, key=lambda x: (len(x), x))
            if weights := [term for term in pending.pop(sector).items() if term[1]]:
                sectors.advance()
                masters, used = _Cut(self, sector).reduced(weights)
                chosen.append(Chosen(sector, masters, list(used)))
                for identity, multiple in used.items():
                    push(((x, -multiple * w) for x, w in self.terms(identity)), sector)
        return chosen[::-1]


class _Cut:
    """The identities of one sector in echelon form. A column is a place in the order."""

    def __init__(self, selection: _Selection, sector: Sector) -> None:
        self._selection, self._sector = selection, sector
        self._columns: dict[Indices, int] = {}
        self._integrals: dict[int, Indices] = {}
        self._rows: dict[int, list[tuple[int, int]]] = {}
        self._steps: dict[int, tuple[Identity, int, _Row]] = {}
        self._sizes: set[_Size] = set()

    def _row(self, terms: Iterable[tuple[Indices, int]]) -> _Row:
        row, columns = _Row(), self._columns
        for indices, weight in terms:
            if (column := columns.get(indices)) is None:
                column = columns[indices] = self._new_column(indices)
            if column:
                row[column] = row.get(column, 0) + weight
        return row

    def _new_column(self, indices: Indices) -> int:
        """The highest integral has the least. Zero is for the lower sectors."""
        if sector_of(indices) != self._sector:
            return 0
        dots, numerators = size_of(indices)
        size = dots + numerators
        column = -packed([size, numerators, max(indices), *[size + 1 - x for x in indices]])
        self._integrals[column] = indices
        return column

    def _eliminate(self, row: _Row) -> tuple[_Row, _Row]:
        """What is left of a row, highest first, and the multiple of each row taken from it."""
        heap, rows, left, taken = list(row), self._rows, _Row(), _Row()
        heapify(heap)
        operations = len(heap)
        while heap:
            column = heappop(heap)
            if not (entry := row[column] % PRIME):
                continue
            if (pivot := rows.get(column)) is None:
                left[column] = entry
                continue
            taken[column] = entry
            operations += len(pivot)
            for other, value in pivot:
                if other in row:
                    row[other] -= entry * value
                else:
                    row[other] = -entry * value
                    heappush(heap, other)
        self._selection.spend(operations)
        return left, taken

    def _add(self, identity: Identity) -> None:
        left, taken = self._eliminate(self._row(self._selection.terms(identity)))
        if left:
            leading = next(iter(left))
            inverse = pow(left.pop(leading), -1, PRIME)
            self._rows[leading] = [(column, x * inverse % PRIME) for column, x in left.items()]
            self._steps[leading] = identity, inverse, taken

    def _seeds(self, dots: int, numerators: int) -> Iterator[Indices]:
        lines, sector = range(len(self._selection.family.masses)), self._sector
        others = [n for n in lines if n not in sector]
        raised = combinations_with_replacement(sector, dots)
        for up, down in product(raised, combinations_with_replacement(others, numerators)):
            yield tuple(1 + up.count(n) if n in sector else -down.count(n) for n in lines)

    def _add_seeds(self, size: _Size) -> None:
        self._sizes.add(size)
        dots, numerators = size
        for seed in self._seeds(dots + 1, 0) if not numerators else ():
            self._add_symmetries(seed)
        for seed in self._seeds(dots, numerators):
            for kind in range(len(self._selection.family.identities)):
                self._add(Identity(seed, kind))

    def _add_symmetries(self, seed: Indices) -> None:
        if (image := max(self._selection.sectors.images(seed))) != seed:
            self._add(Identity(seed, image))

    def _missing(self, integrals: Sequence[Indices]) -> _Size | None:
        """The next seeds, unless all these integrals count as masters."""
        sizes = set(map(size_of, integrals))
        below = {(r, s) for a, b in sizes for r in range(a + 1) for s in range(b + 1)}
        beyond = {(r, s) for a, b in sizes for r in range(max(a, 1) + 1) for s in range(b + 2)}
        missing = below - self._sizes or beyond - self._sizes
        return min(missing, key=lambda x: (sum(x), x[1]), default=None)

    def reduced(
        self, weights: Sequence[tuple[Indices, int]]
    ) -> tuple[list[Indices], dict[Identity, int]]:
        """The masters, and the multiple of each identity that leaves only them."""
        selection, masters = self._selection, list[Indices]()
        self._add_symmetries(next(self._seeds(0, 0)))
        while True:
            derivatives = selection.mixed(map(selection.family.derivative, masters))
            left, taken = self._eliminate(self._row([*weights, *derivatives]))
            found = [self._integrals[column] for column in reversed(left)]
            if size := self._missing(found):
                self._add_seeds(size)
                masters = []
            elif not set(found) <= set(masters):
                masters = found
            else:
                return masters, self._multiples(taken)

    def _multiples(self, taken: _Row) -> dict[Identity, int]:
        """A combination of the rows, in the identities that they were made of."""
        used = {}
        for leading, (identity, inverse, earlier) in reversed(self._steps.items()):
            if multiple := taken.get(leading, 0) * inverse % PRIME:
                used[identity] = multiple
                for column, entry in earlier.items():
                    taken[column] = taken.get(column, 0) - multiple * entry
        return used
