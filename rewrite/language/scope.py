"""What a rule set promises: the integrals that it reduces, and a measure that it lowers."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from smallq.rewrite.factors import Factor


class Scope(NamedTuple):
    """These are the tensor integrals that a rule set promises to reduce.

    Args:
        loops: The most loop momenta that they have.
        legs: The most external vectors.
        denominators: The most negative exponents.
    """

    loops: int
    legs: int
    denominators: int = 0


Measure = Callable[[Mapping[Factor, int]], tuple[int, ...]]


def lines_then_rank(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    """Return the default measure for a family: its lines, its rank, and its numerators."""
    numerators = sum(power for power in powers.values() if power > 0)
    return sum(power < 0 for power in powers.values()), *total_rank(powers), numerators


def total_rank(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    """Return the default measure: the sum of the exponents' absolute values."""
    return (sum(map(abs, powers.values())),)
