"""Sparse Gaussian elimination modulo the large prime, which remembers how each row came about.

Here the unknowns 0, 1 and 2 are x, y and z. With y = 2x and z = 3y, z is 6x:

>>> from smallq.algebra.modular.points import PRIME
>>> echelon = Echelon()
>>> echelon.order_unknowns([2, 1, 0])
>>> echelon.add(SparseRows.of([[1, 0], [2, 1]], [[1, PRIME - 2], [1, PRIME - 3]])).tolist()
[1, 2]
>>> unknowns, values, multiples = echelon.reduced(SparseRows.of([[2]], [[1]]))
>>> unknowns.tolist(), values.tolist(), (PRIME - multiples).tolist()
([0], [6], [3, 1])
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.arrays import Integers, Places, SparseRows, grown

NO_UNKNOWN = -1
_PRODUCTS_AN_OPERATION = 60
_BYTES_AN_ENTRY = 24
"""An entry has 12 bytes, and is held twice while its array grows."""


class Remainder(NamedTuple):
    """This is what is left of a row, the highest unknown first.

    It is that row plus the `multiples` of the given rows that have become pivots, in their order.
    """

    unknowns: Places
    values: Integers
    multiples: Integers


class Echelon:
    """An echelon form has pivots: rows of which no two have the same highest unknown.

    Unknowns are numbers, and pivots are numbered in the order of their making.

    Args:
        control: It is told of the work and the memory.
        clears_tails: With it, a row is reduced further once its highest unknown is no pivot's.
    """

    def __init__(self, control: TaskControl | None = None, clears_tails: bool = True) -> None:
        self._control, self._clears_tails, self._count = control, clears_tails, 0
        self._left, self._added = SparseRows.of([], []), SparseRows.of([], [])
        self._unknowns = self._columns = self._pivot_at = np.zeros(0, np.int32)
        self._minus_inverses = np.zeros(0, np.int64)

    def order_unknowns(self, unknowns: Places | Integers | Sequence[int], count: int = 0) -> None:
        """Set the unknowns, the highest first. Those that it has must stay, in the same order.

        Any other number below `count` is an unknown that counts as zero.
        """
        from smallq.algebra.modular.kernels.echelon import BLOCK

        ordered = np.asarray(unknowns, np.int32)
        self._columns = np.full(max(count, ordered.max(initial=0) + 1), NO_UNKNOWN, np.int32)
        self._columns[ordered] = np.arange(len(ordered))
        moved, self._unknowns = self._columns[self._unknowns], ordered
        held = self._left.columns[: self._left.starts[self._count]]
        held[:] = moved[held]
        self._pivot_at = np.full(-(-len(ordered) // BLOCK) * BLOCK, -1, np.int32)
        self._pivot_at[held[self._left.starts[: self._count]]] = np.arange(self._count)

    def add(self, rows: SparseRows) -> Places:
        """Return the unknown that each row newly leads with, or NO_UNKNOWN if it is no pivot."""
        leads = self._eliminated(rows)
        leads[leads >= 0] = self._unknowns[leads[leads >= 0]]
        return leads

    def reduced(self, row: SparseRows) -> Remainder:
        count = self._count
        if (lead := self._eliminated(row)[0]) >= 0:
            self._pivot_at[lead], self._count = -1, count
        columns, values = self._left.row(count)
        return Remainder(self._unknowns[columns], values.copy(), self._multiples(count)[:count])

    def given_behind(self, pivot: int) -> list[int]:
        """List the pivots of whose given rows this one is a sum. It comes last itself."""
        return list(self._multiples(pivot).nonzero()[0].tolist())

    def _multiples(self, pivot: int) -> Integers:
        from smallq.algebra.modular.kernels.echelon import add_multiples

        multiples = np.zeros(pivot + 1, np.int64)
        multiples[pivot] = 1
        add_multiples(multiples, self._added, multiples)
        return multiples

    def _eliminated(self, given: SparseRows) -> Places:
        from smallq.algebra.modular.kernels.echelon import BLOCK, eliminate

        rows, width = given._replace(columns=self._columns[given.columns]), len(self._pivot_at)
        leads, first = np.full(len(rows.starts) - 1, NO_UNKNOWN, np.int32), 0
        dense, is_live = np.zeros(width, np.int64), np.zeros(width // BLOCK, np.bool_)
        self._minus_inverses = grown(self._minus_inverses, most := width + 1)
        while first < len(leads):
            if self._control:
                entries = self._left.starts[self._count] + self._added.starts[self._count]
                self._control.hold(int(entries) * _BYTES_AN_ENTRY)
            self._left, self._added = (
                x.with_room(most, x.starts[self._count] + 4 * most)
                for x in (self._left, self._added)
            )
            first, self._count, products = eliminate(
                rows,
                first,
                self._left,
                self._added,
                self._count,
                self._pivot_at,
                self._minus_inverses,
                dense,
                is_live,
                self._clears_tails,
                leads,
            )
            if self._control:
                self._control.spend(products // _PRODUCTS_AN_OPERATION)
        return leads
