"""The domain of complex floats, for the series at a singular point."""

from collections.abc import Sequence
from itertools import starmap
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, fmpq_poly

from smallq.numerics.equation.sequences import Filter
from smallq.rewrite.factors import Number

_ZERO = acb(0)


class Midpoints(NamedTuple):
    """At the value d of the parameter. Radii would grow far faster than the errors."""

    d: acb

    def scalar(self, polynomial: fmpq_poly) -> acb:
        return acb_poly(polynomial)(self.d)

    def quotient(self, numerator: acb | Number, denominator: acb | Number) -> acb:
        return acb(numerator) / denominator

    def combine(self, terms: Sequence[tuple[acb | Number, acb]], divisor: acb | Number) -> acb:
        total: acb = sum(starmap(mul, terms), _ZERO)
        return total if isinstance(divisor, int) and divisor == 1 else (total / divisor).mid()

    def size(self, value: acb) -> int:
        return 1

    def convolutions(self, filters: Sequence[Filter[acb, acb]], orders: range) -> list[acb]:
        """Each filter is a product of two polynomials."""
        total = acb_poly([])
        top = max((shift for _, weights in filters for shift in weights), default=0)
        for sequence, weights in filters:
            shifts = range(top, min(weights) - 1, -1)
            total += acb_poly([weights.get(shift, 0) for shift in shifts]) * acb_poly(sequence)
        return [total[n + top].mid() if n + top >= 0 else acb(0) for n in orders]
