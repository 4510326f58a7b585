"""A series divided by a polynomial in its variables, as a projector such as k.q/q.q asks for.

Let the divisor be D = D_g + D_(g+1) + ..., by degree. Then N = D Q gives, order by order,

    Q_n = (N_(n+g) - D_(g+1) Q_(n-1) - D_(g+2) Q_(n-2) - ...) / D_g.

There is a Taylor series only if N starts at degree g and each of these divisions is exact.
The self-energy with k.q in its numerator is N = -s B/2, so with D = s the quotient is -B/2.

A series with logarithms or in masses may start at a negative degree, and any monomial divides it.
"""

from collections.abc import Callable, Iterable
from operator import add, sub
from typing import Generic

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key
from smallq.families.diagram import Diagram
from smallq.families.ratios import logarithms
from smallq.families.regions import lowest_order
from smallq.reduction.weights import Basis, Kind, Summand, WeightedSum


class Quotient(Generic[Basis, Kind]):
    """This is the series of N/D, for a polynomial D.

    `numerator(n)` gives N_n. A remainder raises UnsupportedError, or else is dropped.
    """

    def __init__(
        self,
        diagram: Diagram,
        numerator: Callable[[int], WeightedSum[Basis, Kind]],
        is_exact: bool = True,
    ) -> None:
        self._is_plain, self._numerator = diagram.divisor.is_one(), numerator
        self._is_exact = is_exact
        parts = diagram.scalars.split(diagram.divisor, diagram.variables)
        self._divisor = {monomial: RationalFunction(part) for monomial, part in parts.items()}
        self._lowest = min(map(sum, self._divisor))
        self._leading = max(monomial for monomial in self._divisor if sum(monomial) == self._lowest)
        self._may_have_poles = bool(diagram.small or logarithms(diagram))
        self._first = lowest_order(diagram) - self._lowest if self._may_have_poles else 0
        self._known: list[WeightedSum[Basis, Kind]] = []

    def __call__(self, order: int) -> WeightedSum[Basis, Kind]:
        """Return Q_order, or for order 0 all terms up to it."""
        if order or not self._first:
            return self._of_degree(order)
        return WeightedSum(x for degree in range(self._first, 1) for x in self._of_degree(degree))

    def _of_degree(self, order: int) -> WeightedSum[Basis, Kind]:
        if self._is_plain:
            return self._numerator(order)
        for degree in range(0 if self._known or self._may_have_poles else self._lowest):
            self._divided(self._numerator(degree))
        while (degree := self._first + len(self._known)) <= order:
            rest = list(self._numerator(degree + self._lowest))
            for monomial in self._divisor:
                if 0 < (steps := sum(monomial) - self._lowest) <= len(self._known):
                    rest += self._taken_away(self._known[-steps], monomial)
            self._known.append(self._divided(WeightedSum(rest)))
        return self._known[order - self._first]

    def _taken_away(
        self, terms: Iterable[Summand[Basis, Kind]], by: Key
    ) -> list[Summand[Basis, Kind]]:
        """Return minus the terms, times one term of the divisor."""
        factor = -self._divisor[by]
        return [Summand(tuple(map(add, m, by)), x, weight.times(factor)) for m, x, weight in terms]

    def _divided(self, terms: WeightedSum[Basis, Kind]) -> WeightedSum[Basis, Kind]:
        """Divide by D_g in a long division, from the highest monomial down."""
        rest, quotient = list(terms), []
        others = [x for x in self._divisor if sum(x) == self._lowest and x != self._leading]
        inverse = self._divisor[self._leading] ** -1
        while rest:
            highest = max(term.monomial for term in rest)
            top = [term for term in rest if term.monomial == highest]
            rest = [term for term in rest if term.monomial != highest]
            monomial = tuple(map(sub, highest, self._leading))
            if min(monomial) >= 0 or (self._may_have_poles and not others):
                found = [Summand(monomial, x, weight.times(inverse)) for _, x, weight in top]
                quotient += found
                rest += [term for other in others for term in self._taken_away(found, other)]
                rest = list(WeightedSum(rest)) if others else rest
            elif self._is_exact and not all(term.weight.may_vanish() for term in top):
                raise UnsupportedError(
                    "there is no Taylor series: the division by the expansion variables leaves a "
                    "pole at zero; multiply the numerator by that denominator"
                )
        return WeightedSum(quotient)
