"""One Taylor step: the series of all unknowns on a patch, from their values at its centre.

A fraction P = sum of N(z) M/Q(z) with Q_0 = 1, and the unknown whose row it is in, have the terms

    P_k = sum of N_j M_(k-j) - sum over j > 0 of Q_j P_(k-j),    M_(k+1) = sum of s P_k/(k + 1).

Here s is the scale of the patch. The constant unknowns count as one more source, whose value
is 1.

With t = c + s z/(1 - b z), a fraction N(t)/Q(t) keeps its form. Q is multiplied by (1 - b z)^D, and
N by (1 - b z)^(D - 2), with a D that makes them polynomials. That leaves a factor s in the
derivative. For what is wanted, N takes the same factor as Q. Both are then divided by Q(c).
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.floats.arrays import Floats, as_balls, from_balls, limbs_for, with_limbs, zeros
from smallq.algebra.floats.matrices import matrix_product, powers, row_products
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.layout import InParameter, Layout
from smallq.numerics.equation.paths import Patch

_BITS_A_STAGE, _SPARE_BITS = 56, 16


class PolynomialPlace(NamedTuple):
    """This is the numerator of a source in the fraction with this number, or else its
    denominator.
    """

    degree: int
    fraction: int
    source: int | None


def polynomials_of(layout: Layout) -> list[PolynomialPlace]:
    """Return the polynomials of a layout, in the order of their coefficients."""
    found = []
    for n, fraction in enumerate(layout.fractions):
        found.append(PolynomialPlace(fraction.degree, n, None))
        found += [PolynomialPlace(fraction.source_degree, n, source) for source in fraction.sources]
    return sorted(found, key=lambda x: x.degree)


class _InT(NamedTuple):
    """These are the denominators as balls, and a matrix of all polynomials of each degree."""

    bits: int
    denominators: list[acb_poly]
    matrices: dict[int, Floats]


class PatchPolynomials:
    """These are the polynomials of a layout on any patch.

    `constants` has the values of the unknowns whose rows are empty.
    """

    def __init__(self, layout: Layout, parameter: acb, constants: Mapping[int, acb]) -> None:
        self._layout, self._parameter, self._constants = layout, parameter, constants
        self._by_degree: dict[int, list[PolynomialPlace]] = {}
        for polynomial in polynomials_of(layout):
            self._by_degree.setdefault(polynomial.degree, []).append(polynomial)
        self._in_t = _InT(0, [], {})

    def on(self, patch: Patch, bits: int) -> Floats:
        """Return the coefficients on a patch, those of `polynomials_of` the layout in one row.

        A denominator has the opposite sign.
        """
        at_centre, needed = self._denominators(patch, bits)
        with working_precision(needed):
            inverses = from_balls([1 / x for x in at_centre], limbs_for(bits))
        found = [zeros((0,), limbs_for(bits))]
        substitution = _substitution(patch, max(self._by_degree, default=0), needed)
        for degree, polynomials in self._by_degree.items():
            in_z = matrix_product(
                self._in_t.matrices[degree], substitution.matrices[degree], needed
            )
            divisors = inverses[[x.fraction for x in polynomials], None]
            found.append(row_products(divisors, in_z, bits).reshape(-1, inverses.shape[1]))
        return np.concatenate(found)

    def _denominators(self, patch: Patch, bits: int) -> tuple[list[acb], int]:
        """Return the denominators at the centre, and the precision for that, as they lose some near
        a zero.
        """
        needed = bits + _SPARE_BITS
        while True:
            needed += -needed % _BITS_A_STAGE
            if self._in_t.bits < needed:
                self._evaluate(needed + _BITS_A_STAGE)
            with working_precision(needed):
                values = [x(patch.centre) for x in self._in_t.denominators]
            left = min((x.rel_accuracy_bits() for x in values), default=bits)
            if left >= bits:
                return values, needed
            needed += bits - max(left, 0) + _SPARE_BITS

    def _evaluate(self, bits: int) -> None:
        fractions, limbs, matrices = self._layout.fractions, limbs_for(bits), {}
        with working_precision(bits):
            denominators = [self._at_parameter(x.denominator) for x in fractions]
            for degree, polynomials in self._by_degree.items():
                rows = (
                    -denominators[n] if source is None else self._sum(fractions[n].sources[source])
                    for _, n, source in polynomials
                )
                entries = [row[power] for row in rows for power in range(degree + 1)]
                floats = from_balls(entries, limbs)
                matrices[degree] = floats.reshape(len(polynomials), degree + 1, -1)
        self._in_t = _InT(bits, denominators, matrices)

    def _sum(self, numerators: Mapping[int, InParameter]) -> acb_poly:
        terms = (self._at_parameter(x) * self._constants.get(n, 1) for n, x in numerators.items())
        return sum(terms, acb_poly([]))

    def _at_parameter(self, polynomial: InParameter) -> acb_poly:
        return acb_poly([acb_poly(x)(self._parameter) for x in polynomial])


class _Substitution:
    """This has a matrix for each degree, whose row j is t^j (1 - b z)^degree.

    Each matrix is the one before times 1 - b z, with one more row.
    """

    def __init__(self, patch: Patch, highest: int, bits: int) -> None:
        with working_precision(bits):
            below = [acb(1), -acb(patch.bend)]
            above = [patch.centre, patch.centre * below[1] + patch.scale]
        lasts, factor = (
            powers(above, highest + 1, highest + 1, bits),
            from_balls(below, limbs_for(bits)),
        )
        self.matrices = [lasts[:1, :1]]
        for degree in range(1, highest + 1):
            earlier = zeros((degree, degree + 1), limbs_for(bits))
            earlier[:, :degree] = self.matrices[-1]
            rows = row_products(np.tile(factor, (degree, 1, 1)), earlier, bits)
            self.matrices.append(np.concatenate([rows, lasts[None, degree, : degree + 1]]))


# All values of the parameter share it.
_substitution = lru_cache(maxsize=4)(_Substitution)


class TaylorSeries(NamedTuple):
    """These are the terms of each unknown that is not constant, and those of what is wanted."""

    of_unknowns: Floats
    of_wanted: Floats
    bits: int

    def shortened(self) -> "TaylorSeries":
        """Keep only the first term of each unknown, from which a step gives the others again."""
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
        """Return the values of the unknowns."""
        column = powers([z], len(self.of_wanted), 1, self.bits)
        values = matrix_product(self.of_unknowns, column, self.bits)
        return with_limbs(values[:, 0], limbs_for(bits))

    def wanted(self, logarithms: int = 0) -> acb_poly:
        return acb_poly([] if logarithms else as_balls(self.of_wanted))


class TaylorStep:
    """A Taylor step finds so many terms on a patch with this scale.

    Each has `fading` bits fewer than the last.
    """

    def __init__(self, layout: Layout, scale: float, terms: int, bits: int, fading: float) -> None:
        self._terms, self.bits, self._fading = terms, bits, fading
        self._plan, limbs = _plan(layout, terms), limbs_for(bits)
        reciprocals, factor = _reciprocals(terms, bits), from_balls([acb(scale)], limbs)
        self._one = reciprocals[:1]
        self._weights = matrix_product(reciprocals[:, None], factor[None], bits)[:, 0]
        self._sequences = zeros((self._plan.sequences, self._plan.length), limbs)

    def series(self, coefficients: Floats, values: Floats) -> TaylorSeries:
        """Return the series on a patch, from the values of the unknowns at its centre."""
        count, sequences = len(values), self._sequences
        terms = sequences[:, -self._terms - 1 : -1]
        terms[: count + 1, 0] = np.concatenate([values, self._one])
        factors = np.concatenate([self._one, self._weights, coefficients])
        self._plan.program.run(factors, sequences, sequences, self.bits, self._terms, self._fading)
        return TaylorSeries(terms[:count].copy(), terms[count + 1].copy(), self.bits)


class _Plan(NamedTuple):
    """This is the plan of the sums in a Taylor step.

    The left factors are 1, each s/(k + 1), and the coefficients. The right ones are sequences.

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
