"""One series along a ray, made ready for its resummation."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from flint import acb, fmpq

from smallq.algebra.complex import ZERO
from smallq.algebra.formula import Formula, Power, Term
from smallq.algebra.ring import Key
from smallq.numerics.continuation.resummation import Resummation, Singularities
from smallq.reduction.masters.constants import eps_terms_in
from smallq.values.constants import certain
from smallq.values.rays import Ray

LaurentOrder = Mapping[Key, Mapping[int, Formula]]
"""This is the Laurent series in eps of each monomial of one degree."""


class RaySeries(NamedTuple):
    """This is a series with the singularities of its diagram."""

    ray: Ray
    orders: Sequence[LaurentOrder]


def resummation(
    part: RaySeries, power: int, bits: int, singularities: Singularities
) -> Resummation:
    """Return the series in t, times the divisor, which takes away its poles."""
    ray, orders = part
    sums = []
    for degree in range(len(orders)):
        terms = [
            (ray.weight(monomial).times(factor), series[power])
            for factor, order in zip(ray.divisor, orders[degree::-1], strict=False)
            for monomial, series in order.items()
            if power in series and factor != ZERO
        ]
        sums.append([_combined([(w[n], formula) for w, formula in terms]) for n in (0, 1)])

    @cache
    def coefficients(correct: int) -> list[acb]:
        # The last asks the most of the masters, so their numbers then serve all.
        pairs = reversed([*zip(sums, orders, strict=True)])
        return [_number(parts, order, correct) for parts, order in pairs][::-1]

    # Each further power of eps can bring a further logarithm.
    growth = singularities.growth
    growth = growth._replace(logarithms=growth.logarithms + max(power, 0))
    is_costly = bool(eps_terms_in(part for parts in sums for part in parts))
    return Resummation(coefficients, singularities._replace(growth=growth), bits, is_costly)


def _number(parts: Sequence[Formula], order: LaurentOrder, bits: int) -> acb:
    beside = [formula for series in order.values() for formula in series.values()]
    return acb(*(certain(part, bits, beside) for part in parts))


def _combined(parts: Sequence[tuple[fmpq, Formula]]) -> Formula:
    """Return a linear combination with like terms merged, so that a zero is exactly zero."""
    like: dict[frozenset[Power], fmpq] = {}
    for weight, formula in parts:
        for coefficient, factors in formula.terms if weight else ():
            key = frozenset(factors)
            like[key] = like.get(key, 0) + weight * coefficient
    return Formula(tuple(Term(c, tuple(sorted(key, key=repr))) for key, c in like.items() if c))
