"""One Taylor step: the series of all unknowns on a patch, from their values at its centre.

A fraction P = sum of N(z) M/Q(z) with Q_0 = 1, and the unknown whose row it is in, have the terms

    P_k = sum of N_j M_(k-j) - sum over j > 0 of Q_j P_(k-j),    M_(k+1) = sum of s P_k/(k + 1).

Here s is the scale of the patch. The constant unknowns count as one more source, whose value
is 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.floats.arrays import Floats, as_balls, from_balls, limbs_for, with_limbs, zeros
from smallq.algebra.floats.matrices import matrix_product, powers
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.stepping.coefficients import polynomials_of
from smallq.numerics.equation.stepping.layout import Layout


class TaylorSeries(NamedTuple):
    """The terms of each unknown that is not constant, and those of what is wanted."""

    of_unknowns: Floats
    of_wanted: Floats
    bits: int

    def shortened(self) -> "TaylorSeries":
        """With only the first term of each unknown, from which a step gives the others again."""
        return self._replace(of_unknowns=self.of_unknowns[:, :1].copy())

    @property
    def is_shortened(self) -> bool:
        return int(self.of_unknowns.shape[1]) < len(self.of_wanted)

    @property
    def first(self) -> int:
        return 0

    @property
    def has_powers(self) -> bool:
        return False

    def unknowns(self, z: acb, bits: int) -> Floats:
        """Their values."""
        column = powers([z], len(self.of_wanted), 1, self.bits)
        values = matrix_product(self.of_unknowns, column, self.bits)
        return with_limbs(values[:, 0], limbs_for(bits))

    def wanted(self, logarithms: int = 0) -> acb_poly:
        return acb_poly([] if logarithms else as_balls(self.of_wanted))


class TaylorStep:
    """So many terms on a patch with this scale. Each has `fading` bits fewer than the last."""

    def __init__(self, layout: Layout, scale: float, terms: int, bits: int, fading: float) -> None:
        self._terms, self.bits, self._fading = terms, bits, fading
        self._plan, limbs = _plan(layout, terms), limbs_for(bits)
        reciprocals, factor = _reciprocals(terms, bits), from_balls([acb(scale)], limbs)
        self._one = reciprocals[:1]
        self._weights = matrix_product(reciprocals[:, None], factor[None], bits)[:, 0]
        self._sequences = zeros((self._plan.sequences, self._plan.length), limbs)

    def series(self, coefficients: Floats, values: Floats) -> TaylorSeries:
        """From the values of the unknowns at the centre."""
        count, sequences = len(values), self._sequences
        terms = sequences[:, -self._terms - 1 : -1]
        terms[: count + 1, 0] = np.concatenate([values, self._one])
        factors = np.concatenate([self._one, self._weights, coefficients])
        self._plan.program.run(factors, sequences, sequences, self.bits, self._terms, self._fading)
        return TaylorSeries(terms[:count].copy(), terms[count + 1].copy(), self.bits)


class _Plan(NamedTuple):
    """The left factors are 1, each s/(k + 1), and the coefficients. The right ones are sequences.

    Those are the unknowns, the constant, what is wanted, and the fractions. Zeros in front of its
    terms bring each to this length.
    """

    program: SumProgram
    sequences: int
    length: int


@lru_cache(maxsize=32)
def _plan(layout: Layout, terms: int) -> _Plan:
    fractions, count = layout.fractions, len(layout.nonconstant)
    polynomials, depth = polynomials_of(layout), max((x.degree for x in fractions), default=0)
    length = depth + terms + 1

    def term(sequence: int, shift: int = 0) -> Address:
        return Address(sequence * length + depth + shift, 1)

    def of_fraction(n: int, shift: int = 0) -> Address:
        return term(count + 2 + n, shift)

    sums, start = [SumOfProducts(of_fraction(n), []) for n in range(len(fractions))], 1 + terms
    for degree, n, source in polynomials:
        if source is None:
            sums[n].convolutions.append(Convolution(Address(start + 1), of_fraction(n, -1), degree))
        else:
            sums[n].convolutions.append(Convolution(Address(start), term(source), degree + 1))
        start += degree + 1
    totals = [
        *(SumOfProducts(term(row, 1), []) for row in range(count)),
        SumOfProducts(term(count + 1), []),
    ]
    for n, fraction in enumerate(fractions):
        weight = Address(1, 1) if fraction.row < count else Address(0)
        totals[fraction.row].convolutions.append(Convolution(weight, of_fraction(n)))
    return _Plan(SumProgram([*sums, *totals]), count + 2 + len(fractions), length)


@lru_cache(maxsize=32)
def _reciprocals(terms: int, bits: int) -> Floats:
    with working_precision(bits):
        return from_balls((1 / acb(k + 1) for k in range(terms)), limbs_for(bits))
