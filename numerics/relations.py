"""Integer relations: a number as a rational combination of some constants.

With N the reciprocal of the tolerance, a relation a x + the sum of b_i c_i = 0 is a short vector in
the lattice with the rows (unit vector, N times a number). FLINT's LLL finds those (Lenstra, Lenstra
and Lovasz, Math. Ann. 261 (1982) 515).

>>> from smallq.algebra.precision import working_precision
>>> with working_precision(200):
...     combination(arb.pi() / 7 - 3 + arb(0, 1e-40), [arb(1), arb(2).log(), arb.pi()])
[-3, 0, 1/7]
"""

from collections.abc import Sequence
from math import floor, log2

from flint import arb, fmpq, fmpz_mat

from smallq.algebra.precision import magnitude

UNSEEN_DIGITS = 15
"""A formula must hold on this many digits that had no part in its fit."""

_UNSEEN_BITS = floor(UNSEEN_DIGITS * log2(10)) + 2
_LEAST_BITS_A_CONSTANT, _MOST_BITS = 4, 800


def fitted_bits(number: arb) -> int:
    """Return how many bits of a ball a fit may see."""
    return min(number.rel_accuracy_bits() - _UNSEEN_BITS, _MOST_BITS)


def combination(number: arb, constants: Sequence[arb]) -> list[fmpq] | None:
    """Return the multiple of each constant, if their sum lies in the ball.

    The constants must be known far better than the number is.
    """
    if (bits := fitted_bits(number)) < _LEAST_BITS_A_CONSTANT * (len(constants) + 1):
        return None
    # The number is scaled to about 1, so that its bits are relative ones.
    scale, count = arb(2) ** (bits - floor(magnitude(number))), len(constants) + 1
    wholes = [(x.mid() * scale).mid().floor().unique_fmpz() or 0 for x in (number, *constants)]
    rows = [[*(int(m == n) for m in range(count)), x] for n, x in enumerate(wholes)]
    first, *others, _ = next(row for row in fmpz_mat(rows).lll().tolist() if row[0])
    multiples = [fmpq(-x, first) for x in others]
    total = sum((x * c for x, c in zip(multiples, constants, strict=True)), arb(0))
    is_sharp = total.rad() <= number.rad() or number.is_exact()
    return multiples if is_sharp and total.overlaps(number) else None
