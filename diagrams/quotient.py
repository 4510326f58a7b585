"""A series divided by a polynomial in its variables, as a projector such as k.q/q.q asks for.

Let the divisor be D = D_g + D_(g+1) + ..., by degree. Then N = D Q gives, order by order,

    Q_n = (N_(n+g) - D_(g+1) Q_(n-1) - D_(g+2) Q_(n-2) - ...) / D_g.

There is a Taylor series only if N starts at degree g and each of these divisions is exact.
The self-energy with k.q in its numerator is N = -s B/2, so with D = s the quotient is -B/2.
"""

from collections.abc import Callable, Hashable, Mapping
from operator import add, sub
from typing import Any

from flint import arb_poly

from smallq.diagrams.model import Diagram
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import constant_of
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Key

Terms = dict[tuple[Key, Hashable], Any]
"""The coefficient of each monomial in the variables and each integral."""


class Quotient:
    """`numerator(n)` gives N_n. A remainder raises UnsupportedError, or else is dropped."""

    def __init__(
        self, diagram: Diagram, numerator: Callable[[int], Terms], is_exact: bool = True
    ) -> None:
        self._diagram, self._numerator, self._is_exact = diagram, numerator, is_exact
        self._divisor = {
            monomial: RationalFunction(part) if diagram.symbols else constant_of(part)
            for monomial, part in diagram.scalars.split(diagram.divisor, diagram.variables).items()
        }
        self._lowest = min(map(sum, self._divisor))
        self._leading = max(monomial for monomial in self._divisor if sum(monomial) == self._lowest)
        self._known: list[Terms] = []

    def __call__(self, order: int) -> Terms:
        if self._diagram.divisor.is_one():
            return self._numerator(order)
        for degree in range(0 if self._known else self._lowest):
            self._divided(self._numerator(degree))
        while (degree := len(self._known)) <= order:
            rest = dict(self._numerator(degree + self._lowest))
            for monomial, factor in self._divisor.items():
                if 0 < (steps := sum(monomial) - self._lowest) <= degree:
                    _subtract(rest, self._known[-steps], monomial, factor)
            self._known.append(self._divided(rest))
        return self._known[order]

    def _divided(self, terms: Terms) -> Terms:
        """Long division by D_g, from the highest monomial down."""
        rest, quotient = dict(terms), Terms()
        while rest:
            highest, integral = place = max(rest, key=lambda place: place[0])
            weight, monomial = rest.pop(place), tuple(map(sub, highest, self._leading))
            if min(monomial) >= 0:
                term = {(monomial, integral): _tidy(weight * self._divisor[self._leading] ** -1)}
                quotient |= term
                for other, factor in self._divisor.items():
                    if sum(other) == self._lowest and other != self._leading:
                        _subtract(rest, term, other, factor)
            elif self._is_exact and not _may_vanish(weight):
                raise UnsupportedError(
                    "there is no Taylor series: the division by the expansion variables leaves a "
                    "pole at zero; multiply the numerator by that denominator"
                )
        return {place: weight for place, weight in quotient.items() if len(weight)}


def _subtract(
    total: Terms, terms: Mapping[tuple[Key, Hashable], Any], by: Key, factor: Any
) -> None:
    for (monomial, integral), weight in terms.items():
        place, product = (tuple(map(add, monomial, by)), integral), weight * -factor
        total[place] = total[place] + product if place in total else product


def _tidy(weight: Any) -> Any:
    return weight.reduced() if isinstance(weight, RationalFunction) else weight


def _may_vanish(weight: Any) -> bool:
    if isinstance(weight, arb_poly):
        return all(ball.contains(0) for ball in weight.coeffs())
    return not weight
