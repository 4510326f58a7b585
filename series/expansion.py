"""From a diagram to the weights of the masters in its Taylor coefficients, one order at a time.

Each integral is routed, goes along its route to bubbles, and through the bubble step to masters.
The integrals of a sum share the tables of that step.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import Generic

from smallq.diagrams.model import Diagram
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.numerics.masters.master import Master
from smallq.reduction.settings import Settings
from smallq.reduction.weights import (
    Kind,
    Summand,
    WeightedSum,
)
from smallq.rewrite.domains.polynomials import (
    Polynomial,
)
from smallq.series.arithmetic import Arithmetic
from smallq.series.levels import IntegralLevels, routed_integrals
from smallq.series.quotient import Quotient
from smallq.series.routes.table import chosen


class Expansion(Generic[Polynomial, Kind]):
    """The diagram must have no obstacle `to_series`.

    Attributes:
        method: The routes that its integrals take.
        order: Gives the terms of one total degree in the variables.
        scales: The same for each part of `terms_by_scale`, if there are several.
    """

    def __init__(
        self,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[Polynomial, Kind],
        settings: Settings,
    ) -> None:
        scales = [routed_integrals(part) for part in terms_by_scale(diagram)]
        routes = [(routed, chosen(method, routed)) for scale in scales for routed in scale]
        self.method = " and ".join(sorted({name for _, name in routes})) or method
        self._parts = [
            IntegralLevels(arithmetic.prepared(routed), diagram, name, arithmetic.domain, settings)
            for routed, name in routes
        ]
        self._arithmetic, self._step = arithmetic, arithmetic.bubble_step(settings)
        self._level = cache(self._masters)
        ends = list(accumulate(map(len, scales), initial=0))
        self.order = Quotient(diagram, partial(self._sum, self._parts))
        self.scales = [
            Quotient(diagram, partial(self._sum, self._parts[first:end]), is_exact=False)
            for first, end in pairwise(ends)
            if len(scales) > 1
        ]

    def _sum(
        self, parts: Sequence[IntegralLevels[Polynomial]], order: int
    ) -> WeightedSum[Master, Kind]:
        levels = (self._level(part, level) for part in parts for level in part.levels(order))
        return WeightedSum(x for level in levels for x in level if sum(x.monomial) == order)

    def _masters(self, part: IntegralLevels[Polynomial], level: int) -> WeightedSum[Master, Kind]:
        domain, routed = part.domain, part.routed
        divisor, summands = domain.scalar(routed.denominator), []
        for bubbles in part.bubbles(level):
            if not divisor.is_one():
                divided = domain.combine([(1, bubbles.polynomial)], divisor)
                bubbles = bubbles._replace(polynomial=divided)
            for monomial, master, weight in self._step.reduce(bubbles, domain):
                summands.append(Summand(monomial, master.with_jacobian(routed.jacobian), weight))
        return self._arithmetic.collected(WeightedSum(summands))
