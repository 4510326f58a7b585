"""From a diagram to the weights of the masters in its series, one order at a time.

The integrals of a family are added before their tensors are reduced, and all families of a sum
share the tables of the bubble step.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Generic

from flint import fmpq_mpoly

from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.regions import may_have_soft_lines
from smallq.families.routing import route
from smallq.families.sums import families, merged, terms_by_scale
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.bubbles.step import BubbleStep
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Kind, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.series.arithmetic import Arithmetic, ExactInD
from smallq.series.quotient import Quotient
from smallq.series.routes.table import chosen
from smallq.series.taylor import TaylorTerms

_Terms = Callable[[int], list[Summand[NamedMaster, Kind]]]
_Orders = Callable[[int], WeightedSum[NamedMaster, Kind]]


class Expansion(Generic[Polynomial, Kind]):
    """An expansion gives the orders of a diagram, one after another.

    The diagram must have no obstacle `to_series`. With a `shared` step it reuses known bubbles.

    Attributes:
        method: The routes that its integrals take.
        order: Gives the terms of one total degree in the variables. Order 0 has any below it too.
        scales: The same for each part of `terms_by_scale`, if there are several.
    """

    def __init__(
        self,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[Polynomial, Kind],
        settings: Settings,
        shared: BubbleStep[Polynomial, Kind] | None = None,
    ) -> None:
        step, methods = shared or arithmetic.bubble_step(settings), set[str]()

        def terms(part: Diagram) -> Iterator[_Terms[Kind]]:
            plain = []
            for integral in not_scaleless(part):
                if not may_have_soft_lines(diagram, integral):
                    plain.append(route(diagram, integral))
                    continue
                from smallq.series.regions.total import RegionTerms  # Few jobs need all that.

                yield (
                    region_terms := RegionTerms(
                        integral, diagram, method, arithmetic, step, settings
                    )
                )
                methods.add(region_terms.method)
            for family in families(plain):
                methods.add(name := chosen(method, family))
                if members := merged(family):
                    yield TaylorTerms(members, diagram, name, arithmetic, step, settings)

        scales = [list(terms(part)) for part in terms_by_scale(diagram)]
        parts = [part for scale in scales for part in scale]
        self.method = " and ".join(sorted(methods)) or method
        self.order = Quotient(diagram, partial(_sum, parts))
        self.scales = [
            Quotient(diagram, partial(_sum, scale), is_exact=False)
            for scale in scales
            if scales[1:]
        ]


class ExactFirst(Generic[Kind]):
    """This stands in for an `Expansion` in eps, and expands its weights only when they are
    complete.

    A weight that is cut off before the reduction adds terms of masters that cancel only in numbers.
    """

    def __init__(
        self,
        diagram: Diagram,
        method: str,
        arithmetic: Arithmetic[fmpq_mpoly, Kind],
        settings: Settings,
    ) -> None:
        def in_eps(order: _Orders[ExactWeight], degree: int) -> WeightedSum[NamedMaster, Kind]:
            terms = order(degree)
            return WeightedSum(Summand(key, x, arithmetic.weight(w, x.pole)) for key, x, w in terms)

        exact = Expansion(diagram, method, ExactInD(diagram), settings)
        self.method = exact.method
        self.order: _Orders[Kind] = partial(in_eps, exact.order)
        self.scales: list[_Orders[Kind]] = [partial(in_eps, scale) for scale in exact.scales]


def expansion_in_eps(
    diagram: Diagram, method: str, arithmetic: Arithmetic[fmpq_mpoly, Kind], settings: Settings
) -> Expansion[fmpq_mpoly, Kind] | ExactFirst[Kind]:
    if is_eliminated(diagram.loops):
        return ExactFirst(diagram, method, arithmetic, settings)
    return Expansion(diagram, method, arithmetic, settings)


def _sum(parts: Sequence[_Terms[Kind]], order: int) -> WeightedSum[NamedMaster, Kind]:
    return WeightedSum(term for part in parts for term in part(order))
