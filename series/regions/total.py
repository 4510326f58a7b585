"""The terms of an integral with a massless cut or a light mass: the sum of its regions.

The hard part of a region with soft loops is integrated over the soft momenta.
In the triangle with the lines (k + p)^2, (k + q)^2 and k^2 - 1, level n of the hard part is
-(k^2)^n. The massless self-energy with that numerator is a multiple of s^n (-s)^(-eps).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from operator import sub
from typing import Generic

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.families.diagram import Diagram, Integral
from smallq.families.lines import Propagator
from smallq.families.power_counting import most_poles
from smallq.families.regions import Region, first_degree, nonzero_regions, pace
from smallq.families.routing import Routed, lines_of, route
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Kind, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.rewrite.factors import Factor, factor
from smallq.runtime.errors import CheckError
from smallq.series.arithmetic import Arithmetic
from smallq.series.regions.hard import HardPart, inner_first, moved
from smallq.series.regions.step import SoftStep
from smallq.series.routes.table import chosen
from smallq.series.taylor import TaylorTerms, lag_of
from smallq.strategies.run import TraceStep


class SoftTerms:
    """These are the terms of a region that has soft loops.

    The region's lines and the diagram's invariants are in the momenta of `routed`.
    """

    def __init__(
        self, routed: Routed, region: Region[Propagator], diagram: Diagram, settings: Settings
    ) -> None:
        self._routed, self._diagram = routed, diagram
        self._lowest, self._lag = first_degree(diagram, region), lag_of(routed, diagram)
        self._pace, change = pace(diagram), inner_first(region.hard, region.soft)
        hard_loops = routed.loops - region.loops
        self._lines = [moved(line, change, hard_loops, routed.loops) for line in region.soft]
        self._step = SoftStep(region.loops, diagram, settings)
        self._hard = HardPart(routed, region.hard, change, self._step.space, diagram, settings)
        self._level = cache(self._masters)

    def __call__(self, order: int) -> list[Summand[NamedMaster, ExactWeight]]:
        levels = map(self._level, range((order - self._lowest) // self._pace + self._lag + 1))
        return [x for level in levels for x in level if sum(x.monomial) == order]

    def _masters(self, level: int) -> WeightedSum[NamedMaster, ExactWeight]:
        routed, scalars = self._routed, self._diagram.scalars
        totals = WeightedSum(
            Summand((), hard * soft, ExactWeight(weight.into(scalars)))
            for hard, numerator in self._hard.level(level).items()
            for soft, weight in self._step.reduce(self._lines, numerator)
        )
        summands = []
        for _, master, weight in totals:
            above, below = (
                scalars.split(side, self._diagram.variables)
                for side in (weight.function.numerator, weight.function.denominator)
            )
            if len(below) > 1:
                raise UnsupportedError(
                    "the series has negative powers of the invariant of a massless cut, which is a "
                    "sum of variables; give that invariant a name of its own"
                )
            ((lowered, divisor),) = below.items()
            for powers, part in above.items():
                part_weight = ExactWeight(RationalFunction(part, divisor * routed.denominator))
                key = tuple(map(sub, powers, lowered))
                summands.append(Summand(key, master.with_jacobian(routed.jacobian), part_weight))
        return WeightedSum(summands)


class RegionTerms(Generic[Polynomial, Kind]):
    """`method` is the route of its region without soft loops."""

    def __init__(
        self,
        integral: Integral,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[Polynomial, Kind],
        step: BubbleStep[Polynomial, Kind],
        settings: Settings,
    ) -> None:
        self._integral, self._diagram, self._arithmetic = integral, diagram, arithmetic
        self._routed, self._settings = route(diagram, integral), settings
        self._in_new_legs = replace(diagram, gram=self._routed.gram)
        self.method = chosen(method, [self._routed])
        self._taylor = TaylorTerms([self._routed], diagram, self.method, arithmetic, step, settings)

    @cached_property
    def _regions(
        self,
    ) -> list[tuple[Region[Propagator], Callable[[int], list[Summand[NamedMaster, Kind]]]]]:
        def terms(region: Region[Propagator]) -> Callable[[int], list[Summand[NamedMaster, Kind]]]:
            soft = SoftTerms(routed, region, diagram, self._settings)
            weight = self._arithmetic.weight
            return lambda order: [
                Summand(key, x, weight(soft_weight, x.pole)) for key, x, soft_weight in soft(order)
            ]

        routed, diagram = self._routed, self._in_new_legs
        rerouted = replace(self._integral, lines=tuple(lines_of(routed)))
        found = nonzero_regions(diagram, rerouted)
        return [(x, terms(x) if x.loops else self._taylor) for x in found]

    @cached_property
    def _most_poles(self) -> int | None:
        return most_poles(self._diagram, self._integral)

    def __call__(self, order: int) -> list[Summand[NamedMaster, Kind]]:
        """Return one order, or raise CheckError if a pole is left that the integral cannot have."""
        terms, trace = [], self._settings.run.trace
        for region, of_order in self._regions:
            if trace and order >= first_degree(self._in_new_legs, region):
                trace(_as_step(region, order))
            terms += of_order(order)
        if (most := self._most_poles) is not None and most < self._integral.loops:
            coefficients = WeightedSum(terms).by_monomial().values()
            if any(self._arithmetic.has_pole(x, most) for x in coefficients):
                lines = ", ".join(line.text for line in self._integral.lines)
                raise CheckError(
                    f"the poles of the regions do not cancel at order {order}, though the integral "
                    f"of the lines {lines} {f'has none past eps^-{most}' if most else 'is finite'}"
                )
        return terms


def _as_step(region: Region[Propagator], order: int) -> TraceStep:
    def part(name: str, lines: Sequence[Propagator]) -> dict[Factor, int]:
        return {factor(f"{name}({', '.join(line.text for line in lines)})"): 1} if lines else {}

    parts = part("hard", region.hard) | part("soft", region.soft)
    return TraceStep("region", {factor(f"order {order}"): 1}, [parts])
