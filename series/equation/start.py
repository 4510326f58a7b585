"""Starts an equation from the rules' own series, and checks it against more of that.

The recurrences leave a few coefficients open, mostly just the vacuum masters. The rules give those,
exact in d. They also give the diagram's own series a few orders further, and the recurrences must
reproduce it. That is tested in rational numbers, at a d and with vacuum masters that have nothing
special about them.

With soft regions, the terms with t^(-k eps) are a solution by themselves for each k.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from weakref import WeakKeyDictionary

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.boundaries import Place, boundary_at
from smallq.algebra.domain import Domain, NumberDomain, Value
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Ring
from smallq.algebra.sequences import Scalar, Sequences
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
"""These are the weights of one Taylor coefficient."""

_ORDERS_CHECKED = 2
_DIMENSION = fmpq(7919, 2111)
_CHECKED: WeakKeyDictionary[Equation, tuple[Diagram, list["RayStart"]]] = WeakKeyDictionary()


def with_boundaries(equation: Equation, diagram: Diagram, settings: Settings) -> list["RayStart"]:
    """Give each part its first coefficients, or raise NoEquationError if a check fails.

    With the shipped rules, it is done only once.
    """
    if settings.is_plain and equation in _CHECKED and _CHECKED[equation][0] == diagram:
        return _CHECKED[equation][1]
    found = [RayStart(x, diagram, settings) for x in counted("first orders", equation.parts)]
    if settings.is_plain:
        _CHECKED[equation] = diagram, found
    return found


class RayStart:
    """This is one part of an equation, with the first coefficients of its series at zero.

    Attributes:
        lowest: The order at which all its sequences begin.
        first: By order, the coefficients of the part that it was checked against.
        bubbles: The masters in its series.
        given: The values that the user has for any of those.
    """

    def __init__(self, part: Part, diagram: Diagram, settings: Settings) -> None:
        arithmetic = ExactInD(diagram)
        step = arithmetic.bubble_step(settings)  # The masters have most bubbles in common.

        def by_rules(part_diagram: Diagram) -> Callable[[int], Weights]:
            order = cache(Expansion(part_diagram, AUTO, arithmetic, settings, step).order)
            return lambda n: order(max(n, 0)).by_monomial().get((n,), {})

        self.part, self.system, self.given = part, (system := part.system), settings.masters
        integrals = tuple(diagram.integrals[n] for n in part.integrals)
        part_diagram = replace(diagram, integrals=integrals, divisor=diagram.scalars.one)
        master = cache(lambda n: master_diagram(system.master(n), diagram))
        of_master = cache(lambda n: by_rules(master(n)))
        self.has_logarithms, self.lowest = bool(logarithms(part_diagram)), 0
        if self.has_logarithms:
            self.lowest = min(
                map(lowest_order, [part_diagram, *map(master, range(len(system.masters)))])
            )
        degree = max([1, *(int(mass.total_degree()) for mass in system.curve.masses)])
        counts = range(degree * system.curve.loops + 1) if self.has_logarithms else [0]

        def coefficients(exponent: Exponent, places: Sequence[Place]) -> Iterator[Weights]:
            for number, n in places:
                weights = of_master(number)(n + self.lowest).items()
                held = ((x, w) for x, w in weights if x.soft_loops.total() == 2 * exponent.slope)
                yield {x.with_jacobian(part.jacobian): weight for x, weight in held}

        exponents = (Exponent(fmpq(self.lowest), fmpq(soft, 2)) for soft in counts)
        every = boundary_at(system, fmpq(0), exponents, diagram.dimension, coefficients)
        starts = [(n, x) for branch in every.branches for (_, n), x in branch.given.items()]
        # A numerator can leave the first orders empty, and a divisor uses some up.
        empty = max(polynomial_degree(part_diagram), int(diagram.divisor.total_degree()))
        last = max([0, *(n + self.lowest for n, _ in starts)]) + empty + _ORDERS_CHECKED
        orders = range(self.lowest, last + 1)
        self.first = dict(zip(orders, map(by_rules(part_diagram), orders), strict=True))
        held = (*(weights for _, weights in starts), *self.first.values())
        self.bubbles = list({bubble: None for weights in held for bubble in weights})
        self.boundary = every._replace(
            branches=[x for x in every.branches if any(x.given.values()) or not x.exponent.slope],
            delay=-self.lowest,
            empty=next((n for n, x in enumerate(self.first.values()) if x), 0),
        )
        self._check()

    def coefficients(
        self,
        domain: Domain[Scalar, Value],
        scalar: Callable[[fmpq_poly], Scalar],
        bubbles: Mapping[NamedMaster, Value],
    ) -> Callable[[int], Value]:
        """Return the coefficients of the part itself, by order."""
        boundary = self.boundary.mapped(lambda x: in_domain(x, domain, scalar, bubbles))
        branches = [Sequences(x.blocks, domain, scalar, x.given) for x in boundary.branches]
        last = len(self.system.masters)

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
