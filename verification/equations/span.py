"""Whether a sum of integrals is a combination of some relations and of scaleless integrals.

This is Gaussian elimination, one sector at a time from the top down. A row is reduced only within
its sector, and remembers its steps. Its terms in lower sectors are added up when they are needed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from flint import nmod

from smallq.runtime.stages import counted
from smallq.verification.equations.point import PRIME, CurveAtPoint, Indices

_Sum = dict[Indices, int]
_Lines = tuple[int, ...]
"""A sector is the count of its lines and then those lines, so a higher sector is greater."""

_Multiples = dict[int, int]
"""This has a multiple for each of some pivots, by their numbers."""


class Span:
    def __init__(
        self, point: CurveAtPoint, relations: Collection[Iterable[tuple[Indices, nmod]]]
    ) -> None:
        self._point, self._sector = point, cache(self._sector_of)
        self._blocks, waiting = dict[_Lines, "_Block"](), defaultdict[_Lines, list[_Sum]](list)

        def wait(row: _Sum) -> None:
            if row:
                waiting[max(map(self._sector, row))].append(row)

        for terms in counted("identities", relations):
            wait(self._collected(terms))
        while waiting:
            top = max(waiting)
            rows = [self._split(row, top) for row in waiting.pop(top)]
            self._blocks[top] = block = _Block({x for inside, _ in rows for x in inside})
            for inside, below in rows:
                wait(block.add(inside, below))

    def _sector_of(self, indices: Indices) -> _Lines:
        """Return the sector of an integral, which is empty for a scaleless one."""
        lines = self._point.denominators(indices)
        return () if self._point.is_zero(lines) else (len(lines), *lines)

    def _collected(self, terms: Iterable[tuple[Indices, nmod]]) -> _Sum:
        total = defaultdict[Indices, int](int)
        for indices, weight in terms:
            total[indices] += int(weight)
        return {x: weight for x, weight in _without_zeros(total).items() if self._sector(x)}

    def _split(self, row: _Sum, sector: _Lines) -> tuple[_Sum, _Sum]:
        inside = {x: weight for x, weight in row.items() if self._sector(x) == sector}
        return inside, {x: weight for x, weight in row.items() if x not in inside}

    def holds(self, terms: Iterable[tuple[Indices, nmod]]) -> bool:
        left: _Sum | None = self._collected(terms)
        while left:
            if (sector := max(map(self._sector, left))) not in self._blocks:
                return False
            left = self._blocks[sector].lowered(*self._split(left, sector))
        return left is not None


class _Pivot(NamedTuple):
    """This is a row plus multiples of earlier pivots, without its highest term in the sector."""

    tail: dict[int, int]
    minus_inverse: int
    below: _Sum
    steps: _Multiples


class _Block:
    """These are the pivots of one sector. Its integrals are numbered from the highest on."""

    def __init__(self, integrals: Iterable[Indices]) -> None:
        def size(indices: Indices) -> tuple[int, int, Indices]:
            return sum(map(abs, indices)), -sum(x for x in indices if x < 0), indices

        self._numbers = {x: n for n, x in enumerate(sorted(integrals, key=size, reverse=True))}
        self._pivots, self._pivot_for = list[_Pivot](), dict[int, int]()

    def add(self, inside: _Sum, below: _Sum) -> _Sum:
        """Take a row. If that leaves nothing in this sector, return what it leaves below."""
        left, steps = self._reduced(inside)
        if not left:
            return self._below(below, steps)
        self._pivot_for[highest := min(left)] = len(self._pivots)
        minus_inverse = pow(-left.pop(highest), -1, PRIME)
        self._pivots.append(_Pivot(left, minus_inverse, below, steps))
        return {}

    def lowered(self, inside: _Sum, below: _Sum) -> _Sum | None:
        """Return an equal sum in lower sectors, if there is one."""
        if not inside.keys() <= self._numbers.keys():
            return None
        left, steps = self._reduced(inside)
        return None if left else self._below(below, steps)

    def _reduced(self, inside: _Sum) -> tuple[dict[int, int], _Multiples]:
        row, left, steps = {self._numbers[x]: weight for x, weight in inside.items()}, {}, {}
        heapify(pending := list(row))
        while pending:
            if not (weight := row.pop(highest := heappop(pending)) % PRIME):
                continue
            if highest not in self._pivot_for:
                left[highest] = weight
                continue
            pivot = self._pivots[number := self._pivot_for[highest]]
            steps[number] = multiple = weight * pivot.minus_inverse % PRIME
            for other, x in pivot.tail.items():
                if other not in row:
                    heappush(pending, other)
                row[other] = row.get(other, 0) + multiple * x
        return left, steps

    def _below(self, below: _Sum, steps: _Multiples) -> _Sum:
        total, multiples = defaultdict(int, below), defaultdict(int, steps)
        for number in range(max(steps, default=-1), -1, -1):
            if multiple := multiples.get(number, 0) % PRIME:
                for earlier, x in self._pivots[number].steps.items():
                    multiples[earlier] += multiple * x
                for indices, x in self._pivots[number].below.items():
                    total[indices] += multiple * x
        return _without_zeros(total)


def _without_zeros(total: _Sum) -> _Sum:
    return {x: rest for x, weight in total.items() if (rest := weight % PRIME)}
