"""The polynomials of an equation in the variable of a patch, at a numerical value of its parameter.

With t = c + s z/(1 - b z), a fraction N(t)/Q(t) keeps its form. Q is multiplied by (1 - b z)^D, and
N by (1 - b z)^(D - 2), with a D that makes them polynomials. That leaves a factor s in the
derivative. For what is wanted, N takes the same factor as Q. Both are then divided by Q(c).
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.floats.arrays import Floats, from_balls, limbs_for, zeros
from smallq.algebra.floats.matrices import matrix_product, powers, row_products
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.stepping.layout import InParameter, Layout

_BITS_A_STAGE, _SPARE_BITS = 56, 16


class PolynomialPlace(NamedTuple):
    """The numerator of a source in the fraction with this number, or else its denominator."""

    degree: int
    fraction: int
    source: int | None


def polynomials_of(layout: Layout) -> list[PolynomialPlace]:
    """In the order of their coefficients."""
    found = []
    for n, fraction in enumerate(layout.fractions):
        found.append(PolynomialPlace(fraction.degree, n, None))
        found += [PolynomialPlace(fraction.source_degree, n, source) for source in fraction.sources]
    return sorted(found, key=lambda x: x.degree)


class _InT(NamedTuple):
    """The denominators as balls, and a matrix of all polynomials of each degree."""

    bits: int
    denominators: list[acb_poly]
    matrices: dict[int, Floats]


class PatchPolynomials:
    """`constants` has the values of the unknowns whose rows are empty."""

    def __init__(self, layout: Layout, parameter: acb, constants: Mapping[int, acb]) -> None:
        self._layout, self._parameter, self._constants = layout, parameter, constants
        self._by_degree: dict[int, list[PolynomialPlace]] = {}
        for polynomial in polynomials_of(layout):
            self._by_degree.setdefault(polynomial.degree, []).append(polynomial)
        self._in_t = _InT(0, [], {})

    def on(self, patch: Patch, bits: int) -> Floats:
        """Those of `polynomials_of` the layout in one row. A denominator has the opposite sign."""
        at_centre, needed = self._denominators(patch, bits)
        with working_precision(needed):
            inverses = from_balls([1 / x for x in at_centre], limbs_for(bits))
        found = [zeros((0,), limbs_for(bits))]
        substitution = _substitution(patch, max(self._by_degree, default=0), needed)
        for degree, polynomials in self._by_degree.items():
            in_z = matrix_product(self._in_t.matrices[degree], substitution.of(degree), needed)
            own = inverses[[x.fraction for x in polynomials], None]
            found.append(row_products(own, in_z, bits).reshape(-1, inverses.shape[1]))
        return np.concatenate(found)

    def _denominators(self, patch: Patch, bits: int) -> tuple[list[acb], int]:
        """Their values at the centre, and the precision for that, as they lose some near a zero."""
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
    def __init__(self, patch: Patch, highest: int, bits: int) -> None:
        with working_precision(bits):
            below = [acb(1), -acb(patch.bend)]
            above = [patch.centre, patch.centre * below[1] + patch.scale]
        self._above, self._below = (
            powers(x, highest + 1, highest + 1, bits) for x in (above, below)
        )
        self._bits, self._matrices = bits, dict[int, Floats]()

    def of(self, degree: int) -> Floats:
        """Row j is t^j (1 - b z)^degree."""
        if degree not in self._matrices:
            above, below = (x[: degree + 1, : degree + 1] for x in (self._above, self._below))
            self._matrices[degree] = row_products(above, below[::-1], self._bits)
        return self._matrices[degree]


# All values of the parameter share it.
_substitution = lru_cache(maxsize=4)(_Substitution)
