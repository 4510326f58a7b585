"""Sums of products of floats, stated once and run for many rounds.

In round k, an `Address` is the float with the number start + k stride. The results may be among the
factors of later sums. These are the powers of i:

>>> from flint import acb
>>> from smallq.algebra.floats.arrays import as_balls, from_balls
>>> i, powers = (from_balls(map(acb, x), limbs_for(60)) for x in ([1j], [1, 0, 0, 0]))
>>> next_power = SumOfProducts(Address(1, 1), [Convolution(Address(0), Address(0, 1))])
>>> SumProgram([next_power]).run(i, powers, powers, 60, rounds=3)
>>> as_balls(powers) == [1, 1j, -1, -1j]
True
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from smallq.algebra.floats.arrays import Floats, limbs_for, limbs_of
from smallq.algebra.floats.words import AT_ONCE, FADING_BITS, SUM_WORDS

# Machine code cannot be interrupted, so one call multiplies about so many pairs of limbs.
_PAIRS_A_CALL = 10**9


class Address(NamedTuple):
    start: int
    stride: int = 0

    def later(self, places: int) -> "Address":
        return Address(self.start + places, self.stride)


class Convolution(NamedTuple):
    """This is the sum over j < length of the floats `left` + j times `right` - j."""

    left: Address
    right: Address
    length: int = 1


class SumOfProducts(NamedTuple):
    result: Address
    convolutions: list[Convolution]


class SumProgram:
    """A program is a list of sums, which are done in their order in each round."""

    def __init__(self, sums: Iterable[SumOfProducts]) -> None:
        results, every = list[tuple[int, ...]](), list[Convolution]()
        self._products = self._most_products = 0
        for result, convolutions in sums:
            held = [x for x in convolutions if x.length > 0]
            every += held
            results.append((*result, len(every)))
            self._products += (products := sum(x.length for x in held))
            self._most_products = max(self._most_products, products)
        self._sums = np.array(results, np.int64).ravel()
        words = [(*x.left, *x.right, x.length) for x in every]
        self._convolutions = np.array(words, np.int64).ravel()
        ends = [(x, j) for x in every for j in (0, x.length - 1)]
        self._extremes = [
            _extremes((x.left.start + j, x.left.stride) for x, j in ends),
            _extremes((x.right.start - j, x.right.stride) for x, j in ends),
            _extremes((start, stride) for start, stride, _ in results),
        ]

    def run(
        self,
        left: Floats,
        right: Floats,
        results: Floats,
        bits: int,
        rounds: int = 1,
        fading: float = 0,
    ) -> None:
        """Run the rounds of the program.

        Each sum keeps so many bits of its largest product, less `fading` for each round.
        """
        arrays, limbs = (left, right, results), limbs_for(bits)
        for floats, extremes in zip(arrays, self._extremes, strict=True) if rounds > 0 else ():
            count = floats.size // floats.shape[-1]
            places = [x.start + k * x.stride for x in extremes for k in (0, rounds - 1)]
            is_inside = all(0 <= place < count for place in places)
            if limbs_of(floats) < limbs or not is_inside or not floats.flags.c_contiguous:
                raise ValueError("the program does not fit these floats")
        widths = np.array([floats.shape[-1] for floats in arrays], np.int64)
        program = widths, self._sums, len(self._sums) // SUM_WORDS, self._convolutions
        given = *(floats.ravel() for floats in arrays), *program
        pairs = np.empty(3 * self._most_products, np.int64)
        columns = np.empty(4 * (limbs + 2 * AT_ONCE), np.int64)
        settings = bits, int(max(fading, 0) * 2**FADING_BITS), pairs, columns
        at_once = _PAIRS_A_CALL // (self._products * limbs**2 + 1) + 1
        for first in range(0, rounds, at_once):
            loaded_kernel()(*given, first, min(first + at_once, rounds), *settings)


@cache
def loaded_kernel() -> Callable[..., None]:
    """Load the kernel. The first time after installing, Numba takes some seconds to compile it."""
    from smallq.algebra.floats.kernel import repeat_sums

    empty = np.empty(0, np.int64)
    repeat_sums(empty, empty, empty, empty, empty, 0, empty, 0, 0, 0, 0, empty, empty)
    return repeat_sums


def _extremes(places: Iterable[tuple[int, int]]) -> list[Address]:
    """Return the first and the last with each stride. The kernel itself checks no index."""
    starts: dict[int, list[int]] = {}
    for start, stride in places:
        starts.setdefault(stride, []).append(start)
    return [
        Address(end, stride)
        for stride, addresses in starts.items()
        for end in (min(addresses), max(addresses))
    ]
