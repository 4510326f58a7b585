"""Long complex numbers in fixed point, as rows of short ones that BLAS multiplies exactly.

A number is the sum of limb[m] B^-m, times a power of two that its user keeps. B is a power of two,
and each limb is a Gaussian integer of about B/2 at most. B is so small that every sum of products
of limbs stays below 2^53, where doubles make no error. So no result depends on the library's order
of summation, or on its threads.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from math import ceil, log2
from operator import attrgetter, mul

import numpy as np
from flint import acb, arb
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

Limbs = NDArray[np.complex128]
"""The last axis runs over the limbs of a number."""

Powers = NDArray[np.int64]

CARRY_LIMBS = 2
"""A sum of products has so many more limbs in front, for its carries."""

NO_SIZE = -(2**40)
"""Stands for the logarithm of zero."""

_DOUBLE_BITS, _WIDEST, _ROUNDS = 53, 22, 1.5 * 2**52
# After two passes of carries, a limb can exceed B/2 by this factor.
_EXCESS = 1.26
NARROWEST = 19


def limb_bits(products: int, bits: int) -> int:
    """log2 of the largest B for sums of so many products of numbers with so many bits."""
    summands = 2 * products * (bits / NARROWEST + 2)
    return min(int(_DOUBLE_BITS - log2(summands * _EXCESS**2)) // 2 + 1, _WIDEST)


class Mantissas:
    """The midpoints of some balls, as whole numbers times powers of two.

    Attributes:
        sizes: For each, a power of two that both of its parts stay below.
    """

    def __init__(self, numbers: Iterable[acb]) -> None:
        """They must be exact."""
        parts = chain.from_iterable(map(attrgetter("real", "imag"), numbers))
        pairs = [*map(int, chain.from_iterable(map(arb.man_exp, parts)))]
        self._whole, self._powers = pairs[0::2], np.array(pairs[1::2], dtype=np.int64)
        lengths = np.array([*map(int.bit_length, self._whole)], dtype=np.int64)
        sizes = np.where(lengths > 0, lengths + self._powers, NO_SIZE)
        self.sizes: Powers = sizes.reshape(-1, 2).max(axis=1)

    def limbs(self, units: Powers | int, count: int, width: int) -> Limbs:
        """Limb 0 counts in 2^units. Each number must be below a quarter of 2^(units + width)."""
        lowest = np.broadcast_to(units, self.sizes.shape).repeat(2) - (count - 1) * width
        shifts = np.where(self.sizes.repeat(2) > NO_SIZE, self._powers - lowest, 0).tolist()
        # With B/2 added to every limb, the bytes of a number hold them all without signs.
        half, length = 1 << width - 1, ceil(count * width / 8) + 3
        offset = sum(half << m * width for m in range(count))
        packed = b"".join(
            [
                (offset + (x << n if n >= 0 and x else x >> abs(n))).to_bytes(length, "little")
                for x, n in zip(self._whole, shifts, strict=True)
            ]
        )
        words = np.ndarray((len(shifts), length - 3), "<u4", packed, strides=(length, 1))
        places = np.arange(count - 1, -1, -1) * width
        parts = (words[:, places // 8] >> places % 8 & 2 * half - 1) - half
        return np.asarray(parts[0::2] + 1j * parts[1::2], dtype=np.complex128)


def as_balls(limbs: Limbs, units: Sequence[int], width: int) -> list[acb]:
    """One for each row, whose limb 0 counts in 2^unit."""
    count = limbs.shape[1]
    weights = [1 << m * width for m in reversed(range(count))]
    real, imag = (part.astype(np.int64).tolist() for part in (limbs.real, limbs.imag))
    return [
        acb(*(arb((sum(map(mul, part, weights)), unit - (count - 1) * width)) for part in parts))
        for unit, *parts in zip(units, real, imag, strict=True)
    ]


class Carrier:
    """Brings the limbs of `numbers` back to about B/2, each time it is called.

    Nothing may be carried out of a first limb.
    """

    def __init__(self, numbers: Limbs, width: int) -> None:
        self._parts = numbers.reshape(-1).view(np.float64)
        self._carries = np.empty_like(self._parts)
        self._higher, self._from_lower = self._parts[:-2], self._carries[2:]
        self._rounds, self._scale = np.array(_ROUNDS * 2**width), np.array(2.0**-width)

    def __call__(self) -> None:
        parts, carries, rounds = self._parts, self._carries, self._rounds
        for _ in range(2):
            # Adding a large number and taking it off again rounds to a multiple of B.
            np.add(parts, rounds, carries)
            np.subtract(carries, rounds, carries)
            np.subtract(parts, carries, parts)
            np.multiply(carries, self._scale, carries)
            np.add(self._higher, self._from_lower, self._higher)


class Products:
    """Sums of products of two numbers, of which only the `kept` leading limbs are formed.

    Attributes:
        pairs: For the caller to fill: for each sum, that of limb a times limb b over all its terms.
        sums: The results, after `CARRY_LIMBS` more limbs.
    """

    def __init__(self, count: int, first: int, second: int, kept: int, width: int) -> None:
        padded = np.zeros((count, first, first + second), np.complex128)
        self.pairs = padded[:, :, :second]
        # If row a is read from a places earlier, column m holds the pairs with a + b = m.
        block, row, limb = padded.strides
        self._skewed = as_strided(
            padded.view(np.float64), (count, first, 2 * kept), (block, row - limb, limb // 2)
        )
        self.sums = np.zeros((count, CARRY_LIMBS + kept), np.complex128)
        self._kept, self._ones = self.sums.view(np.float64)[:, 2 * CARRY_LIMBS :], np.ones(first)
        self._front, self._carry = self.sums[:, :CARRY_LIMBS], Carrier(self.sums, width)

    def add_up(self) -> None:
        self._front.fill(0)
        np.matmul(self._ones, self._skewed, self._kept)
        self._carry()
