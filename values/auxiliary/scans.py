"""Points on one line: the first by an auxiliary mass, and the others by the equation of the line.

If the invariants of all cuts grow along the line, Feynman's prescription passes each singular point
above the real axis, and if they all fall, below. A squared mass counts as minus an invariant.
Otherwise the side depends on the singular point. The line is then cut there, and each stretch
starts with an auxiliary mass of its own.
"""

from bisect import bisect
from collections.abc import Sequence
from itertools import groupby

from flint import arb, fmpq

from smallq.algebra.boundaries import regular_boundary
from smallq.algebra.complex import Complex, Point
from smallq.algebra.precision import working_precision
from smallq.families.curve import as_curve, curve_ring
from smallq.families.diagram import Diagram, scalar_ring
from smallq.families.limits import feynman_side
from smallq.families.variables import fixed_at, substituted, way_between
from smallq.numerics.equation.poles import PLACE_BITS, Poles
from smallq.values.auxiliary.diagrams import planned_masters
from smallq.values.auxiliary.lines import equations_on
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import (
    AlongLine,
    BoundaryProblem,
    ByLoops,
    PointValue,
    Quantity,
    Sum,
)


def planned_on_line(
    diagram: Diagram, points: Sequence[Point], base: fmpq, planner: Planner
) -> dict[Point, ByLoops]:
    """Plan for the points at which the equation is regular, if d is near the base."""
    way = way_between(*points[:2])
    leading = next(n for n, x in enumerate(way) if x)
    name = diagram.variables[leading]
    step = scalar_ring([name], (), diagram.is_complex)[name] - points[0][leading].real
    images = {
        v: step * w + x.real for v, w, x in zip(diagram.variables, way, points[0], strict=True)
    }
    line, ring = substituted(diagram, (name,), images), curve_ring(is_complex=True)
    equations = equations_on(line, planner, ring.one)
    poles = Poles([system.real_form for system, *_ in equations], base)
    side = feynman_side(line, [end(x[leading].real for x in points) for end in (min, max)])
    divisors = {
        x[leading].real: ring.convert(line.divisor, {name: x[leading].real}) for x in points
    }
    places = sorted(t for t, divisor in divisors.items() if divisor and not poles.hold(t))
    parts: dict[fmpq, dict[int, list[Quantity]]] = {t: {} for t in places}
    for stretch in _stretches(places, poles, side):
        start = fixed_at(line, (Complex(stretch[0]),))
        for system, weight, factors, divisor in equations:
            at_start = as_curve(system.curve, {"t": stretch[0]})
            values = planned_masters(at_start, system.masters, start, planner)
            boundary = regular_boundary(stretch[0], values)
            problem = BoundaryProblem(system, boundary, AlongLine(stretch, side))
            for number, t in enumerate(stretch):
                term = weight, [PointValue(problem, number), *factors]
                part = Sum([term], ring.convert(divisor) * divisors[t])
                parts[t].setdefault(system.curve.loops, []).append(part)
    return {
        x: {loops: total(terms) for loops, terms in parts[x[leading].real].items()}
        for x in points
        if x[leading].real in parts
    }


def _stretches(places: Sequence[fmpq], poles: Poles, side: int) -> list[list[fmpq]]:
    with working_precision(PLACE_BITS):
        ends = [] if side else sorted(x.real for x in poles.points if x.imag == 0)
        return [
            list(stretch) for _, stretch in groupby(places, lambda t: bisect(ends, arb(t).mid()))
        ]
