"""Finds the masters of a family, and the few identities that reduce what is wanted to them.

This is Laporta's algorithm (hep-ph/0102033) modulo a prime, one sector at a time from the top down.

1. What is wanted becomes one random combination of integrals.
2. In its highest sector, identities are eliminated without the terms of lower sectors. Seeds with
   more dots and numerators are added until only masters are left of the combination.
3. For an equation, the derivatives of those masters join the combination, and step 2 is repeated
   until no new master turns up.
4. The identities that took part are kept. Their terms in lower sectors, and those of the
   derivatives, are the new combination.

Sectors with equally many lines do not need each other, so threads share them. Those that a symmetry
takes to another sector go first.

A simple integral counts as a master if seeds that reach past it leave it alone. If that is wrong,
the equation is larger than it need be, but still right. In a plain reduction the dots of a master
go on the lines that come first in their standard order, so that it is the same in every family.
"""

import random
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np

from smallq.algebra.modular.arrays import Flags, Integers, Points, SparseRows, grown
from smallq.algebra.modular.echelon import NO_UNKNOWN, Echelon
from smallq.algebra.modular.points import PRIME
from smallq.families.family import Combination, Indices
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import Relabelling
from smallq.reduction.elimination.rows import SCALELESS, Integrals, Seeded
from smallq.runtime.budget import Budget
from smallq.runtime.stages import Stage, stage
from smallq.runtime.workers import TaskContext

_OPERATIONS_A_BATCH, _BYTES_A_TERM = 1000, 24
_SIGNS = 1, PRIME - 1
_Size = tuple[int, int]
"""The size of a seed counts its dots and its numerators."""

Equality = tuple[Indices, Indices]
"""This is an integral without numerators, and its image under a symmetry."""


class Chosen(NamedTuple):
    """These are the masters of a sector, and the identities that it needs."""

    masters: list[Indices]
    identities: Seeded
    equalities: dict[Equality, Relabelling]


def sizes_of(
    integrals: Points | Sequence[Indices], has_offsets: Flags | bool = False
) -> tuple[Points, Points]:
    """Return how many dots and how many numerators each integral has.

    On a line with an offset, each step below the index 1 counts as a numerator.
    """
    points = np.atleast_2d(integrals)
    dots = np.maximum(points - 1, 0).sum(axis=1, dtype=points.dtype)
    return dots, np.maximum(has_offsets - points, 0).sum(axis=1, dtype=points.dtype)


def select(
    integrals: Integrals,
    symmetries: Symmetries,
    wanted: SparseRows,
    budget: Budget,
    is_for_equation: bool,
) -> list[Chosen]:
    """Choose what reduces each row of `wanted`. Return the lowest sector first."""
    with stage("choosing identities in sector") as sectors:
        try:
            return _Selection(integrals, symmetries, budget, is_for_equation).run(wanted, sectors)
        except KeyboardInterrupt:
            budget.most = 0  # Other threads then stop at their next step.
            raise


class _Selection:
    def __init__(
        self, integrals: Integrals, symmetries: Symmetries, budget: Budget, is_for_equation: bool
    ) -> None:
        self.relations, self.symmetries = integrals.relations, symmetries
        self.control = TaskContext(budget)
        self.is_for_equation, self._integrals = is_for_equation, integrals
        self._pending = np.zeros(0, np.int64)

    def _push(self, rows: SparseRows, multiples: Integers) -> None:
        from smallq.algebra.modular.kernels.echelon import add_multiples

        self._pending = grown(self._pending, self._integrals.count)
        add_multiples(self._pending, rows, multiples)

    def run(self, wanted: SparseRows, sectors: Stage) -> list[Chosen]:
        integrals, chosen = self._integrals, dict[int, Chosen]()
        self._push(wanted, _multiples(random.Random(0), len(wanted.starts) - 1))
        while len(held := np.flatnonzero(self._pending)):
            codes = integrals.sectors[held]
            sectors.total = len(chosen) + len(np.unique(codes))
            members = {code: held[codes == code] for code in self._next_sectors(held, codes)}
            outcomes = self.control.threads.map(self._reduced, members.values())
            for code, (found, derivatives, multiples) in zip(members, outcomes, strict=True):
                rows = integrals.of_sums(derivatives).above(chosen_rows(integrals, found))
                self._push(rows, multiples)
                chosen[code] = found
                sectors.advance()
            self._pending[: integrals.count][np.isin(integrals.sectors, [SCALELESS, *members])] = 0
        return [chosen[code] for code in sorted(chosen)]

    def _next_sectors(self, held: Integers, codes: Integers) -> list[int]:
        distinct, first = np.unique(codes, return_index=True)
        pairs = zip(distinct.tolist(), self._integrals.points[held[first]].tolist(), strict=True)
        sectors = {
            code: self.relations.curve.sector(indices)
            for code, indices in pairs
            if code != SCALELESS
        }
        most, corner = max(map(len, sectors.values()), default=0), self.relations.curve.corner
        corners = {code: corner(x) for code, x in sectors.items() if len(x) == most}
        moved = [code for code, x in corners.items() if self.symmetries.highest_image(x)[0] != x]
        return moved or list(corners)

    def _reduced(self, numbers: Integers) -> tuple[Chosen, list[Combination], Integers]:
        points = self._integrals.points[numbers]
        return _SectorReduction(self, points, self._pending[numbers]).reduced()


def _multiples(source: random.Random, count: int) -> Integers:
    return np.array([source.randrange(PRIME) for _ in range(count)], np.int64)


def chosen_rows(integrals: Integrals, chosen: Chosen) -> SparseRows:
    equalities = integrals.of_equalities(list(chosen.equalities), _SIGNS)
    return equalities.above(integrals.of_identities(chosen.identities))


def _shares(lines: int, total: int) -> int:
    return comb(lines + total - 1, total) if total else 1


@lru_cache(maxsize=256)
def _powers(lines: int, total: int) -> Points:
    """Return each way to share so many powers among the lines."""
    choices = combinations_with_replacement(range(lines), total)
    shares = [[choice.count(n) for n in range(lines)] for choice in choices]
    return np.array(shares, np.int16).reshape(len(shares), lines)


class _SectorReduction:
    """This reduces a sum within one sector, by identities without their terms in lower ones."""

    def __init__(self, selection: _Selection, points: Points, weights: Integers) -> None:
        self._selection, self._relations = selection, selection.relations
        self._integrals = Integrals(selection.relations)
        self._is_held, self._has_offsets = (
            self._integrals.denominators(points[0]),
            self._integrals.has_offsets,
        )
        self._is_lowered = ~self._is_held | self._has_offsets
        self._wanted = SparseRows(
            np.array([0, len(points)]), self._integrals.numbers(points), weights
        )
        self._echelon = Echelon(selection.control)
        self._sizes: set[_Size] = set()
        self._ordered = 0
        # For each batch of rows, these are the ones that have become pivots.
        self._pivots: list[Seeded | list[Equality]] = []
        self._order = list(range(points.shape[1]))
        if not selection.is_for_equation:
            corner = self._relations.curve.corner(
                sector := self._relations.curve.sector(points[0].tolist())
            )
            standard = selection.symmetries.standard_orders(corner)[0]
            self._order = [*standard, *(n for n in self._order if n not in sector)]

    def _order_unknowns(self) -> None:
        """Order by size, then numerators, then the highest index, and last by the lines."""
        if self._ordered < (count := self._integrals.count):
            inside = np.flatnonzero(
                (self._integrals.denominators(self._integrals.points) == self._is_held).all(axis=1)
            )
            points = self._integrals.points[inside]
            dots, numerators = sizes_of(points, self._has_offsets)
            keys = (
                *-points[:, self._order[::-1]].T,
                points.max(axis=1),
                numerators,
                dots + numerators,
            )
            self._echelon.order_unknowns(inside[np.lexsort(keys)[::-1]], count)
            self._ordered = count

    def _new_pivots(self, rows: SparseRows) -> Integers:
        self._selection.control.spend(_OPERATIONS_A_BATCH + len(rows.columns) // 4)
        self._order_unknowns()
        return np.flatnonzero(self._echelon.add(rows) != NO_UNKNOWN)

    def _seeds(self, dots: int, numerators: int) -> Points:
        up = _powers(int(self._is_held.sum()), dots)
        down = _powers(int(self._is_lowered.sum()), numerators)
        seeds = np.zeros((len(up), len(down), len(self._is_held)), np.int16)
        seeds[:, :, self._is_held] = 1 + up[:, None]
        seeds[:, :, self._is_lowered] -= down
        return seeds.reshape(-1, len(self._is_held))

    def _add_seeds(self, size: _Size) -> None:
        self._sizes.add(size)
        dots, numerators = size
        if not numerators:
            self._add_symmetries(dots + 1)
        held, lines = int(self._is_held.sum()), len(self._is_held)
        count = _shares(held, dots) * _shares(int(self._is_lowered.sum()), numerators)
        terms = count * len(self._relations.templates.shifts)
        self._selection.control.hold(terms * (_BYTES_A_TERM + 2 * lines))
        seeded = Seeded.at(self._seeds(dots, numerators), self._relations)
        rows = self._integrals.of_identities(seeded, is_on_cut=True)
        self._pivots.append(seeded.taken(self._new_pivots(rows)))

    def _add_symmetries(self, dots: int) -> None:
        seeds = map(tuple, self._seeds(dots, 0).tolist())
        pairs = [
            (x, y) for x in seeds if (y := self._selection.symmetries.highest_image(x)[0]) != x
        ]
        if pairs:
            new = self._new_pivots(self._integrals.of_equalities(pairs, _SIGNS))
            self._pivots.append([pairs[n] for n in new])

    def _missing(self, integrals: Points) -> _Size | None:
        """Return the next seeds, unless all these integrals count as masters.

        Those with the fewest dots come first, as numerators alone are enough in most sectors.
        """
        sizes = set(zip(*(x.tolist() for x in sizes_of(integrals, self._has_offsets)), strict=True))
        below = {(r, s) for a, b in sizes for r in range(a + 1) for s in range(b + 1)}
        beyond = {(r, s) for a, b in sizes for r in range(max(a, 1) + 1) for s in range(b + 2)}
        missing = below - self._sizes or beyond - self._sizes
        return min(missing, default=None)

    def reduced(self) -> tuple[Chosen, list[Combination], Integers]:
        """Return what is chosen, and the derivatives of the masters if they are wanted.

        Last come the multiples of those and of the `chosen_rows` that leave only masters in this
        sector, when they are added to the sum.
        """
        masters, source = list[Indices](), random.Random(self._is_held.tobytes())
        self._add_symmetries(0)
        while True:
            derivatives = [*map(self._relations.derivative_of, masters)]
            mix = _multiples(source, len(masters))
            row = self._wanted.above(self._integrals.of_sums([_mixed(derivatives, mix)]))
            self._order_unknowns()
            left = self._echelon.reduced(row._replace(starts=row.starts[::2].copy()))
            points = self._integrals.points[left.unknowns[::-1]]
            if size := self._missing(points):
                self._add_seeds(size)
                masters = []
                continue
            found = [*map(tuple, points.tolist())]
            if not self._selection.is_for_equation:
                masters = found
            elif not set(found) <= set(masters):
                masters = found
                continue
            chosen, multiples = self._chosen(masters, left.multiples)
            return chosen, derivatives, np.concatenate([mix, multiples])

    def _chosen(self, masters: list[Indices], multiples: Integers) -> tuple[Chosen, Integers]:
        image, equalities = self._selection.symmetries.highest_image, dict[Equality, Relabelling]()
        seeded = [Seeded.at(self._seeds(0, 0)[:0], self._relations)]
        of_equalities, of_seeded = list[Integers](), [multiples[:0]]
        for batch in self._pivots:
            count = len(batch.kinds) if isinstance(batch, Seeded) else len(batch)
            used = np.flatnonzero(multiples[:count])
            if isinstance(batch, Seeded):
                seeded.append(batch.taken(used))
                of_seeded.append(multiples[used])
            else:
                pairs = (batch[n] for n in used)
                equalities |= {(x, y): Relabelling(x, image(x)[1]) for x, y in pairs}
                of_equalities.append(multiples[used])
            multiples = multiples[count:]
        identities = Seeded(*map(np.concatenate, zip(*seeded, strict=True)))
        return Chosen(masters, identities, equalities), np.concatenate([*of_equalities, *of_seeded])


def _mixed(sums: Sequence[Combination], multiples: Integers) -> Combination:
    found = Combination()
    for total, multiple in zip(sums, multiples.tolist(), strict=True):
        for indices, weight in total.items():
            found[indices] = found.get(indices, 0) + weight * multiple
    return found
