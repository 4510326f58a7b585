"""Error estimates from sequences of approximants. All sizes are logarithms to base 2.

Neighbouring approximants can agree long before they are right. So the estimate looks back over
the last quarter of a sequence, and carries each distance forward at the slowest recent rate of
convergence. And sequences in other variables seldom all stall at the same wrong value.
`benchmarks/calibration.py` tests the constants.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from flint import acb

from smallq.numerics.precision import magnitude

_SAFETY = 1.42
_COMPARABLE = 12.0
_LEAST_WIDENING, _MOST_WIDENING = 2.0, 5.0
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
    levels = [(n, max(distances[n - 1 : n + 1])) for n in marks]
    rate = min((before - after) / (m - n) for (n, before), (m, after) in pairwise(levels))
    rate = rate * (1 - caution / 2) if 0 < rate < inf else 0
    looked_at = range(min(3 * count // 4, count - 3), count)
    return Limit(values[-1], max(distances[k] - rate * (count - k) for k in looked_at))


def best_of(limits: Sequence[Limit]) -> Limit:
    """The best of several limits, with the error that smallq states."""
    best, *others = sorted(limits, key=lambda limit: limit.error)
    if not others or abs(best.error) == inf:
        return Limit(best.value, _SAFETY + best.error + _MOST_WIDENING)
    error = best.error
    for other in others:
        # The worse another sequence is by its own account, the less its distance says.
        doubt = max(other.error - best.error - _COMPARABLE, 0)
        widening = max(_MOST_WIDENING - doubt, _LEAST_WIDENING)
        error = max(error, min(magnitude(best.value - other.value), best.error + widening))
    return Limit(best.value, _SAFETY + error)
