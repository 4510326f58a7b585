"""Values at a random point modulo a large prime. They tell whether a function is zero."""

import random
from functools import reduce
from operator import mul

from flint import fmpq_mpoly, nmod

PRIME = 2**61 - 31
"""It is 1 modulo 4, so that -1 has a square root."""


def residues(count: int) -> list[nmod]:
    """Numbers at random, but the same in every run."""
    source = random.Random(count)
    return [nmod(source.randrange(PRIME), PRIME) for _ in range(count)]


def imaginary_unit(prime: int) -> int:
    """A square root of -1 modulo a prime that is 1 modulo 4."""
    return int(nmod(-1, prime).sqrt())


_POINT = (*residues(2), nmod(imaginary_unit(PRIME), PRIME))


def residue(polynomial: fmpq_mpoly) -> int:
    """Its value at the random point. It has two variables, and then perhaps the imaginary unit."""
    total = nmod(0, PRIME)
    for powers, coefficient in polynomial.terms():
        total += reduce(mul, map(pow, _POINT, map(int, powers))) * coefficient
    return int(total)
