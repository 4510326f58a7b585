"""The exact Taylor coefficients of a diagram from its equation, each in the same number of steps.

The first few are the rules' own. Each vacuum master has a slot in the values of the domain, as in
the bubble step.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Generic

from flint import fmpq_poly

from smallq.algebra.domain import Domain, Value
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.sequences import Scalar
from smallq.families.diagram import Diagram
from smallq.families.sums import terms_by_scale
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.weights import ExactWeight, Kind, SeriesWeight, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.domains.series import Packed, SeriesDomain, UncancelledPoleError
from smallq.series.equation.start import RayStart, in_domain
from smallq.series.quotient import Quotient
from smallq.series.routes.table import EQUATION

_Weights = Callable[[int], Iterator[tuple[NamedMaster, Kind]]]


class EquationOrders(Generic[Kind]):
    """This gives orders from the equation, and stands in for an `Expansion`."""

    method = EQUATION

    def __init__(
        self,
        diagram: Diagram,
        parts: Sequence[RayStart],
        weights: Callable[[RayStart], _Weights[Kind]],
    ) -> None:
        weighted = [(diagram.integrals[x.part.integrals[0]], weights(x)) for x in parts]
        scales = terms_by_scale(diagram)
        self.order = Quotient(diagram, partial(_sum, [x for _, x in weighted]))
        self.scales = [
            Quotient(
                diagram, partial(_sum, [x for y, x in weighted if y in scale.integrals]), False
            )
            for scale in scales
            if len(scales) > 1
        ]


def _sum(parts: Sequence[_Weights[Kind]], order: int) -> WeightedSum[NamedMaster, Kind]:
    return WeightedSum(Summand((order,), *term) for part in parts for term in part(order))


def _coefficients(
    problem: RayStart,
    domain: Domain[Scalar, Value],
    scalar: Callable[[fmpq_poly], Scalar],
    units: Sequence[Value],
) -> Callable[[int], Value]:
    bubbles = dict(zip(problem.bubbles, units, strict=True))
    later = cache(lambda: problem.coefficients(domain, scalar, bubbles))

    def coefficient(order: int) -> Value:
        if order <= max(problem.first):
            return in_domain(problem.first.get(order, {}), domain, scalar, bubbles)
        return later()(order)

    return coefficient


class ExactWeights:
    def __init__(self, diagram: Diagram, problem: RayStart) -> None:
        self._bubbles, self._scalars = problem.bubbles, diagram.scalars
        self._domain = domain = ExactDomain(self._bubbles)

        def scalar(polynomial: fmpq_poly) -> Operand:
            return domain.ring.sum(domain.d**n * x for n, x in enumerate(polynomial.coeffs()))

        units = [domain.value(domain.ring[bubble]) for bubble in self._bubbles]
        self._coefficient: Callable[[int], RationalFunction]
        self._coefficient = _coefficients(problem, domain, scalar, units)

    def __call__(self, order: int) -> Iterator[tuple[NamedMaster, ExactWeight]]:
        for key, part in self._domain.split(self._coefficient(order), self._bubbles).items():
            yield self._bubbles[key.index(1)], ExactWeight(part.into(self._scalars))


class SeriesWeights:
    """These weights are series that are right below eps^depth.

    They are computed times a power of eps and with spare orders. If the recurrences divide by eps
    more often than those allow, they start again with more.
    """

    def __init__(self, depth: int, problem: RayStart) -> None:
        self._depth, self._problem = depth, problem
        self._start(0, 0)

    def _start(self, pole: int, spare: int) -> None:
        self._pole, self._spare, slots = pole, spare, range(len(self._problem.bubbles))
        self._domain = domain = SeriesDomain(len(slots) or 1, pole + self._depth + spare)
        units = [domain.unit(slot + pole * domain.width) for slot in slots]
        self._coefficient: Callable[[int], Packed[fmpq_poly]]
        self._coefficient = _coefficients(self._problem, domain, lambda x: x(domain.d), units)

    def __call__(self, order: int) -> Iterator[tuple[NamedMaster, SeriesWeight]]:
        while True:
            pole, spare, needed = self._pole, self._spare, self._pole + self._depth
            try:
                total, known = self._coefficient(order)
            except UncancelledPoleError:
                self._start(pole + 1, spare)
                continue
            if known >= needed:
                break
            self._start(pole, spare + max(needed - known, spare // 2))
        for slot, bubble in enumerate(self._problem.bubbles):
            yield bubble, SeriesWeight(self._domain.unpack(total, slot, needed), pole)
