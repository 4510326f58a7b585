"""Values at a random point modulo a large prime. They tell whether a function is zero."""

import random
from functools import lru_cache

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, nmod

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import generators_of

PRIME = 2**61 - 31
"""The prime is 1 modulo 4, so that -1 has a square root."""


def residues(count: int) -> list[nmod]:
    """Return numbers at random, but the same in every run."""
    source = random.Random(count)
    return [nmod(source.randrange(PRIME), PRIME) for _ in range(count)]


def imaginary_unit(prime: int) -> int:
    """Return a square root of -1 modulo a prime that is 1 modulo 4."""
    return int(nmod(-1, prime).sqrt())


@lru_cache(maxsize=64)
def _point(context: fmpq_mpoly_ctx) -> list[fmpq]:
    names = generators_of(context.constant(0))
    free = [*residues(2), *residues(len(names) + 3)]
    unit = nmod(imaginary_unit(PRIME), PRIME)
    pairs = zip(names, free, strict=False)
    return [fmpq(int(unit if name == IMAGINARY else x)) for name, x in pairs]


def residue(polynomial: fmpq_mpoly) -> int:
    """Return the value of a polynomial at the random point of its ring."""
    value = polynomial(*_point(polynomial.context()))
    return int(nmod(value.p, PRIME) / nmod(value.q, PRIME))
