"""Products of matrices and of polynomials of long floats, each with so many bits.

A polynomial is a row of a matrix, with its lowest power first.
"""

from functools import lru_cache

import numpy as np
from flint import acb

from smallq.algebra.floats.arrays import Floats, from_balls, limbs_for, zeros
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram

_PROGRAMS_KEPT = 1024


def matrix_product(left: Floats, right: Floats, bits: int) -> Floats:
    (rows, inner), columns = left.shape[:2], right.shape[1]
    result, program = zeros((rows, columns), limbs_for(bits)), _for_matrices(inner, columns)
    program.run(*_without_gaps(left, right[::-1].swapaxes(0, 1)), result, bits, rows)
    return result


def row_products(left: Floats, right: Floats, bits: int) -> Floats:
    """Multiply each polynomial of `left` by the one in that row of `right`, cut to the length of
    that.
    """
    rows, length = right.shape[:2]
    result, program = zeros((rows, length), limbs_for(bits)), _for_rows(left.shape[1], length)
    program.run(*_without_gaps(left, right), result, bits, rows)
    return result


def powers(polynomial: list[acb], count: int, length: int, bits: int) -> Floats:
    """Return the powers of a polynomial from the power 0 on, each cut to this length."""
    given = from_balls([*polynomial, acb(1)], limbs_for(bits))
    result = zeros((count, length), limbs_for(bits))
    result[0, 0] = given[-1]
    _for_powers(len(polynomial), length).run(given, result, result, bits, count - 1)
    return result


def _without_gaps(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    return np.ascontiguousarray(left), np.ascontiguousarray(right)


@lru_cache(_PROGRAMS_KEPT)
def _for_matrices(inner: int, columns: int) -> SumProgram:
    """Return the program that multiplies two matrices.

    The right factor comes column by column, each from its last entry to its first.
    """
    return SumProgram(
        SumOfProducts(
            Address(n, columns),
            [Convolution(Address(0, inner), Address((n + 1) * inner - 1), inner)],
        )
        for n in range(columns)
    )


@lru_cache(_PROGRAMS_KEPT)
def _for_rows(left: int, length: int) -> SumProgram:
    return SumProgram(
        SumOfProducts(
            Address(n, length),
            [Convolution(Address(0, left), Address(n, length), min(n + 1, left))],
        )
        for n in range(length)
    )


@lru_cache(_PROGRAMS_KEPT)
def _for_powers(left: int, length: int) -> SumProgram:
    return SumProgram(
        SumOfProducts(
            Address(length + n, length),
            [Convolution(Address(0), Address(n, length), min(n + 1, left))],
        )
        for n in range(length)
    )
