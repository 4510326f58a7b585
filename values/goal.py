"""What a value is asked to be, and by how much it falls short of that."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, inf, log2

from flint import fmpq

from smallq.numerics.continuation.resummation import Resummed, is_zero
from smallq.numerics.precision import bits_for, magnitude

_UNBOUNDED_DIGITS = 60
# A power of eps that happens to be this much smaller than the others does not drive the order.
_SMALL_BITS = 10


@dataclass(frozen=True)
class Goal:
    """Either `digits`, or a fixed `order` with perhaps one chosen approximant.

    With both, the points at which that order misses the digits go to the differential equation.

    `max_order` is the user's limit on the order, and `highest_order` the most that they could ask.
    """

    eps: int
    digits: int | None
    order: int | None
    pade: tuple[int, int] | None
    max_order: int | None
    threshold: fmpq | None
    highest_order: int

    @property
    def bits(self) -> int:
        return bits_for(
            (self.digits if self.digits and self.order is None else _UNBOUNDED_DIGITS) + 5
        )

    @property
    def digit_bits(self) -> int:
        """Its digits in bits, with none to spare."""
        return ceil((self.digits or 0) * log2(10))

    @property
    def asks_for_pade(self) -> bool:
        """Whether it has a setting that means nothing to the equation."""
        return self.digits is None or self.max_order is not None or self.threshold is not None

    def shortfall(self, results: Mapping[int, Resummed]) -> float:
        """By how many bits the worst power of eps misses the digits.

        A zero has no digits of its own. So its error is held against the terms that cancel in it.
        """
        if self.digits is None or not results:
            return 0
        sizes = {power: magnitude(result.value) for power, result in results.items()}
        floor = max(sizes.values()) - _SMALL_BITS
        if is_zero(results):
            floor = max(floor, *(result.scale for result in results.values()))
        misses = [
            inf if result.error == inf else result.error - max(sizes[power], floor)
            for power, result in results.items()
            if result.error > -inf
        ]
        return max(0, *(miss + self.digits * log2(10) + 0.2 for miss in misses), 0)
