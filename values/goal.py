"""What a value is asked to be, and by how much it falls short of that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil, inf, log2

from flint import fmpq

from smallq.algebra.complex import Point
from smallq.algebra.precision import bits_for, magnitude
from smallq.families.diagram import Diagram
from smallq.numerics.approximations import Approximation
from smallq.values.scales import DiagramScales, Scales

DEFAULT_DIGITS = 10
_UNBOUNDED_DIGITS = 60
SMALL_BITS = 10
"""A power of eps that happens to be this much smaller than the others needs no more digits."""


@dataclass(frozen=True)
class Goal:
    """Either `digits`, or a fixed `order` with perhaps one chosen approximant.

    `max_order` is the user's limit on the order, and `highest_order` the most that they could ask.
    A goal can judge a value only once it has the `scales` of its point.
    """

    eps: int
    digits: int | None
    order: int | None = None
    pade: tuple[int, int] | None = None
    max_order: int | None = None
    threshold: fmpq | None = None
    highest_order: int = 0
    scales: Scales | None = field(default=None, compare=False)

    def at(self, diagram: Diagram, point: Point = ()) -> "Goal":
        return replace(self, scales=DiagramScales(diagram, point))

    @property
    def bits(self) -> int:
        return bits_for((self.digits or _UNBOUNDED_DIGITS) + 5)

    @property
    def digit_bits(self) -> int:
        """Its digits in bits, with none to spare."""
        return ceil((self.digits or 0) * log2(10))

    @property
    def asks_for_pade(self) -> bool:
        """Whether it has a setting that means nothing to the equation."""
        return self.digits is None or self.max_order is not None or self.threshold is not None

    def shortfall(self, results: Mapping[int, Approximation]) -> float:
        """By how many bits the worst power of eps misses the digits."""
        if self.digits is None:
            return 0
        misses = [
            inf if x.error == inf else x.error - self._size_of(power, results)
            for power, x in results.items()
            if x.error > -inf
        ]
        return max(0, *(miss + self.digits * log2(10) + 0.2 for miss in misses), 0)

    def is_negligible(self, power: int, results: Mapping[int, Approximation]) -> bool:
        """Whether a coefficient is zero within an error that is far below the other terms."""
        value, error, *_ = results[power]
        return magnitude(value) <= error <= self._largest(results) - SMALL_BITS and error < inf

    def _size_of(self, power: int, results: Mapping[int, Approximation]) -> float:
        """What the error of one coefficient is held against."""
        assert self.scales
        own, largest = magnitude(results[power].value), self._largest(results)
        if not (held := _not_zero(results)):
            return largest
        if own >= largest - SMALL_BITS or power < min(held):
            return max(own, largest - SMALL_BITS)
        # A small ratio of scales can make it small, as s/6 is beside the pole of a self-energy.
        return max(own, largest - max(SMALL_BITS, self.scales.hierarchy))

    def _largest(self, results: Mapping[int, Approximation]) -> float:
        """The largest coefficient. If all are zero, the terms that cancel take its place."""
        assert self.scales
        held = _not_zero(results)
        return max(magnitude(results[n].value) for n in held) if held else self.scales.size


def _not_zero(results: Mapping[int, Approximation]) -> list[int]:
    return [power for power, x in results.items() if magnitude(x.value) > x.error]
