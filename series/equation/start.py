"""Starts an equation from the rules' own series, and checks it against more of that.

The recurrences leave a few coefficients open, mostly just the vacuum masters. The rules give those,
exact in d. They also give the diagram's own series a few orders further, and the recurrences must
reproduce it. That is tested in rational numbers, at a d and with vacuum masters that have nothing
special about them.

With soft regions, the terms with t^(-k eps) are a solution by themselves for each k.
"""

import random
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.domain import Domain, NumberDomain, Value
from smallq.algebra.recurrences import Block, Exponent, open_orders, recurrences
from smallq.algebra.ring import Ring
from smallq.algebra.sequences import Convolutions, Scalar, Sequences
from smallq.algebra.systems import by_power
from smallq.families.diagram import Diagram
from smallq.families.ratios import logarithms
from smallq.families.regions import lowest_order
from smallq.families.variables import polynomial_degree
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight
from smallq.runtime.stages import counted
from smallq.series.arithmetic import ExactInD
from smallq.series.equation.families import master_diagram
from smallq.series.equation.parts import Equation, FailedCheckError, Part
from smallq.series.expansion import Expansion
from smallq.series.routes.table import AUTO

Weights = dict[NamedMaster, ExactWeight]
"""One Taylor coefficient."""

_ORDERS_CHECKED = 2
_DIMENSION = fmpq(7919, 2111)
_CHECKED: WeakKeyDictionary[Equation, tuple[Diagram, list["BoundaryProblem"]]] = WeakKeyDictionary()


class _Branch(NamedTuple):
    """The recurrences for one k, and the coefficients that they leave open."""

    blocks: list[Block]
    given: dict[tuple[int, int], Weights]


def with_boundaries(
    equation: Equation, diagram: Diagram, settings: Settings
) -> list["BoundaryProblem"]:
    """Raises NoEquationError if a check fails. With the shipped rules, it is done only once."""
    if settings.is_plain and equation in _CHECKED and _CHECKED[equation][0] == diagram:
        return _CHECKED[equation][1]
    found = [BoundaryProblem(x, diagram, settings) for x in counted("first orders", equation.parts)]
    if settings.is_plain:
        _CHECKED[equation] = diagram, found
    return found


class BoundaryProblem:
    """One part of an equation, with the first coefficients of its series at zero.

    Attributes:
        lowest: The order at which all its sequences begin.
        first: By order, the coefficients of the part that it was checked against.
        bubbles: The masters in its series.
        given: The values that the user has for any of those.
    """

    def __init__(self, part: Part, diagram: Diagram, settings: Settings) -> None:
        arithmetic = ExactInD(diagram)
        step = arithmetic.bubble_step(settings)  # The masters have most bubbles in common.

        def by_rules(own: Diagram) -> Callable[[int], Weights]:
            order = cache(Expansion(own, AUTO, arithmetic, settings, step).order)
            return lambda n: order(max(n, 0)).by_monomial().get((n,), {})

        self.part, self.system, self.given = part, (system := part.system), settings.masters
        integrals = tuple(diagram.integrals[n] for n in part.integrals)
        own = replace(diagram, integrals=integrals, divisor=diagram.scalars.one)
        master = cache(lambda n: master_diagram(system.master(n), diagram))
        of_master = cache(lambda n: by_rules(master(n)))
        self.has_logarithms, self.lowest = bool(logarithms(own)), 0
        if self.has_logarithms:
            self.lowest = min(map(lowest_order, [own, *map(master, range(len(system.masters)))]))
        self._branches: dict[int, _Branch] = {}
        degree = max([1, *(int(mass.total_degree()) for mass in system.curve.masses)])
        for soft in range(degree * system.curve.loops + 1) if self.has_logarithms else [0]:
            first = Exponent(fmpq(self.lowest), fmpq(soft, 2))
            blocks = recurrences(system, first, diagram.dimension)
            given = {
                (number, n): {
                    bubble.with_jacobian(part.jacobian): weight
                    for bubble, weight in of_master(number)(n + self.lowest).items()
                    if bubble.soft_loops.total() == soft
                }
                for number, n in open_orders(blocks)
            }
            self._branches[soft] = _Branch(blocks, given)
        starts = [(n, x) for own in self._branches.values() for (_, n), x in own.given.items()]
        # A numerator can leave the first orders empty, and a divisor uses some up.
        empty = max(polynomial_degree(own), int(diagram.divisor.total_degree()))
        last = max([0, *(n + self.lowest for n, _ in starts)]) + empty + _ORDERS_CHECKED
        orders = range(self.lowest, last + 1)
        self.first = dict(zip(orders, map(by_rules(own), orders), strict=True))
        held = (*(weights for _, weights in starts), *self.first.values())
        self.bubbles = list({bubble: None for weights in held for bubble in weights})
        self._check()

    def sequences(
        self,
        domain: Domain[Scalar, Value],
        scalar: Callable[[fmpq_poly], Scalar],
        bubbles: Mapping[NamedMaster, Value],
        convolutions: Convolutions[Value, Scalar] | None = None,
    ) -> dict[int, Sequences[Scalar, Value]]:
        """The series in a domain for each k, with these values for the masters in it."""
        return {
            soft: Sequences(
                blocks,
                domain,
                scalar,
                {n: in_domain(x, domain, scalar, bubbles) for n, x in given.items()},
                convolutions,
            )
            for soft, (blocks, given) in self._branches.items()
            if any(given.values()) or not soft
        }

    def coefficients(
        self,
        domain: Domain[Scalar, Value],
        scalar: Callable[[fmpq_poly], Scalar],
        bubbles: Mapping[NamedMaster, Value],
    ) -> Callable[[int], Value]:
        """Those of the part itself, by order."""
        branches, last = self.sequences(domain, scalar, bubbles).values(), len(self.system.masters)

        def coefficient(order: int) -> Value:
            n = order - self.lowest
            return domain.combine([(1, branch.up_to(last, n)[n]) for branch in branches], 1)

        return coefficient

    def _check(self) -> None:
        def scalar(polynomial: fmpq_poly) -> fmpq:
            return polynomial(_DIMENSION)

        domain, source = NumberDomain(_DIMENSION), random.Random(0)
        bubbles = {bubble: fmpq(source.getrandbits(64)) for bubble in self.bubbles}
        ours = self.coefficients(domain, scalar, bubbles)
        for order, weights in self.first.items():
            if ours(order) != in_domain(weights, domain, scalar, bubbles):
                raise FailedCheckError(
                    f"the differential equation fails its check against the rules at order {order}"
                )


def in_domain(
    weights: Weights,
    domain: Domain[Scalar, Value],
    scalar: Callable[[fmpq_poly], Scalar],
    bubbles: Mapping[NamedMaster, Value],
) -> Value:
    ring = Ring(["t", "d"])

    def side(polynomial: fmpq_mpoly) -> Scalar:
        return scalar(by_power(ring.convert(polynomial))[0])

    terms = (
        domain.combine([(side(x.function.numerator), bubbles[m])], side(x.function.denominator))
        for m, x in weights.items()
    )
    return domain.combine([(1, term) for term in terms], 1)
