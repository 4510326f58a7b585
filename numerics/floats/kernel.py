"""The inner loop: sums of products of long complex floats. It runs as machine code.

With B = 2^56, a float is the sum of limb[i] B^(place - i). Each limb is a Gaussian integer whose
parts are at most B/2 in size, and the first is not zero. The words of a float are its size (both
parts are below 2^size), its place, and then three for each limb: its two parts and their sum. So
the product of two limbs takes three products of words, as in

    (a + ib)(c + id) = ac - bd + i [(a + b)(c + d) - ac - bd].

These go to the column of their places, which has 128 bits for each. So there are no carries until
a sum is complete. Columns that lie too far below the largest product of the sum are never formed.
That leaves about half of the pairs of limbs, and fewer for a small product.
"""

from smallq.rewrite.native.words import WideWords, Words, wide

LIMB_BITS = 56
HEAD, PARTS = 2, 3
"""The words before the first limb, and those of a limb."""

NO_SIZE = -(2**48)
"""The size and the place of zero."""

CARRY_BITS = 32
"""A sum can have so many bits more than its largest product."""

SUM_WORDS, CONVOLUTION_WORDS, FADING_BITS = 3, 5, 16
_PAIR_BITS = 2 * LIMB_BITS - 2
_HALF, _MASK = 2 ** (LIMB_BITS - 1), 2**LIMB_BITS - 1
MOST_LIMBS = 2 ** (124 - 2 * LIMB_BITS)
"""A column can take twice so many products of limbs."""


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
    columns: WideWords,
) -> int:
    """The rounds from `first` to before `end` of a `SumProgram` with `count` sums.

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
                    size = max(size, left[a] + right[b])
                    pairs[2 * products], pairs[2 * products + 1] = a, b
                    a, b, products = a + widths[0], b - widths[1], products + 1
            lowest = (size - needed - _PAIR_BITS) // LIMB_BITS + 1
            length = (size + CARRY_BITS) // LIMB_BITS + 1 - lowest
            _add_products(left, right, pairs, products, columns, lowest, length)
            target = (sums[SUM_WORDS * n] + k * sums[SUM_WORDS * n + 1]) * widths[2]
            _write(results, widths[2], target, columns, lowest, length)
            start = stop
    return 0


def _add_products(
    left: Words,
    right: Words,
    pairs: Words,
    products: int,
    columns: WideWords,
    lowest: int,
    length: int,
) -> int:
    """Column n has the place `lowest` + n."""
    for n in range(PARTS * length):
        columns[n] = 0
    load = 0
    for product in range(products):
        a, b = pairs[2 * product], pairs[2 * product + 1]
        highest = left[a + 1] + right[b + 1] - lowest
        for m in range(highest + 1):
            n = PARTS * (highest - m)
            ac, bd, both = columns[n], columns[n + 1], columns[n + 2]
            for limb in range(m + 1):
                i, j = a + HEAD + PARTS * limb, b + HEAD + PARTS * (m - limb)
                ac += wide(left[i]) * right[j]
                bd += wide(left[i + 1]) * right[j + 1]
                both += wide(left[i + 2]) * right[j + 2]
            columns[n], columns[n + 1], columns[n + 2] = ac, bd, both
        load += length
        if load > MOST_LIMBS:
            _carry(columns, length)
            load = 0
    return 0


def _carry(columns: WideWords, length: int) -> int:
    for n in range(PARTS * (length - 1)):
        carry = columns[n] >> LIMB_BITS
        columns[n] -= carry << LIMB_BITS
        columns[n + PARTS] += carry
    return 0


def _write(
    floats: Words, width: int, target: int, columns: WideWords, lowest: int, length: int
) -> int:
    """The lowest column holds only noise, and is left out."""
    real, imag, top, leading = wide(0), wide(0), 0, 0
    for n in range(length):
        ac, bd = columns[PARTS * n], columns[PARTS * n + 1]
        real += ac - bd + _HALF
        imag += columns[PARTS * n + 2] - ac - bd + _HALF
        x, y = (int(real) & _MASK) - _HALF, (int(imag) & _MASK) - _HALF
        columns[PARTS * n], columns[PARTS * n + 1] = x, y
        real, imag = real >> LIMB_BITS, imag >> LIMB_BITS
        if max(abs(x), abs(y)) > 0:
            top, leading = n, max(abs(x), abs(y))
    floats[target], floats[target + 1] = NO_SIZE, NO_SIZE
    if top > 0:
        floats[target] = (lowest + top) * LIMB_BITS + leading.bit_length()
        floats[target + 1] = lowest + top
    word = target + HEAD
    while word < target + width:
        x, y = 0, 0
        if top > 0:
            x, y = int(columns[PARTS * top]), int(columns[PARTS * top + 1])
        floats[word], floats[word + 1], floats[word + 2] = x, y, x + y
        word, top = word + PARTS, top - 1
    return 0
