"""From the images of a row modulo several primes to its polynomials over the rationals.

Chinese remainders join the primes, and Euclid's algorithm gives each rational coefficient
(Monagan's maximal quotient, ISSAC 2004). Most coefficients become whole numbers once the
denominators of a few are known, and those need only half as many primes.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import prod

import numpy as np
from flint import fmpq_mpoly

from smallq.algebra.modular.arrays import Integers
from smallq.algebra.modular.images import Image
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.ring import Ring

_SPARE_BITS = 20


def lifted(images: Mapping[int, Image], ring: Ring, axes: Sequence[int]) -> list[fmpq_mpoly] | None:
    """Return the denominator and the numerators, if the primes seem to be enough.

    `axes` are the places of the variables among the generators of the ring.
    """
    modulus, divisor = prod(images), 1
    basis = np.array([modulus // p * pow(modulus // p, -1, p) for p in images], dtype=object)
    found: list[tuple[Integers, list[int], int]] = []
    for residues in _polynomials(list(images.values())):
        is_held = residues.any(axis=-1)
        joined = residues[is_held].astype(object) @ basis
        while True:
            values = (joined * divisor + modulus // 2) % modulus - modulus // 2
            long = np.flatnonzero(abs(values) > modulus >> _SPARE_BITS)
            if not len(long):
                break
            if not (below := _denominator(values[long[-1]] % modulus, modulus)):
                return None
            if (divisor := divisor * below) > modulus >> _SPARE_BITS:
                return None
        powers = np.zeros((len(values), len(ring.generators)), np.int64)
        powers[:, axes] = np.argwhere(is_held)
        found.append((powers, values.tolist(), divisor))
    return [
        ring.context.from_dict(dict(zip(map(tuple, powers.tolist()), values, strict=True)))
        * (divisor // earlier)
        for powers, values, earlier in found
    ]


def _polynomials(images: Sequence[Image]) -> Iterator[ShortResidues]:
    """Yield each polynomial as an array, with a last axis for the primes."""
    for arrays in zip(*images, strict=True):
        for same in zip(*arrays, strict=True):
            yield np.stack(same, axis=-1)


def _denominator(value: int, modulus: int) -> int | None:
    """Return that of a fraction whose two sides are together much shorter than the modulus."""
    above, below, earlier, found = modulus, value, 0, 1
    while below:
        quotient, rest = divmod(above, below)
        if quotient >> _SPARE_BITS + 1:
            return abs(found) if abs(found) > 1 else None
        above, below, earlier, found = below, rest, found, earlier - quotient * found
    return None
