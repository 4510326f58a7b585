"""The Taylor terms of a family of integrals, as if all their loop momenta were hard.

They go along their route to bubbles, and through the bubble step to masters.
"""

from functools import cache
from typing import Generic

from smallq.families.diagram import Diagram
from smallq.families.sums import Members
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import Kind, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.series.arithmetic import Arithmetic
from smallq.series.levels import FamilyLevels


class TaylorTerms(Generic[Polynomial, Kind]):
    """Families that are given the same `step` share its tables."""

    def __init__(
        self,
        members: Members,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[Polynomial, Kind],
        step: BubbleStep[Polynomial, Kind],
        settings: Settings,
    ) -> None:
        self._arithmetic, self._step = arithmetic, step
        prepared = [*map(arithmetic.prepared, members)]
        self._part = FamilyLevels(prepared, diagram, method, arithmetic.domain, settings)
        self._level = cache(self._masters)

    def __call__(self, order: int) -> list[Summand[NamedMaster, Kind]]:
        levels = map(self._level, self._part.levels(order) if order >= 0 else ())
        return [x for level in levels for x in level if sum(x.monomial) == order]

    def _masters(self, level: int) -> WeightedSum[NamedMaster, Kind]:
        domain, routed = self._part.domain, self._part.routed
        divisor, summands = domain.scalar(routed.denominator), []
        for bubbles in self._part.bubbles(level):
            if not divisor.is_one():
                divided = domain.combine([(1, bubbles.polynomial)], divisor)
                bubbles = bubbles._replace(polynomial=divided)
            for monomial, master, weight in self._step.reduce(bubbles, domain):
                summands.append(Summand(monomial, master.with_jacobian(routed.jacobian), weight))
        return self._arithmetic.collected(WeightedSum(summands))
