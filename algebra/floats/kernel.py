"""The inner loop: sums of products of long complex floats.

The product of two limbs goes to the column of their places, which has 64 bits for it. One limb of a
factor meets four neighbouring limbs of the other at once. Those four columns stay in registers for
all the products of a sum, so there are no carries until it is complete. Columns that lie too far
below its largest product are never formed. That leaves about half of the pairs of limbs, and fewer
for a small product.
"""

import numpy as np

from smallq.algebra.floats.words import (
    AT_ONCE,
    CONVOLUTION_WORDS,
    FADING_BITS,
    HALF_LIMB,
    HEAD,
    LIMB_BITS,
    LIMB_MASK,
    NO_SIZE,
    SUM_WORDS,
    Words,
)
from smallq.algebra.kernels import helper, kernel
from smallq.algebra.lanes import Limbs, in_each_limb, limbs_at, store_limbs

_CARRY_BITS = 32
"""A sum can have this many bits more than its largest product."""

_PAIR_BITS, _LEAST_BITS = 2 * LIMB_BITS - 2, 56
_MOST_PAIRS = 2 ** (62 - _PAIR_BITS) - 1
"""A column in a register can take the products of this many pairs of limbs."""

_GROUP = 4 * AT_ONCE
"""In memory, four columns have the low and the high bits of their real and imaginary parts."""


@kernel
def repeat_sums(
    left: Words,
    right: Words,
    results: Words,
    widths: Words,
    sums: Words,
    count: int,
    convolutions: Words,
    first: int,
    end: int,
    bits: int,
    fading: int,
    pairs: Words,
    columns: Words,
) -> None:
    """Run the rounds from `first` to before `end` of a `SumProgram` with `count` sums.

    `widths` has the words of a float in each of the three arrays. The last two are for scratch.
    """
    for k in range(first, end):
        needed, start = max(bits - (k * fading >> FADING_BITS), min(bits, _LEAST_BITS)), 0
        for n in range(count):
            stop, size, products = sums[SUM_WORDS * n + 2], NO_SIZE // 2, 0
            for number in range(start, stop):
                word = CONVOLUTION_WORDS * number
                a = (convolutions[word] + k * convolutions[word + 1]) * widths[0]
                b = (convolutions[word + 2] + k * convolutions[word + 3]) * widths[1]
                for _ in range(convolutions[word + 4]):
                    size = max(size, _word(left, a) + _word(right, b))
                    _note(pairs, products, a, b, _word(left, a + 1) + _word(right, b + 1))
                    a, b, products = a + widths[0], b - widths[1], products + 1
            lowest = (size - needed - _PAIR_BITS) // LIMB_BITS + 1
            length = (size + _CARRY_BITS) // LIMB_BITS + 1 - lowest
            for first_column in range(0, length, AT_ONCE):
                held = products if (lowest + first_column) * LIMB_BITS < size else 0
                _add_products(left, right, pairs, held, columns, lowest, first_column)
            target = (sums[SUM_WORDS * n] + k * sums[SUM_WORDS * n + 1]) * widths[2]
            _write(results, widths[2], target, columns, lowest, length)
            start = stop


@helper
def _word(words: Words, index: int) -> int:
    """Return one word of an array.

    An unsigned index spares the inner loop Python's test for a negative one.
    """
    word: int = words[np.uint64(index)]
    return word


@helper
def _note(pairs: Words, product: int, a: int, b: int, place: int) -> None:
    """Note where the limbs of two factors start, and the place of the product of their first."""
    pairs[np.uint64(3 * product)], pairs[np.uint64(3 * product + 1)] = a + HEAD, b + HEAD
    pairs[np.uint64(3 * product + 2)] = place


@helper
def _parts(limbs: Limbs) -> tuple[Limbs, Limbs]:
    """Return the real and the imaginary parts."""
    half = in_each_limb(32)
    return limbs << half >> half, limbs >> half


@helper
def _add_products(
    left: Words, right: Words, pairs: Words, products: int, columns: Words, lowest: int, first: int
) -> None:
    """Find four columns of a sum, from the `first` on. Column n has the place `lowest` + n."""
    group, room = first // AT_ONCE * _GROUP, _MOST_PAIRS
    real = imag = zero = in_each_limb(0)
    for word in range(group, group + _GROUP, AT_ONCE):
        store_limbs(columns, word, zero)
    for product in range(products):
        count = _word(pairs, 3 * product + 2) - lowest - first + 1
        i, j = _word(pairs, 3 * product), _word(pairs, 3 * product + 1) + count - AT_ONCE
        while count > 0:
            a, b = _parts(in_each_limb(_word(left, i)))
            c, d = _parts(limbs_at(right, j))
            real, imag = real + (a * c - b * d), imag + (a * d + b * c)
            i, j, count, room = i + 1, j - 1, count - 1, room - 1
            if not room:
                _put_aside(columns, group, real, imag)
                real, imag, room = zero, zero, _MOST_PAIRS
    _put_aside(columns, group, real, imag)


@helper
def _put_aside(columns: Words, group: int, real: Limbs, imag: Limbs) -> None:
    mask, shift = in_each_limb(LIMB_MASK), in_each_limb(LIMB_BITS)
    for part in (real & mask, real >> shift, imag & mask, imag >> shift):
        store_limbs(columns, group, limbs_at(columns, group) + part)
        group += AT_ONCE


@helper
def _word_of(column: int) -> int:
    """Return where a column lies in memory. A group has its highest column first."""
    return (column >> 2) * _GROUP + (~column & AT_ONCE - 1)


@helper
def _write(
    floats: Words, width: int, target: int, columns: Words, lowest: int, length: int
) -> None:
    """Turn the columns into a float. The lowest holds only noise, and is left out."""
    real = imag = top = leading = 0
    for n in range(length):
        word = _word_of(n)
        real += _word(columns, word) + HALF_LIMB
        imag += _word(columns, word + 2 * AT_ONCE) + HALF_LIMB
        x, y = (real & LIMB_MASK) - HALF_LIMB, (imag & LIMB_MASK) - HALF_LIMB
        columns[np.uint64(word)] = y << 32 | x & 2**32 - 1  # That word has been read.
        real = (real >> LIMB_BITS) + _word(columns, word + AT_ONCE)
        imag = (imag >> LIMB_BITS) + _word(columns, word + 3 * AT_ONCE)
        if x | y:
            top, leading = n, abs(x) | abs(y)
    floats[target], floats[target + 1] = NO_SIZE, NO_SIZE
    if top > 0:
        floats[target] = (lowest + top) * LIMB_BITS + _bit_length(leading)
        floats[target + 1] = lowest + top
    for word in range(target + HEAD, target + width):
        floats[np.uint64(word)] = _word(columns, _word_of(top)) if top > 0 else 0
        top -= 1


@helper
def _bit_length(number: int) -> int:
    """Return the bit length of a positive number, which is found by halving."""
    length = 1
    for step in (16, 8, 4, 2, 1):
        shift = step if number >> step else 0
        number, length = number >> shift, length + shift
    return length
