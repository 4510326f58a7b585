"""The plan for the series of a diagram in a limit (compare DiffExp, arXiv:2006.05510).

The masters get their values at a positive y by an auxiliary mass, and so with Feynman's
prescription. From there a circuit around y = 0 finds each branch y^(a + b eps). No list of regions
is needed, since the equation knows the exponents.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import ceil, floor, inf, log2

from flint import acb, fmpq

from smallq.algebra.boundaries import regular_boundary
from smallq.algebra.complex import Complex
from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent, exponents_at, lowest_power
from smallq.algebra.systems import Row, with_real_denominator
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.diagram import Diagram
from smallq.families.family import Indices
from smallq.families.limits import Limit, highest_degree
from smallq.families.variables import fixed_at, with_independent_legs
from smallq.numerics.equation.monodromy import LocalTerm
from smallq.numerics.equation.poles import Poles, in_range
from smallq.numerics.tuning import MOST_BITS_AN_ORDER
from smallq.values.auxiliary.lines import LineEquation, equations_on
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import (
    AroundZero,
    BoundaryProblem,
    ByLoops,
    LocalCoefficient,
    Quantity,
    Sum,
)


class LimitEquations:
    """These are the equations of a diagram in the small parameter of a limit.

    Attributes:
        limit: It has the radius of convergence, which is the distance of the nearest pole.
    """

    def __init__(self, diagram: Diagram, limit: Limit, planner: Planner) -> None:
        self._line, self._base = limit.line(with_independent_legs(diagram)), diagram.base
        self._planner, self._is_at_infinity = planner, limit.centre is None
        ring = curve_ring(is_complex=True)
        divisor = ring.convert(self._line.divisor, {limit.variable: ring["t"]})
        inverse = with_real_denominator(RationalFunction(ring.one, divisor))
        self.equations = [
            self._in_y(x, inverse) for x in equations_on(self._line, planner, inverse.numerator)
        ]
        self.poles = Poles([x.system.real_form for x in self.equations], self._base)
        distances = abs(self.poles.seen_from(acb(0)))
        self._nearest = in_range(min(distances[distances > 0], default=1.0))
        self.limit = limit.within(self._nearest if distances.any() else inf, self._line)

    def _in_y(self, equation: LineEquation, inverse: RationalFunction) -> LineEquation:
        system = equation.system
        below = system.wanted.denominator * system.curve.ring.convert(inverse.denominator)
        system = replace(system, wanted=Row(below, system.wanted.numerators))
        if self._is_at_infinity:
            inverted = system.around_infinity()
            system = replace(system, split_rows=inverted.split_rows, wanted=inverted.wanted)
        return equation._replace(system=system)

    def circle(self, order: int, bits: float = inf, is_second: bool = False) -> AroundZero:
        """Return a circle on which this order costs half the bits at most.

        For high orders it is near the radius of convergence, and so they take no more precision.
        """
        rate = min(bits / (2 * abs(order) + 2), MOST_BITS_AN_ORDER) * (0.75 if is_second else 1)
        unit = fmpq(2) ** floor(log2(self._nearest * min(rate, 1)) - rate - 1)
        radius = floor(self._nearest * 2**-rate / float(unit)) * unit
        orders = range(min(map(self._lowest, self.equations), default=0), order + 1)
        return AroundZero(radius, orders, log2(self._nearest / float(radius)))

    def _lowest(self, equation: LineEquation) -> int:
        """Return a power of y below all that occur.

        In any region, each line, numerator and loop brings a limited power of the scales.
        """
        system = equation.system
        offsets = (abs(x.offset.at(self._base)) for x in system.curve.lines if x.offset)
        indices = max(sum(map(abs, x)) for x in system.masters) + int(sum(offsets, fmpq(0)).ceil())
        count = indices + system.curve.loops * ceil(abs(float(self._base)))
        return -highest_degree(self._line) * count - lowest_power(system.wanted.denominator)

    def start(self, circle: AroundZero) -> Diagram:
        """Return the diagram at the start of a circle."""
        return fixed_at(self._line, (Complex(self.place(circle)),))

    def place(self, circle: AroundZero) -> fmpq:
        return 1 / circle.radius if self._is_at_infinity else circle.radius

    def planned(
        self,
        circle: AroundZero,
        terms: Callable[[Counter[Exponent], int], Iterable[LocalTerm]],
        masters: Callable[[Curve, Sequence[Indices], Diagram, Planner], list[Quantity]],
    ) -> dict[LocalTerm, ByLoops]:
        """Plan some terms.

        Args:
            terms: It lists those of an equation, from its exponents and its loops.
            masters: It plans the masters at the start.
        """
        parts: dict[LocalTerm, dict[int, list[Quantity]]] = {}
        for system, weight, factors, divisor in self.equations:
            at_start = as_curve(system.curve, {"t": self.place(circle)})
            values = masters(at_start, system.masters, self.start(circle), self._planner)
            problem = BoundaryProblem(system, regular_boundary(circle.radius, values), circle)
            loops, exponents = (
                system.curve.loops,
                exponents_at(system.real_form, fmpq(0), self._base),
            )
            for term in terms(exponents, loops):
                part = Sum([(weight, [LocalCoefficient(problem, term), *factors])], divisor)
                parts.setdefault(term, {}).setdefault(loops, []).append(part)
        return {
            term: {loops: total(x) if x[1:] else x[0] for loops, x in by_loops.items()}
            for term, by_loops in parts.items()
        }
