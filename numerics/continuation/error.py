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

import numpy as np
from numpy.typing import NDArray

from smallq.numerics.continuation.arithmetic import NumberKind, Numbers, Reals

_SAFETY = 3.42
_COMPARABLE = 12.0
_LEAST_WIDENING, _MOST_WIDENING = 2.0, 5.0
_SHORT_SEQUENCE_SAFETY = 4.0
_POWER_LAW = 7.0
_SLOW_RATE = 1.5


class Limits(NamedTuple):
    """Limits tell, for each point, where a sequence seems to go and how far from there it may still
    be.
    """

    values: Numbers
    errors: Reals


def limits_of(
    rows: Numbers, caution: Reals, is_close: NDArray[np.bool_], arithmetic: NumberKind
) -> Limits:
    """Return the limits of some sequences, with their errors.

    `caution` is 1 where convergence is known to be slow, and 2 where no rate can be trusted.

    `is_close` marks the points that the sequence cannot tell from a singular one.
    """
    values, errors = rows[-1].copy(), _errors(rows, caution, is_close, arithmetic)
    if len(rows) > 3:
        # A spurious pole close by sets one approximant far apart from the three before it.
        spread = arithmetic.size(rows[-4:-2] - rows[-2]).max(axis=0)
        apart = arithmetic.size(rows[-1] - rows[-2]) > spread + 2
        values[apart] = rows[-2, apart]
        errors[apart] = _errors(rows[:-1, apart], caution[apart], is_close[apart], arithmetic)
    return Limits(values, errors)


def _errors(
    rows: Numbers, caution: Reals, is_close: NDArray[np.bool_], arithmetic: NumberKind
) -> Reals:
    count = len(rows) - 1

    def distances(first: int, end: int) -> Reals:
        return arithmetic.size(rows[first:end] - rows[-1])

    if count < 6:
        largest = distances(0, count).max(axis=0) if count else np.full(len(caution), inf)
        return np.asarray(largest + _SHORT_SEQUENCE_SAFETY)
    marks = (count // 2, 3 * count // 4, count - 1)
    levels = [(n, distances(n - 1, n + 1).max(axis=0)) for n in marks]
    rate = np.min([(before - after) / (m - n) for (n, before), (m, after) in pairwise(levels)], 0)
    rate = np.where((rate > 0) & (rate < inf), rate * (1 - caution / 2), 0)
    first = min(3 * count // 4, count - 3)
    carried = distances(first, count) - rate * np.arange(count - first, 0, -1)[:, None]
    # A slow sequence often rests for several terms before it moves on.
    errors: Reals = carried.max(axis=0) + np.clip(_SLOW_RATE - rate, 0, 1)
    # Beside a singular point the error may fall like 1/n, and then the second half only halves it.
    half = levels[0][1]
    return np.where(is_close & (half - errors < _POWER_LAW), np.maximum(errors, half), errors)


def best_of(limits: Sequence[Limits], arithmetic: NumberKind) -> Limits:
    """Return the best of several limits at each point, with the error that smallq states."""
    values, errors = (np.array(column) for column in zip(*limits, strict=True))
    chosen = errors.argmin(axis=0), np.arange(errors.shape[1])
    best, least = values[chosen], errors[chosen]
    # The worse another sequence is by its own account, the less its distance says.
    doubt = np.maximum(errors - least - _COMPARABLE, 0)
    widening = np.maximum(_MOST_WIDENING - doubt, _LEAST_WIDENING)
    widened = np.fmax.reduce(np.minimum(arithmetic.size(values - best), least + widening))
    is_alone = (errors < inf).sum(axis=0) < 2
    return Limits(
        best, _SAFETY + np.where(is_alone, least + _MOST_WIDENING, np.fmax(least, widened))
    )
