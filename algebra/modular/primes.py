"""Rational numbers modulo many primes at once, one for each lane, and the way back.

>>> lanes = PrimeLanes(1)
>>> lanes.rationals(lanes.residues([fmpq(-2, 3), fmpq(5)]), 1)
[-2/3, 5]
"""

from collections.abc import Sequence
from itertools import compress, islice

import numpy as np
from flint import fmpq, fmpq_poly

from smallq.algebra.modular.arrays import Integers
from smallq.algebra.modular.lifting import lifted
from smallq.algebra.modular.residues import (
    SHORT_BITS,
    Residues,
    ShortResidues,
    inverses,
    small_primes,
)
from smallq.algebra.modular.tables import FEW_LANES

_WORD, _DIGIT_BITS, _DIGITS_AT_ONCE = 2**32, 16, 256


class PrimeLanes:
    """These are so many blocks of primes. A number is a row of residues for each block, in
    Montgomery's form.

    Attributes:
        constants: For each block, the first three rows are the modulus of a kernel. The others
            stand for 2^32 and 2^60, and for their negatives.
        is_lucky: This tells for each prime that it has divided no denominator.
    """

    def __init__(self, blocks: int) -> None:
        self.primes, self.shape = (
            tuple(islice(small_primes(), blocks * FEW_LANES)),
            (blocks, FEW_LANES),
        )
        self._array, self.is_lucky = (
            np.array(self.primes, np.uint64),
            np.ones(len(self.primes), bool),
        )
        multiples = (sign * _WORD**2 << shift for sign in (1, -1) for shift in (0, SHORT_BITS))
        rows = [self.primes, [pow(-p, -1, _WORD) for p in self.primes]]
        rows += ([x % p for p in self.primes] for x in (_WORD, *multiples))
        self.constants = np.array(rows, np.uint32).reshape(-1, *self.shape).swapaxes(0, 1).copy()
        self._units = np.array(rows[2], np.uint64)

    def _reduced(self, rows: Residues) -> ShortResidues:
        return np.ascontiguousarray(rows % self._array, np.uint32).reshape(-1, *self.shape)

    def sum(self, first: ShortResidues, second: ShortResidues) -> ShortResidues:
        return self._reduced((first + second).astype(np.uint64).ravel()).reshape(self.shape)

    def residues(self, numbers: Sequence[fmpq]) -> ShortResidues:
        if not numbers:
            return np.zeros((0, *self.shape), np.uint32)
        common = fmpq_poly([*numbers, 1])
        *wholes, divisor = map(int, common.numer().coeffs())
        self.is_lucky &= [bool(divisor % p) for p in self.primes]
        scale = [_WORD * pow(divisor % p or 1, -1, p) % p for p in self.primes]
        count = int(common.numer().height_bits()) // _DIGIT_BITS + 1
        data = b"".join([x.to_bytes(2 * count, "little", signed=True) for x in wholes])
        digits = np.frombuffer(data, "<u2").reshape(-1, count)
        weights = [np.array(scale, np.uint64)]
        while len(weights) <= count:
            weights.append((weights[-1] << np.uint64(_DIGIT_BITS)) % self._array)
        # A negative number is its digits less the next power of their base.
        total = (digits[:, -1:] >> _DIGIT_BITS - 1) * (self._array - weights.pop())
        for start in range(0, count, _DIGITS_AT_ONCE):  # Doubles hold such a sum exactly.
            part = slice(start, start + _DIGITS_AT_ONCE)
            total += (digits[:, part].astype(float) @ np.array(weights[part], float)).astype(
                np.uint64
            )
        return self._reduced(total)

    def inverses(self, numbers: Integers) -> ShortResidues:
        residues = (numbers[:, None] % self._array.astype(np.int64)).astype(np.uint64)
        self.is_lucky &= residues.all(axis=0)
        columns = (
            inverses(np.maximum(x, 1), p) for x, p in zip(residues.T, self.primes, strict=True)
        )
        return self._reduced(np.array([*columns]).T * self._units)

    def rationals(self, numbers: ShortResidues, divisor: int) -> list[fmpq] | None:
        """Return the numbers with these residues, or None if that takes more primes.

        It takes fewer if their denominators nearly divide the `divisor`. One prime has no part in
        finding a number, and must agree with it.
        """
        check, *others = primes = [*compress(self.primes, self.is_lucky)]
        found = []
        for row in numbers.reshape(-1, len(self.primes))[:, self.is_lucky].tolist():
            first, *rest = (
                x * divisor * pow(_WORD, -1, p) % p for x, p in zip(row, primes, strict=True)
            )
            if not (number := lifted(np.array([rest], np.uint64), tuple(others))):
                return None
            (above,), below = number
            if (first * below - above) % check:
                return None
            found.append(fmpq(above, divisor := divisor * below))
        return found
