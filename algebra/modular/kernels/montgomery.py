"""Arithmetic in lanes, each modulo a prime of 28 bits.

A number x is held as x 2^32 (Montgomery, Math. Comp. 44 (1985) 519), so a sum of products is
reduced by two more products and no division. Stored numbers stay below about twice the prime. So a
folded sum and 32 products fit in a word.
"""

from smallq.algebra.kernels import helper
from smallq.algebra.lanes import Lanes, like, loaded_few
from smallq.algebra.modular.residues import ShortResidues

LOW_HALF, FOLDED_AFTER = 2**32 - 1, 32
Modulus = tuple[Lanes, Lanes, Lanes]
"""These are the prime p of each lane, -1/p modulo 2^32, and 2^32 modulo p, which stands for 1."""


@helper
def modulus_in(rows: ShortResidues) -> Modulus:
    return loaded_few(rows[0]), loaded_few(rows[1]), loaded_few(rows[2])


@helper
def folded(number: Lanes, modulus: Modulus) -> Lanes:
    """Return a number with the same residue that has about 60 bits."""
    high: Lanes = number >> like(number, 32)
    return high * modulus[2] + (number & like(number, LOW_HALF))


@helper
def lowered(number: Lanes, modulus: Modulus) -> Lanes:
    """Return number/2^32 modulo the prime. It exceeds that quotient by less than the prime."""
    multiple = (number & like(number, LOW_HALF)) * modulus[1] & like(number, LOW_HALF)
    found: Lanes = (number + multiple * modulus[0]) >> like(number, 32)
    return found
