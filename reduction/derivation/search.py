"""Finds a recurrence for one bubble, as general as it can be.

1. Indices other than 0 and 1 become symbols.
2. The identities at the seeds around it, in its sector, are eliminated modulo a prime. Terms of
   lower sectors are left out.
3. A row whose highest bubble agrees with it in the fixed indices is a rule, after a shift of the
   symbols. That row is worked out exactly.
4. If the rule's guard fails for the bubble at hand, its smallest symbolic index is fixed too.

With all indices fixed and no such row, the bubble is a master as far as its sector can tell.
For T(5) at one loop, the seed T(a) gives (d - 2a) T(a) - 2a x T(a + 1), which leads with T(a + 1).
The rule is 2 (a - 1) x T(a) = (d - 2a + 2) T(a - 1), when a > 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import cast

from flint import fmpq_mpoly, nmod

from smallq.algebra.modular.points import PRIME, residues
from smallq.algebra.ring import constant_of
from smallq.families.family import Family, Indices, sector_of
from smallq.families.products import Gram
from smallq.reduction.derivation.elimination import TwoPasses
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import (
    GENERIC,
    Recurrence,
    is_symbolic,
    recurrence_of,
)
from smallq.reduction.identities import Identities, Identity, by_parts_at
from smallq.reduction.numerators import Entry
from smallq.rewrite.factors import tuples_of_size

_DISTANCE_WITH_SYMBOLS, _DISTANCE_WITHOUT = 2, 3
_MOST_TRIES = 40


@cache
def shifts_at(distance: int, count: int) -> list[Indices]:
    return list(tuples_of_size(distance, [True] * count))


def seeds_around(center: Indices, distance: int, ordering: Ordering) -> list[Indices]:
    """Return the seeds at just this distance from a point that are in its sector, the simplest
    first.
    """
    seeds = (tuple(map(int.__add__, center, x)) for x in shifts_at(distance, len(center)))
    sector = sector_of(center)
    return sorted((seed for seed in seeds if sector_of(seed) == sector), key=ordering.complexity)


def modular_rows(ordering: Ordering, point: Indices) -> Identities[nmod]:
    d, *offsets = residues(len(point) + 1)
    pairs = zip(offsets, point, strict=True)
    offsets = [x if is_symbolic(index) else nmod(0, PRIME) for x, index in pairs]
    return Identities(with_numbers(ordering, nmod(1, PRIME)), d, offsets)


def with_numbers(ordering: Ordering, one: Entry) -> Family[Entry]:
    """Return the family at its point, with numbers of this kind as its scales."""
    family = ordering.at_point
    gram = tuple(tuple(one * constant_of(x) for x in row) for row in family.gram)
    masses = (one * constant_of(x) for x in family.masses)
    return replace(family.with_masses(masses), gram=cast(Gram, gram))


def exact_rows(ordering: Ordering, leading: Indices) -> Identities[fmpq_mpoly]:
    """Return exact rows, in which the symbolic indices of `leading` are a1, a2, ..."""
    ring = ordering.index_ring
    pairs = zip(ring.generators, leading, strict=False)
    offsets = [ring[name] - index if is_symbolic(index) else ring.zero for name, index in pairs]
    return Identities(ordering.family.mapped(ring.convert), ring["d"], offsets)


class Search:
    """A search looks for recurrences among the identities of a family.

    `spend` is told how many identities are written.
    """

    def __init__(self, ordering: Ordering, spend: Callable[[int], None]) -> None:
        self._ordering, self._spend = ordering, spend
        self._found: dict[Indices, tuple[list[Recurrence], Iterator[Recurrence]]] = {}

    def recurrence_for(self, indices: Indices) -> Recurrence | None:
        point = [x if x in (0, 1) else GENERIC if x > 0 else -GENERIC for x in indices]
        symbolic = [n for n, index in enumerate(point) if is_symbolic(index)]
        for line in [*sorted(symbolic, key=lambda n: abs(2 * indices[n] - 1)), None]:
            if found := next((x for x in self._at(tuple(point)) if x.fits(indices)), None):
                return found
            if line is not None:
                point[line] = indices[line]
        return None

    def _at(self, point: Indices) -> Iterator[Recurrence]:
        """Yield the first few for a point. No search is repeated."""
        known, further = self._found.setdefault(point, ([], self._recurrences(point)))
        yield from known
        while len(known) < _MOST_TRIES and (found := next(further, None)):
            known.append(found)
            yield found

    def _recurrences(self, point: Indices) -> Iterator[Recurrence]:
        ordering, sector, rows = (
            self._ordering,
            sector_of(point),
            modular_rows(self._ordering, point),
        )
        fixed = [n for n, index in enumerate(point) if not is_symbolic(index)]
        elimination = TwoPasses[Identity](
            lambda x: ordering.complexity(x) if sector_of(x) == sector else None
        )
        farthest = _DISTANCE_WITH_SYMBOLS if len(fixed) < len(point) else _DISTANCE_WITHOUT
        for seed in (x for n in range(farthest + 1) for x in seeds_around(point, n, ordering)):
            identities = by_parts_at(seed, ordering.family)
            self._spend(len(identities))
            for leading in elimination.add({x: rows(x) for x in identities}):
                if all(leading[n] == point[n] for n in fixed):
                    row = elimination.exact_row(leading, exact_rows(ordering, leading))
                    yield recurrence_of(row, leading, ordering)
