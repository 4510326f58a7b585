"""The inner loop: sums of products of long complex floats.

The product of two limbs takes three products of words, as in

    (a + ib)(c + id) = ac - bd + i [(a + b)(c + d) - ac - bd].

These go to the column of their places, which has 128 bits for each. So there are no carries until
a sum is complete. Columns that lie too far below the largest product of the sum are never formed.
That leaves about half of the pairs of limbs, and fewer for a small product.
"""

import numpy as np

from smallq.algebra.floats.words import (
    CONVOLUTION_WORDS,
    FADING_BITS,
    HEAD,
    LIMB_BITS,
    MOST_LIMBS,
    NO_SIZE,
    PARTS,
    SUM_WORDS,
    Words,
)
from smallq.algebra.kernels import Wide, helper, kernel, plus_product

_CARRY_BITS = 32
"""A sum can have this many bits more than its largest product."""

_PAIR_BITS = 2 * LIMB_BITS - 2
_HALF, _MASK, _SPARE_BITS = 2 ** (LIMB_BITS - 1), 2**LIMB_BITS - 1, 64 - LIMB_BITS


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
        needed, start = max(bits - (k * fading >> FADING_BITS), min(bits, LIMB_BITS)), 0
        for n in range(count):
            stop, size, products = sums[SUM_WORDS * n + 2], NO_SIZE // 2, 0
            for number in range(start, stop):
                word = CONVOLUTION_WORDS * number
                a = (convolutions[word] + k * convolutions[word + 1]) * widths[0]
                b = (convolutions[word + 2] + k * convolutions[word + 3]) * widths[1]
                for _ in range(convolutions[word + 4]):
                    size = max(size, _word(left, a) + _word(right, b))
                    pairs[2 * products], pairs[2 * products + 1] = a, b
                    a, b, products = a + widths[0], b - widths[1], products + 1
            lowest = (size - needed - _PAIR_BITS) // LIMB_BITS + 1
            length = (size + _CARRY_BITS) // LIMB_BITS + 1 - lowest
            _add_products(left, right, pairs, products, columns, lowest, length)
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
def _column(columns: Words, n: int) -> Wide:
    return _word(columns, 2 * n), _word(columns, 2 * n + 1)


@helper
def _store(columns: Words, n: int, number: Wide) -> None:
    columns[np.uint64(2 * n)], columns[np.uint64(2 * n + 1)] = number


@helper
def _digits(number: Wide) -> tuple[int, int, int]:
    """Return x, y and z with number = x + y B + z B^2. Only z can be negative."""
    low, high = number
    middle = (low >> LIMB_BITS & 2**_SPARE_BITS - 1) + (high << _SPARE_BITS & _MASK)
    return low & _MASK, middle, high >> LIMB_BITS - _SPARE_BITS


@helper
def _add_products(
    left: Words, right: Words, pairs: Words, products: int, columns: Words, lowest: int, length: int
) -> None:
    """Add the products of the limbs of two floats to the columns of a sum.

    Column n has the place `lowest` + n.
    """
    for n in range(PARTS * length):
        _store(columns, n, (0, 0))
    load = 0
    for product in range(products):
        a, b = _word(pairs, 2 * product), _word(pairs, 2 * product + 1)
        highest = _word(left, a + 1) + _word(right, b + 1) - lowest
        for m in range(highest + 1):
            n = PARTS * (highest - m)
            ac, bd, both = _column(columns, n), _column(columns, n + 1), _column(columns, n + 2)
            for limb in range(m + 1):
                i, j = a + HEAD + PARTS * limb, b + HEAD + PARTS * (m - limb)
                ac = plus_product(ac, _word(left, i), _word(right, j))
                bd = plus_product(bd, _word(left, i + 1), _word(right, j + 1))
                both = plus_product(both, _word(left, i + 2), _word(right, j + 2))
            _store(columns, n, ac)
            _store(columns, n + 1, bd)
            _store(columns, n + 2, both)
        load += length
        if load > MOST_LIMBS:
            _carry(columns, length)
            load = 0


@helper
def _carry(columns: Words, length: int) -> None:
    for n in range(PARTS * (length - 1)):
        x, y, z = _digits(_column(columns, n))
        above = plus_product(_column(columns, n + PARTS), y, 1)
        _store(columns, n + PARTS, plus_product(above, z, _MASK + 1))
        _store(columns, n, (x, 0))


@helper
def _write(
    floats: Words, width: int, target: int, columns: Words, lowest: int, length: int
) -> None:
    """Turn the columns into a float. The lowest holds only noise, and is left out."""
    real = imag = next_real = next_imag = top = leading = 0
    for n in range(length):
        ac, bd = _digits(_column(columns, PARTS * n)), _digits(_column(columns, PARTS * n + 1))
        both = _digits(_column(columns, PARTS * n + 2))
        real += ac[0] - bd[0] + _HALF
        imag += both[0] - ac[0] - bd[0] + _HALF
        x, y = (real & _MASK) - _HALF, (imag & _MASK) - _HALF
        _store(columns, n, (x, y))  # That place has been read.
        real = (real >> LIMB_BITS) + ac[1] - bd[1] + next_real
        imag = (imag >> LIMB_BITS) + both[1] - ac[1] - bd[1] + next_imag
        next_real, next_imag = ac[2] - bd[2], both[2] - ac[2] - bd[2]
        if x or y:
            top, leading = n, max(abs(x), abs(y))
    floats[target], floats[target + 1] = NO_SIZE, NO_SIZE
    if top > 0:
        floats[target] = (lowest + top) * LIMB_BITS + _bit_length(leading)
        floats[target + 1] = lowest + top
    for word in range(target + HEAD, target + width, PARTS):
        x, y = _column(columns, top) if top > 0 else (0, 0)
        floats[word], floats[word + 1], floats[word + 2] = x, y, x + y
        top -= 1


@helper
def _bit_length(number: int) -> int:
    """Return the bit length of a positive number, which is found by halving."""
    length = 1
    for step in (32, 16, 8, 4, 2, 1):
        shift = step if number >> step else 0
        number, length = number >> shift, length + shift
    return length
