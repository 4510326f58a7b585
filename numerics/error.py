"""The error of the last of a sequence of approximants. All sizes here are logarithms to base 2.

Neighbouring approximants can agree long before they are right. So the estimate looks back over
the second half of the sequence, and carries each distance forward at a fraction of the slowest
rate of convergence seen there. `benchmarks/calibration.py` tests the constants.
"""

from collections.abc import Sequence
from math import inf

_SAFETY = 3.0
_TRUSTED_SHARE_OF_RATE = 0.75


def estimated_error(distances: Sequence[float], caution: float) -> float:
    """`distances[k]` is how far approximant k lies from the last one, which is left out.

    `caution` runs from 0 to 1, the latter where convergence is known to be slow.
    """
    count = len(distances)
    half, late = count // 2, (3 * count) // 4
    if count < 4:
        return max(distances, default=inf) + 2 * _SAFETY

    def level(index: int) -> float:
        return max(distances[max(index - 1, 0) : index + 1])

    if level(late) == -inf:
        return -inf
    rates = [(level(half) - level(late)) / (late - half)]
    if late < count - 1:
        rates.append((level(late) - level(count - 1)) / (count - 1 - late))
    rate = max(min(rates), 0) * _TRUSTED_SHARE_OF_RATE * (1 - caution)
    return _SAFETY + max(distances[k] - rate * (count - k) for k in range(half, count))
