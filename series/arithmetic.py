"""The arithmetic of an expansion: exact in d, or series in eps with rational or ball coefficients.

Each gives the domain for the steps before the bubbles, the bubble step, and so a kind of weight.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from flint import arb_poly, fmpq_mpoly, fmpq_poly

from smallq.algebra.rational import RationalFunction
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.routing import Routed
from smallq.reduction.bubbles.step import BubbleStep, exact_step, series_step
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import (
    BallWeight,
    ExactWeight,
    SeriesWeight,
    Summand,
    Weight,
    WeightedSum,
)
from smallq.rewrite.domains.polynomials import (
    ExactDomain,
    Polynomial,
    PolynomialDomain,
    TruncatedDomain,
)
from smallq.rewrite.domains.series import BallDomain, Dense, PackedDomain, SeriesDomain
from smallq.series.laurent import has_pole, in_powers_of_eps

_Kind = TypeVar("_Kind", bound=Weight)


class Arithmetic(Protocol[Polynomial, _Kind]):
    def domain(self, generators: Iterable[Hashable]) -> PolynomialDomain[Polynomial]: ...

    def bubble_step(self, settings: Settings) -> BubbleStep[Polynomial, _Kind]: ...

    def prepared(self, routed: Routed) -> Routed:
        """Return an integral in a form that the domain can hold."""

    def collected(self, level: WeightedSum[NamedMaster, _Kind]) -> WeightedSum[NamedMaster, _Kind]:
        """Return a whole level, with each variable in the monomials."""

    def weight(self, exact: ExactWeight, pole: int) -> _Kind:
        """Return the weight of a master with this pole."""

    def has_pole(self, weights: Mapping[NamedMaster, _Kind], beyond: int) -> bool:
        """Tell whether this sum is sure to have a higher pole, at any power of the logarithms."""


class ExactInD:
    """This arithmetic is exact in d.

    With `is_late`, the variables stay in the weights until a level is complete.
    """

    def __init__(self, diagram: Diagram, is_late: bool = False) -> None:
        self._scalars, self._variables, self._is_late = diagram.scalars, diagram.variables, is_late
        self._symbols = diagram.symbols

    def weight(self, exact: ExactWeight, pole: int) -> ExactWeight:
        return exact

    def has_pole(self, weights: Mapping[NamedMaster, ExactWeight], beyond: int) -> bool:
        return has_pole(weights, -beyond - 1, self._symbols)

    def domain(self, generators: Iterable[Hashable]) -> ExactDomain:
        return ExactDomain(generators)

    def bubble_step(self, settings: Settings) -> BubbleStep[RationalFunction, ExactWeight]:
        variables = () if self._is_late else self._variables
        return exact_step(variables, settings, self._scalars)

    def prepared(self, routed: Routed) -> Routed:
        return routed

    def collected(
        self, level: WeightedSum[NamedMaster, ExactWeight]
    ) -> WeightedSum[NamedMaster, ExactWeight]:
        if not self._is_late:
            return level
        return WeightedSum(
            Summand(monomial, master, ExactWeight(RationalFunction(part, x.function.denominator)))
            for _, master, x in level
            for monomial, part in self._scalars.split(x.function.numerator, self._variables).items()
        )


class InEps(Generic[Dense, _Kind]):
    """This arithmetic has series that are good for results up to eps^highest.

    A master has at most one power of 1/eps for each loop, and its weight needs as many orders
    more. Poles in the diagram's own coefficients are taken out, as one common eps^-pole.
    """

    def __init__(
        self,
        diagram: Diagram,
        highest: int,
        packed: Callable[[int, int], PackedDomain[Dense]],
        weight: Callable[[Dense, int], _Kind],
    ) -> None:
        self._variables, self._highest = diagram.variables, highest
        self._plain_weight: Callable[[Dense, int], _Kind] = weight
        self._eps = (4 - diagram.scalars["d"]) / 2
        poles = [_pole_order(x.denominator, self._eps) for x in not_scaleless(diagram)]
        self._pole: int = max(poles, default=0)
        self._depth: int = max(highest + diagram.loops, 0) + self._pole + 1
        self._packed: Callable[[int, int], PackedDomain[Dense]] = packed
        self._weight: Callable[[Dense, int], _Kind] = lambda x, pole: weight(x, pole + self._pole)

    def weight(self, exact: ExactWeight, pole: int) -> _Kind:
        end = max(self._depth - self._pole, self._highest + pole + 1)
        lowest, coefficients = in_powers_of_eps(exact, end)
        series, _ = self._packed(1, len(coefficients)).value(coefficients)
        return self._plain_weight(series, -lowest)

    def series(self, polynomial: fmpq_poly, pole: int) -> _Kind:
        """Return the weight that the bubble step gives for a series in eps, over eps^pole."""
        return self._weight(self._packed(1, len(polynomial)).value(polynomial.coeffs())[0], pole)

    def has_pole(self, weights: Mapping[NamedMaster, _Kind], beyond: int) -> bool:
        return has_pole(weights, min(self._highest, -beyond - 1), ())

    def domain(self, generators: Iterable[Hashable]) -> TruncatedDomain:
        return TruncatedDomain(generators, self._depth)

    def bubble_step(self, settings: Settings) -> BubbleStep[fmpq_mpoly, _Kind]:
        return series_step(self._variables, settings, self._depth, self._packed, self._weight)

    def prepared(self, routed: Routed) -> Routed:
        pole = _pole_order(routed.denominator, self._eps)
        scale = (self._eps ** (self._pole - pole)).project_to_context(routed.numerator.context())
        numerator, denominator = routed.numerator * scale, routed.denominator / self._eps**pole
        return replace(routed, numerator=numerator, denominator=denominator)

    def collected(self, level: WeightedSum[NamedMaster, _Kind]) -> WeightedSum[NamedMaster, _Kind]:
        return level


def rational_series(diagram: Diagram, highest: int) -> InEps[fmpq_poly, SeriesWeight]:
    return InEps(diagram, highest, SeriesDomain, SeriesWeight)


def ball_series(diagram: Diagram, highest: int) -> InEps[arb_poly, BallWeight]:
    return InEps(diagram, highest, BallDomain, BallWeight)


def _pole_order(denominator: fmpq_mpoly, eps: fmpq_mpoly) -> int:
    order = 0
    while not (division := divmod(denominator, eps))[1]:
        denominator, order = division[0], order + 1
    return order
