"""The flat arrays in which kernels get and leave their data."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Places = NDArray[np.int32]
Flags = NDArray[np.bool_]
Points = NDArray[np.int16]
"""Each row of this array is a point with small whole coordinates, such as an integral's indices."""

Table = NDArray[np.int32]
"""A kernel appends rows to a table. Row 0 holds the number of the last, and stands for no row."""

_Entry = TypeVar("_Entry", bound=np.generic)


class TableFullError(Exception):
    """A kernel has no room for another row, and must be run again with longer tables."""


class SparseRows(NamedTuple):
    """Row n of this matrix has the `columns` and `values` from starts[n] to starts[n + 1]."""

    starts: Integers
    columns: Places
    values: Integers

    @staticmethod
    def of(columns: Sequence[Sequence[int]], values: Iterable[Iterable[int]]) -> "SparseRows":
        return SparseRows(
            np.fromiter(accumulate(map(len, columns), initial=0), np.int64),
            np.fromiter(chain.from_iterable(columns), np.int32),
            np.fromiter(chain.from_iterable(values), np.int64),
        )

    def with_room(self, rows: int, entries: int) -> "SparseRows":
        return SparseRows(
            grown(self.starts, rows + 1), grown(self.columns, entries), grown(self.values, entries)
        )

    def row(self, number: int) -> tuple[Places, Integers]:
        part = slice(*self.starts[number : number + 2])
        return self.columns[part], self.values[part]

    def above(self, other: "SparseRows") -> "SparseRows":
        """Return these rows, followed by the other ones."""
        return SparseRows(
            np.concatenate([self.starts, self.starts[-1] + other.starts[1:]]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
        )


def grown(array: NDArray[_Entry], length: int) -> NDArray[_Entry]:
    """Return an array with at least so many rows. New ones are zero, and take no memory unused."""
    if length <= len(array):
        return array
    longer = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def new_table(rows: int, width: int) -> Table:
    return np.zeros((rows + 1, width), np.int32)


def with_room(table: Table, rows: int) -> Table:
    """Return a table that has room for so many more rows."""
    return grown(table, int(table[0, 0]) + 1 + rows)
