"""The domain of complex floats, for the series at a singular point."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from operator import mul
from typing import NamedTuple, TypeVar

from flint import acb, acb_poly, fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.ring import Number
from smallq.algebra.sequences import Filter
from smallq.algebra.systems import simplified

_ZERO = acb(0)
_Entry = TypeVar("_Entry")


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


class Numerical:
    """A polynomial in t, d and perhaps the imaginary unit, ready to take numbers for d."""

    def __init__(self, polynomial: fmpq_mpoly) -> None:
        tables: list[dict[int, dict[int, fmpq]]] = [{}, {}]
        for (in_t, in_d, *in_unit), number in simplified(polynomial).terms():
            tables[sum(in_unit)].setdefault(int(in_t), {})[int(in_d)] = number
        self._parts = [
            [fmpq_poly(_listed(own, fmpq(0))) for own in _listed(table, dict[int, fmpq]())]
            for table in tables
        ]

    def in_t(self, d: acb) -> acb_poly:
        real, imaginary = (acb_poly([acb_poly(x)(d) for x in part]) for part in self._parts)
        return real + imaginary * acb(0, 1) if self._parts[1] else real


def _listed(entries: Mapping[int, _Entry], missing: _Entry) -> list[_Entry]:
    return [entries.get(n, missing) for n in range(max(entries, default=-1) + 1)]
