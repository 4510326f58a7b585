"""Arithmetic modulo the large prime, which is 2^61 less a small number."""

from smallq.algebra.kernels import Wide, helper, plus_product
from smallq.algebra.modular.points import PRIME

_BITS = PRIME.bit_length()
_MASK, _EXCESS, _SPARE_BITS = 2**_BITS - 1, 2**_BITS - PRIME, 64 - _BITS


@helper
def remainder(number: Wide) -> int:
    """Reduce a number from 0 to 2^123, by folding its high bits down twice."""
    for _ in range(2):
        low, high = number
        above = high << _SPARE_BITS | low >> _BITS & 2**_SPARE_BITS - 1
        number = plus_product((low & _MASK, 0), above, _EXCESS)
    return number[0] - PRIME if number[0] >= PRIME else number[0]


@helper
def plus_times(total: int, a: int, b: int) -> int:
    """Return total + a b."""
    return remainder(plus_product((total, 0), a, b))


@helper
def inverse(number: int, prime: int) -> int:
    """Invert a number that is not zero, by Euclid's algorithm."""
    above, below, earlier, found = prime, number, 0, 1
    while below > 1:
        quotient = above // below
        above, below = below, above - quotient * below
        earlier, found = found, earlier - quotient * found
    return found + prime if found < 0 else found
