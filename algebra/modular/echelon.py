"""Sparse Gaussian elimination modulo the large prime, which remembers how each row came about.

>>> echelon = Echelon[str, int](lambda unknown: (ord(unknown),))
>>> echelon.add(1, [("y", 1), ("x", -2)]), echelon.add(2, [("z", 1), ("y", -3)])
('y', 'z')
>>> left, taken = echelon.reduced([("z", 1)])
>>> left, echelon.multiples(taken)
({'x': 6}, {2: 1, 1: 3})
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from typing import Generic, NamedTuple, TypeVar

from smallq.algebra.modular.points import PRIME

Unknown = TypeVar("Unknown", bound=Hashable)
Tag = TypeVar("Tag")
"""A tag is what a row is known by, such as its identity."""

Taken = dict[int, int]
"""This is the multiple of each earlier row that was subtracted, by its column and in that order."""


class Pivot(NamedTuple, Generic[Tag]):
    """This is a given row, less what was taken from it, times `inverse`, has the leading
    coefficient 1.
    """

    tag: Tag
    inverse: int
    taken: Taken


class Echelon(Generic[Unknown, Tag]):
    """An echelon form has rows of which no two have the same highest unknown.

    Args:
        rank: The place of an unknown in the order, or None for one that counts as zero.
        spend: Is told the number of operations for each row.
        clears_tails: Whether a row is reduced further once its highest unknown is no pivot.

    Attributes:
        pivots: By the column of each row's highest unknown, in the order of their making.
    """

    def __init__(
        self,
        rank: Callable[[Unknown], Iterable[int] | None],
        spend: Callable[[int], None] = lambda _: None,
        clears_tails: bool = True,
    ) -> None:
        self._rank, self._spend, self._clears_tails = rank, spend, clears_tails
        self._columns: dict[Unknown, int] = {}
        self._tails: dict[int, list[tuple[int, int]]] = {}
        self.unknowns: dict[int, Unknown] = {}
        self.pivots: dict[int, Pivot[Tag]] = {}

    def column(self, unknown: Unknown) -> int:
        """Return the column of an unknown.

        The highest unknown has the least, as a heap wants it. Zero leaves it out.
        """
        if unknown not in self._columns:
            self._columns[unknown] = -packed([*(self._rank(unknown) or ())])
            self.unknowns[self._columns[unknown]] = unknown
        return self._columns[unknown]

    def add(self, tag: Tag, terms: Iterable[tuple[Unknown, int]]) -> Unknown | None:
        """Return the unknown that the row newly leads with, if it is no combination of earlier
        ones.
        """
        left, taken = self._eliminated(terms)
        if not left:
            return None
        leading = next(iter(left))
        inverse = pow(left.pop(leading), -1, PRIME)
        self._tails[leading] = [(column, x * inverse % PRIME) for column, x in left.items()]
        self.pivots[leading] = Pivot(tag, inverse, taken)
        return self.unknowns[leading]

    def reduced(self, terms: Iterable[tuple[Unknown, int]]) -> tuple[dict[Unknown, int], Taken]:
        """Return what is left of a row, the highest unknown first."""
        left, taken = self._eliminated(terms)
        return {self.unknowns[column]: x for column, x in left.items()}, taken

    def multiples(self, taken: Taken) -> dict[Tag, int]:
        """Return a combination of pivots as one of the rows as they were given."""
        used, taken = {}, dict(taken)
        for leading, (tag, inverse, earlier) in reversed(self.pivots.items()):
            if multiple := taken.get(leading, 0) * inverse % PRIME:
                used[tag] = multiple
                for column, entry in earlier.items():
                    taken[column] = taken.get(column, 0) - multiple * entry
        return used

    def _eliminated(self, terms: Iterable[tuple[Unknown, int]]) -> tuple[dict[int, int], Taken]:
        row, columns, tails = dict[int, int](), self._columns, self._tails
        for unknown, weight in terms:
            if (column := columns.get(unknown)) is None:
                column = self.column(unknown)
            if column:
                row[column] = row.get(column, 0) + weight
        heap, left, taken = list(row), dict[int, int](), Taken()
        heapify(heap)
        operations = len(heap)
        while heap:
            column = heappop(heap)
            if not (entry := row[column] % PRIME):
                continue
            if (tail := tails.get(column)) is None or (left and not self._clears_tails):
                left[column] = entry
                continue
            taken[column] = entry
            operations += len(tail)
            for other, value in tail:
                if other in row:
                    row[other] -= entry * value
                else:
                    row[other] = -entry * value
                    heappush(heap, other)
        self._spend(operations)
        return left, taken


def packed(parts: Sequence[int]) -> int:
    """Pack a key into one positive number in the same order, which is faster to compare."""
    number = 0
    for part in parts:
        number = number << 16 | part + 1
    return number
