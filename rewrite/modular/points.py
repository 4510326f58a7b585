"""Values at a random point modulo a large prime. They tell whether a function is zero."""

import random

from flint import fmpq_mpoly, nmod

PRIME = 2**61 - 1


def residues(count: int) -> list[nmod]:
    """Numbers at random, but the same in every run."""
    source = random.Random(count)
    return [nmod(source.randrange(PRIME), PRIME) for _ in range(count)]


_POINT = residues(2)


def residue(polynomial: fmpq_mpoly) -> int:
    """Its value at the random point. It has two variables."""
    t, d = _POINT
    terms = (t ** int(i) * d ** int(j) * c for (i, j), c in polynomial.terms())
    return int(sum(terms, nmod(0, PRIME)))
