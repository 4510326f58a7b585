"""Finds the masters of a family, and the few identities that reduce what is wanted to them.

This is Laporta's algorithm (hep-ph/0102033) modulo a prime, one sector at a time from the top down.

1. What is wanted becomes one random combination of integrals.
2. In its highest sector, identities are eliminated without the terms of lower sectors. Seeds with
   more dots and numerators are added until only masters are left of the combination.
3. For an equation, the derivatives of those masters join the combination, and step 2 is repeated
   until no new master turns up.
4. The identities that took part are kept. Their terms in lower sectors, and those of the
   derivatives, are the new combination.

A simple integral counts as a master if seeds that reach past it leave it alone. If that is wrong,
the equation is larger than it need be, but still right. In a plain reduction the dots of a master
go on the lines that come first in their standard order, so that it is the same in every family.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement, product
from operator import add
from typing import NamedTuple

from smallq.algebra.modular.echelon import Echelon
from smallq.algebra.modular.points import PRIME, residue
from smallq.families.family import Combination, Indices, Sector, sector_of
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import Relabelling
from smallq.reduction.elimination.relations import Relations
from smallq.runtime.budget import Budget
from smallq.runtime.stages import Stage, stage

_Size = tuple[int, int]
"""The size of a seed counts its dots and its numerators."""


class SeededIdentity(NamedTuple):
    """This is the identity of the family with this number at a seed.

    An image says that it is the seed.
    """

    seed: Indices
    kind: int | Indices


class Chosen(NamedTuple):
    sector: Sector
    masters: list[Indices]
    identities: list[SeededIdentity]
    relabellings: dict[SeededIdentity, Relabelling]


def size_of(indices: Indices) -> _Size:
    return sum(x - 1 for x in indices if x > 0), -sum(x for x in indices if x < 0)


def select(
    relations: Relations, wanted: Combination, budget: Budget, is_for_equation: bool
) -> list[Chosen]:
    """Return the lowest sector first."""
    with stage("choosing identities in sector") as sectors:
        return _Selection(relations, budget, is_for_equation).run(wanted, sectors)


class _Selection:
    def __init__(self, relations: Relations, budget: Budget, is_for_equation: bool) -> None:
        self.relations, self.spend, self.is_for_equation = relations, budget.spend, is_for_equation
        self.symmetries = Symmetries(relations.curve, budget)
        self._templates = [
            [(line, shift, residue(weight)) for line, shift, weight in terms]
            for terms in relations.identities
        ]
        self._random = random.Random(0)

    def terms(self, identity: SeededIdentity) -> Iterator[tuple[Indices, int]]:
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
                sector = sector_of(indices)
                if sector != but and not self.relations.curve.is_scaleless(sector):
                    in_sector = pending.setdefault(sector, {})
                    in_sector[indices] = (in_sector.get(indices, 0) + weight) % PRIME

        push(self.mixed([wanted]))
        chosen = []
        while pending:
            sector = max(pending, key=lambda x: (len(x), x))
            if weights := [term for term in pending.pop(sector).items() if term[1]]:
                sectors.advance()
                masters, derivatives, used = _SectorReduction(self, sector).reduced(weights)
                relabellings = {
                    x: Relabelling(x.seed, self.symmetries.images(x.seed)[x.kind])
                    for x in used
                    if not isinstance(x.kind, int)
                }
                chosen.append(Chosen(sector, masters, list(used), relabellings))
                push(derivatives, sector)
                for identity, multiple in used.items():
                    push(((x, -multiple * w) for x, w in self.terms(identity)), sector)
        return chosen[::-1]


class _SectorReduction:
    """These are the identities of one sector, without their terms in lower ones."""

    def __init__(self, selection: _Selection, sector: Sector) -> None:
        self._selection, self._sector = selection, sector
        self._echelon = Echelon[Indices, SeededIdentity](self._rank, selection.spend)
        self._sizes: set[_Size] = set()
        curve = selection.relations.curve
        self._order = list(range(len(curve.masses)))
        if not selection.is_for_equation:
            standard = selection.symmetries.standard_orders(curve.corner(sector))[0]
            self._order = [*standard, *(n for n in self._order if n not in sector)]

    def _rank(self, indices: Indices) -> list[int] | None:
        if sector_of(indices) != self._sector:
            return None
        dots, numerators = size_of(indices)
        size = dots + numerators
        return [size, numerators, max(indices), *[size + 1 - indices[n] for n in self._order]]

    def _add(self, identity: SeededIdentity) -> None:
        self._echelon.add(identity, self._selection.terms(identity))

    def _seeds(self, dots: int, numerators: int) -> Iterator[Indices]:
        lines, sector = range(len(self._selection.relations.curve.masses)), self._sector
        others = [n for n in lines if n not in sector]
        raised = combinations_with_replacement(sector, dots)
        for up, down in product(raised, combinations_with_replacement(others, numerators)):
            yield tuple(1 + up.count(n) if n in sector else -down.count(n) for n in lines)

    def _add_seeds(self, size: _Size) -> None:
        self._sizes.add(size)
        dots, numerators = size
        if not numerators:
            for seed in self._seeds(dots + 1, 0):
                self._add_symmetries(seed)
        for seed in self._seeds(dots, numerators):
            for kind in range(len(self._selection.relations.identities)):
                self._add(SeededIdentity(seed, kind))

    def _add_symmetries(self, seed: Indices) -> None:
        if (image := max(self._selection.symmetries.images(seed))) != seed:
            self._add(SeededIdentity(seed, image))

    def _missing(self, integrals: Sequence[Indices]) -> _Size | None:
        """Return the next seeds, unless all these integrals count as masters."""
        sizes = set(map(size_of, integrals))
        below = {(r, s) for a, b in sizes for r in range(a + 1) for s in range(b + 1)}
        beyond = {(r, s) for a, b in sizes for r in range(max(a, 1) + 1) for s in range(b + 2)}
        missing = below - self._sizes or beyond - self._sizes
        return min(missing, key=lambda x: (sum(x), x[1]), default=None)

    def reduced(
        self, weights: Sequence[tuple[Indices, int]]
    ) -> tuple[list[Indices], list[tuple[Indices, int]], dict[SeededIdentity, int]]:
        """Return the masters, the mix of their derivatives, and the multiple of each identity."""
        selection, masters = self._selection, list[Indices]()
        self._add_symmetries(next(self._seeds(0, 0)))
        while True:
            derivatives = [*selection.mixed(map(selection.relations.derivative_of, masters))]
            left, taken = self._echelon.reduced([*weights, *derivatives])
            found = list(reversed(left))
            if size := self._missing(found):
                self._add_seeds(size)
                masters = []
            elif not selection.is_for_equation:
                return found, [], self._echelon.multiples(taken)
            elif not set(found) <= set(masters):
                masters = found
            else:
                return masters, derivatives, self._echelon.multiples(taken)
