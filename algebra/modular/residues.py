"""Arithmetic on arrays, modulo small primes."""

from collections.abc import Iterator

import numpy as np
from flint import fmpq, fmpz, nmod
from numpy.typing import NDArray

Residues = NDArray[np.uint64]
ShortResidues = NDArray[np.uint32]
SHORT_BITS = 28
"""A kernel splits a whole number at this bit, and has a constant for each of the two parts."""

_PRIME_BITS = 28
_HALF, _MOST_IN_DOUBLES = 2 ** (_PRIME_BITS // 2), 2 ** (53 - 3 * _PRIME_BITS // 2)
_FEW = 8


def small_primes() -> Iterator[int]:
    return (n for n in range(2**_PRIME_BITS - 1, 0, -2) if fmpz(n).is_prime())


def residue_of(number: fmpq, prime: int) -> int:
    """Return a rational modulo a prime.

    Raises ZeroDivisionError if the prime divides its denominator.
    """
    return int(nmod(number.p, prime) / nmod(number.q, prime))


def reduce_in_place(values: Residues, prime: int) -> Residues:
    """Take each entry modulo the prime.

    NumPy divides by a constant several times faster than it takes a remainder.
    """
    quotients = values // np.uint64(prime)
    quotients *= np.uint64(prime)
    values -= quotients
    return values


def product(first: Residues, second: Residues, prime: int) -> Residues:
    """Return the product of two matrices modulo a prime.

    With one of them cut in halves, doubles hold each sum exactly.
    """
    total = np.zeros((*first.shape[:-1], second.shape[1]), dtype=np.uint64)
    for start in range(0, len(second), _MOST_IN_DOUBLES):
        part = slice(start, start + _MOST_IN_DOUBLES)
        left, halves = first[..., part].astype(float), divmod(second[part], np.uint64(_HALF))
        high, low = ((left @ half.astype(float)).astype(np.uint64) for half in halves)
        total = reduce_in_place(total + reduce_in_place(high, prime) * _HALF + low, prime)
    return total


def vandermonde(points: Residues, count: int, prime: int) -> Residues:
    """Return the Vandermonde matrix, whose row n has the n-th powers."""
    rows = [np.ones_like(points)]
    while len(rows) < count:
        rows.append(reduce_in_place(rows[-1] * points, prime))
    return np.array(rows[:count])


def inverses(values: Residues, prime: int) -> Residues:
    """Invert all entries by Montgomery's trick on halves: 1/a = b/(a b).

    Raises ZeroDivisionError for a zero.
    """
    flat = values.ravel()
    if len(flat) <= _FEW:
        found = [int(1 / nmod(x, prime)) for x in flat.tolist()]
        return np.array(found, dtype=np.uint64).reshape(values.shape)
    pairs = (np.append(flat, np.uint64(1)) if len(flat) % 2 else flat).reshape(2, -1)
    both = inverses(pairs[0] * pairs[1] % np.uint64(prime), prime)
    return (pairs[::-1] * both % np.uint64(prime)).ravel()[: len(flat)].reshape(values.shape)
