"""Products of sparse polynomials, whose coefficients are residues in lanes.

A term has its exponents in a few words, and terms are sorted by those. A product merges one sorted
stream for each term of the shorter factor, through a heap (Johnson, SIGSAM Bull. 8 (1974) 63).
"""

import numpy as np
from numpy.typing import NDArray

from smallq.algebra.kernels import helper, kernel
from smallq.algebra.lanes import like, loaded_few, store
from smallq.algebra.modular.arrays import Places
from smallq.algebra.modular.kernels.montgomery import FOLDED_AFTER, folded, lowered, modulus_in
from smallq.algebra.modular.residues import ShortResidues

Keys = NDArray[np.int64]


@helper
def _is_less(heads: Keys, a: int, b: int) -> bool:
    for word in range(2, heads.shape[1]):
        if heads[a, word] != heads[b, word]:
            return bool(heads[a, word] < heads[b, word])
    return False


@kernel
def merge_products(
    long: Keys, short: Keys, added: Keys, spare_bits: Keys, heads: Keys, keys: Keys, pairs: Places
) -> int:
    """Write the sorted keys of long * short + added, and return their count.

    A row of `pairs` has a term of each factor, or one of `added` and -1. Last comes the term that
    it goes into. A row of `heads` has a place of the heap, and a stream's position and next key.
    """
    words, size, count, pair = keys.shape[1], len(short) + (len(added) > 0), 0, 0
    for stream in range(size):
        heads[stream, 1] = 0
        for word in range(words):
            is_added = stream == len(short)
            heads[stream, 2 + word] = (
                added[0, word] if is_added else long[0, word] + short[stream, word]
            )
        place = stream
        while place and _is_less(heads, stream, heads[(place - 1) >> 1, 0]):
            heads[place, 0], place = heads[(place - 1) >> 1, 0], (place - 1) >> 1
        heads[place, 0] = stream
    while size:
        stream, is_new = heads[0, 0], count == 0
        for word in range(words):
            is_new |= keys[count - (count > 0), word] != heads[stream, 2 + word]
            keys[count, word] = heads[stream, 2 + word]
            if keys[count, word] & spare_bits[word]:
                raise OverflowError
        count, position, is_added = count + is_new, heads[stream, 1], stream == len(short)
        pairs[pair, 0], pairs[pair, 1], pairs[pair, 2] = (
            position,
            -1 if is_added else stream,
            count - 1,
        )
        pair, position = pair + 1, position + 1
        heads[stream, 1] = position
        if position == (len(added) if is_added else len(long)):
            size -= 1
            stream = heads[size, 0]
        elif is_added:
            for word in range(words):
                heads[stream, 2 + word] = added[position, word]
        else:
            for word in range(words):
                heads[stream, 2 + word] = long[position, word] + short[stream, word]
        place, child = 0, 1
        while child < size:
            child += child + 1 < size and _is_less(heads, heads[child + 1, 0], heads[child, 0])
            if not _is_less(heads, heads[child, 0], stream):
                break
            heads[place, 0], place, child = heads[child, 0], child, 2 * child + 1
        heads[place, 0] = stream
    return count


@kernel
def add_products(
    long: ShortResidues,
    short: ShortResidues,
    added: ShortResidues,
    pairs: Places,
    constants: ShortResidues,
    sums: ShortResidues,
) -> None:
    """Write the coefficients for the `pairs`, which are in the order of the terms of the result."""
    start = 0
    while start < len(pairs):
        end = start + 1
        while end < len(pairs) and pairs[end, 2] == pairs[start, 2]:
            end += 1
        for block in range(len(constants)):
            modulus = modulus_in(constants[block])
            total = like(modulus[0], 0)
            for pair in range(start, end):
                if pairs[pair, 1] < 0:
                    total = total + loaded_few(added[pairs[pair, 0], block]) * modulus[2]
                else:
                    factor = loaded_few(short[pairs[pair, 1], block])
                    total = total + loaded_few(long[pairs[pair, 0], block]) * factor
                if (pair - start) % FOLDED_AFTER == FOLDED_AFTER - 1:
                    total = folded(total, modulus)
            store(sums[pairs[start, 2], block], lowered(folded(total, modulus), modulus))
        start = end
