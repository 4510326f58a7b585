"""The terms of an integral with a massless cut or a light mass: the sum of its regions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic

from smallq.families.diagram import Diagram, Integral
from smallq.families.lines import Propagator
from smallq.families.power_counting import most_poles
from smallq.families.regions import Region, first_degree, nonzero_regions
from smallq.families.routing import lines_of, route
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import Kind, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.rewrite.factors import Factor, factor
from smallq.runtime.errors import CheckError
from smallq.series.arithmetic import Arithmetic
from smallq.series.regions.soft import SoftTerms
from smallq.series.routes.table import chosen
from smallq.series.taylor import TaylorTerms
from smallq.strategies.run import TraceStep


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
                Summand(key, x, weight(own, x.pole)) for key, x, own in soft(order)
            ]

        routed, diagram = self._routed, self._in_new_legs
        own = replace(self._integral, lines=tuple(lines_of(routed)))
        found = nonzero_regions(diagram, own)
        return [(x, terms(x) if x.loops else self._taylor) for x in found]

    @cached_property
    def _most_poles(self) -> int | None:
        return most_poles(self._diagram, self._integral)

    def __call__(self, order: int) -> list[Summand[NamedMaster, Kind]]:
        """Raises CheckError if a pole is left that the integral cannot have."""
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
