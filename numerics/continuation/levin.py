"""Levin's u transformation, a resummation that shares nothing with Pade approximants."""

from collections.abc import Sequence
from itertools import accumulate
from math import comb

from flint import acb


def levin(terms: Sequence[acb]) -> acb:
    """The transformed sum of terms, none of which is zero (Levin, 1973)."""
    last = len(terms) - 1
    above, below = acb(0), acb(0)
    for n, (term, partial) in enumerate(zip(terms, accumulate(terms), strict=True)):
        weight = (-1) ** n * comb(last, n) * (n + 1) ** last / ((n + 1) ** 2 * term)
        above, below = above + weight * partial, below + weight
    return above / below
