"""The inner loop that writes out identities at their seeds, modulo the large prime."""

from smallq.algebra.kernels import kernel, plus_product
from smallq.algebra.modular.arrays import Flags, Places, Points, SparseRows
from smallq.algebra.modular.kernels.field import remainder
from smallq.algebra.modular.points import PRIME
from smallq.reduction.elimination.relations import Templates

_ABOVE_ALL_INDICES = 2**24


@kernel
def write_terms(
    templates: Templates,
    seeds: Points,
    kinds: Places,
    is_bounded: Flags,
    rows: SparseRows,
    integrals: Points,
) -> None:
    """Write a row for each seed, whose columns are the numbers of terms in the templates.

    The integral of each entry goes into `integrals`. It counts as zero if a line that
    `is_bounded` has become a denominator, or has ceased to be one.
    """
    starts, shifts, weights = templates
    end, lines = 0, seeds.shape[1]
    for row in range(len(seeds)):
        for term in range(starts[kinds[row]], starts[kinds[row] + 1]):
            total, is_outside = (
                plus_product((weights[term, lines], 0), PRIME, _ABOVE_ALL_INDICES),
                False,
            )
            for line in range(lines):
                index = seeds[row, line]
                total = plus_product(total, weights[term, line], index)
                integrals[end, line] = index + shifts[term, line]
                is_outside |= is_bounded[line] & ((index > 0) != (integrals[end, line] > 0))
            rows.columns[end], rows.values[end] = term, remainder(total)
            if rows.values[end] and not is_outside:
                end += 1
        rows.starts[row + 1] = end
