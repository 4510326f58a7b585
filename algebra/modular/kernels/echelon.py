"""Gaussian elimination of sparse rows modulo the large prime.

The row at hand is spread over a dense array. A flag for each block of columns tells where it may
have entries, so that the search for the next one skips most of that array.
"""

from smallq.algebra.kernels import kernel
from smallq.algebra.modular.arrays import Flags, Integers, Places, SparseRows
from smallq.algebra.modular.kernels.field import inverse, plus_times
from smallq.algebra.modular.points import PRIME

BLOCK = 8


@kernel
def eliminate(
    rows: SparseRows,
    first: int,
    left: SparseRows,
    added: SparseRows,
    count: int,
    pivot_at: Places,
    minus_inverses: Integers,
    dense: Integers,
    is_live: Flags,
    clears_tails: bool,
    leads: Places,
) -> tuple[int, int, int]:
    """Reduce each row from the `first` on by the `count` pivots, and make it one unless it is zero.

    A pivot is a row of `left`. It is its given row plus the multiples of earlier pivots in the same
    row of `added`. Its first column goes into `leads`. A negative column counts as zero.

    Return the next row, which is not the end if room is lacking; the new count; and the operations.
    """
    operations = 0
    for row in range(first, len(leads)):
        end, added_end = left.starts[count], added.starts[count]
        if end + len(dense) > len(left.columns) or added_end + count > len(added.columns):
            return row, count, operations
        for n in range(rows.starts[row], rows.starts[row + 1]):
            column = rows.columns[n]
            if column >= 0:
                dense[column] = plus_times(dense[column], rows.values[n], 1)
                is_live[column // BLOCK] = True
        for block in range(len(is_live)):
            if not is_live[block]:
                continue
            for column in range(block * BLOCK, (block + 1) * BLOCK):
                entry = dense[column]
                if not entry:
                    continue
                dense[column], pivot = 0, pivot_at[column]
                if pivot < 0 or (end > left.starts[count] and not clears_tails):
                    left.columns[end], left.values[end] = column, entry
                    end += 1
                    continue
                multiple = plus_times(0, entry, minus_inverses[pivot])
                added.columns[added_end], added.values[added_end] = pivot, multiple
                added_end += 1
                operations += left.starts[pivot + 1] - left.starts[pivot]
                for n in range(left.starts[pivot] + 1, left.starts[pivot + 1]):
                    other = left.columns[n]
                    dense[other] = plus_times(dense[other], multiple, left.values[n])
                    is_live[other // BLOCK] = True
            is_live[block] = False
        operations += len(is_live) // BLOCK
        start, left.starts[count + 1], added.starts[count + 1] = left.starts[count], end, added_end
        if end > start:
            leads[row] = left.columns[start]
            pivot_at[leads[row]] = count
            minus_inverses[count] = PRIME - inverse(left.values[start], PRIME)
            count += 1
    return len(leads), count, operations


@kernel
def add_multiples(total: Integers, rows: SparseRows, multiples: Integers) -> None:
    """Add the multiple of each row to `total`, the last row first. The two arrays may be one."""
    for row in range(len(multiples) - 1, -1, -1):
        multiple = multiples[row]
        if multiple:
            for n in range(rows.starts[row], rows.starts[row + 1]):
                column = rows.columns[n]
                total[column] = plus_times(total[column], multiple, rows.values[n])
