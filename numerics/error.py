"""Error estimates from sequences of approximants. All sizes are logarithms to base 2.

Neighbouring approximants can agree long before they are right. So the estimate looks back over
the last third of a sequence, and carries each distance forward at the slowest rate of
convergence seen lately. A second sequence, in another variable, seldom stalls at the same
wrong value. `benchmarks/calibration.py` tests the constants.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from flint import acb

from smallq.numerics.precision import magnitude

_SAFETY = 1.8
# Where the other sequence is far worse, its distance says little. It adds this much at most.
_MOST_WIDENING = 4.0
_SHORT_SEQUENCE_SAFETY = 4.0


class Limit(NamedTuple):
    """Where a sequence seems to go, and how far from there it may still be."""

    value: acb
    error: float


def limit_of(values: Sequence[acb], caution: float) -> Limit:
    """`caution` runs from 0 to 1, the latter where convergence is known to be slow."""
    if len(values) > 3:
        # A spurious pole close by sets one approximant far apart from the three before it.
        spread = max(magnitude(values[-2] - value) for value in values[-4:-2])
        if magnitude(values[-1] - values[-2]) > spread + 2:
            values = values[:-1]
    distances = [magnitude(value - values[-1]) for value in values[:-1]]
    count = len(distances)
    if count < 6:
        return Limit(values[-1], max(distances, default=inf) + _SHORT_SEQUENCE_SAFETY)
    marks = (count // 2, 3 * count // 4, count - 1)
    first, second, third = (max(distances[n - 1 : n + 1]) for n in marks)
    rate = min((first - second) / (marks[1] - marks[0]), (second - third) / (marks[2] - marks[1]))
    rate = rate * (1 - caution / 2) if 0 < rate < inf else 0
    looked_at = range(min(2 * count // 3, count - 3), count)
    return Limit(values[-1], max(distances[k] - rate * (count - k) for k in looked_at))


def best_of(first: Limit, second: Limit | None) -> Limit:
    """The better of two limits, with the error that smallq states."""
    best = first if second is None or first.error < second.error else second
    distance = inf if second is None else magnitude(first.value - second.value)
    return Limit(best.value, _SAFETY + max(best.error, min(distance, best.error + _MOST_WIDENING)))
