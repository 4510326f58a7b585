"""How long the average of a product of k.q will be, known before any work is done.

Each of its terms joins the loop momenta in pairs, and the external vectors too. So there are as
many as ways to pair the first, times ways to pair the second. Four different legs on one loop
give 1 * 3 terms, and 2n legs give (2n - 1)!!.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from math import comb

from smallq.algebra.errors import UnsupportedError
from smallq.rewrite.factors import Factor

MOST_TERMS = 500_000


def require_small_result(powers: Mapping[Factor, int], free_products: int) -> None:
    """`free_products` is how many products of external vectors have no number as their value."""
    rank = sum(powers.values())
    if len(powers) < 3 or rank % 2 or min(powers.values()) < 0:
        return
    counts = []
    for side in (0, 1):
        degrees = Counter[str]()
        for item, power in powers.items():
            degrees[item.labels[side].name] += power
        counts.append(_pairings(tuple(sorted(degrees.values()))))
    if counts[0] * min(counts[1], comb(free_products + rank // 2, rank // 2)) > MOST_TERMS:
        raise UnsupportedError(
            f"a product of rank {rank} in these vectors would reduce to more than the limit of "
            f"{MOST_TERMS} terms"
        )


@cache
def _pairings(degrees: tuple[int, ...]) -> int:
    """The ways to pair vectors that occur so often, counted no further than the limit."""
    if len(degrees) < 2:
        return 1 - sum(degrees) % 2
    total = 0
    for rest in _taken(degrees[0], degrees[1:]):
        total += _pairings(tuple(sorted(filter(None, rest))))
        if total > MOST_TERMS:
            break
    return total


def _taken(count: int, degrees: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """What is left of the others once `count` copies of a vector have their partners."""
    if not degrees:
        if count % 2 == 0:
            yield ()
        return
    for shared in range(min(count, degrees[0]) + 1):
        yield from ((degrees[0] - shared, *rest) for rest in _taken(count - shared, degrees[1:]))
