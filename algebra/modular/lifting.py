"""From the coefficients of a polynomial modulo several primes to those over the rationals.

Chinese remainders join the primes, and Euclid's algorithm gives each rational coefficient
(Monagan's maximal quotient, ISSAC 2004). Most coefficients become whole numbers once the
denominators of a few are known, and those need only half as many primes.

>>> primes = (268435399, 268435367)
>>> lifted(np.array([[x * pow(6, -1, p) % p for p in primes] for x in (3, -2)]), primes)
([3, -2], 6)
"""

from collections.abc import Sequence
from functools import lru_cache
from math import prod

import numpy as np
from numpy.typing import NDArray

from smallq.algebra.modular.residues import Residues, ShortResidues
from smallq.algebra.ring import Key, Ring

_SPARE_BITS = 20


def lifted(
    residues: Residues | ShortResidues, primes: tuple[int, ...]
) -> tuple[list[int], int] | None:
    """Return whole numbers and their common denominator, if the primes seem to be enough.

    There is a row of residues for each number.
    """
    (modulus, basis), divisor = _remainders(primes), 1
    joined, most = residues.astype(object) @ basis, modulus >> _SPARE_BITS
    while True:
        values = (joined * divisor + modulus // 2) % modulus - modulus // 2
        long = np.flatnonzero(abs(values) > most)
        if not len(long):
            return values.tolist(), divisor
        # The first and the last coefficient tend to be the shortest.
        tried = (_denominator(values[n] % modulus, modulus) for n in {long[0], long[-1]})
        if not (below := next(filter(None, tried), None)) or (divisor := divisor * below) > most:
            return None


def monomials(powers: NDArray[np.intp], ring: Ring, axes: Sequence[int]) -> list[Key]:
    """Return some powers of the variables as those of the ring, in whose places `axes` they are."""
    found = np.zeros((len(powers), len(ring.generators)), np.int64)
    found[:, axes] = powers
    return [*map(tuple, found.tolist())]


@lru_cache(maxsize=4)
def _remainders(primes: tuple[int, ...]) -> tuple[int, NDArray[np.object_]]:
    """Return the product of the primes, and for each a number that is 1 modulo it alone."""
    modulus = prod(primes)
    return modulus, np.array([modulus // p * pow(modulus // p, -1, p) for p in primes], object)


def _denominator(value: int, modulus: int) -> int | None:
    """Return that of a fraction whose two sides are together much shorter than the modulus."""
    above, below, earlier, found = modulus, value, 0, 1
    while below:
        quotient, rest = divmod(above, below)
        if quotient >> _SPARE_BITS + 1:
            return abs(found) if abs(found) > 1 else None
        above, below, earlier, found = below, rest, found, earlier - quotient * found
    return None
