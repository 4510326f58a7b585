"""Points on one line: the first by an auxiliary mass, and the others by the equation of the line.

If the invariants of all cuts grow along the line, Feynman's prescription passes each singular point
above the real axis, and if they all fall, below. A squared mass counts as minus an invariant.
Otherwise the side depends on the singular point. The line is then cut there, and each stretch
starts with an auxiliary mass of its own.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from flint import arb, fmpq

from smallq.algebra.boundaries import regular_boundary
from smallq.algebra.complex import Point
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.precision import working_precision
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.families.curve import as_curve, curve_ring
from smallq.families.cuts import all_cuts, not_scaleless
from smallq.families.diagram import Diagram, scalar_ring
from smallq.families.family import Combination
from smallq.families.variables import substituted, way_between
from smallq.numerics.equation.poles import PLACE_BITS, Poles
from smallq.reduction.elimination.certificate import System
from smallq.reduction.elimination.stored import stored_system
from smallq.series.groups import groups_of
from smallq.values.auxiliary.diagrams import ByLoops, jacobian_of
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import BoundaryProblem, PointValue, Quantity, Sum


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
    equations = []
    for group in groups_of(line, line.integrals):
        curve, wanted, divisor = group.on_curve([name])
        for power, weights in parts_in(wanted, curve.ring).items():
            system, (row,) = stored_system(curve, [weights], planner.budget, planner.dimension)
            system = replace(system, wanted=row)
            equations.append((system, ring[IMAGINARY] ** power, jacobian_of(group), divisor))
    poles = Poles([system.real_form for system, *_ in equations], base)
    side = _side(line, [end(x[leading].real for x in points) for end in (min, max)])
    divisors = {
        x[leading].real: ring.convert(line.divisor, {name: x[leading].real}) for x in points
    }
    places = sorted(t for t, divisor in divisors.items() if divisor and not poles.hold(t))
    parts: dict[fmpq, dict[int, list[Quantity]]] = {t: {} for t in places}
    for stretch in _stretches(places, poles, side):
        for system, weight, factors, divisor in equations:
            problem = _problem(system, stretch, side, planner)
            for number, t in enumerate(stretch):
                term = weight, [PointValue(problem, number), *factors]
                part = Sum([term], ring.convert(divisor) * divisors[t])
                parts[t].setdefault(system.curve.loops, []).append(part)
    return {
        x: {loops: total(terms) for loops, terms in parts[x[leading].real].items()}
        for x in points
        if x[leading].real in parts
    }


def _side(line: Diagram, ends: Sequence[fmpq]) -> int:
    """Return the side on which the path must stay.

    Up to degree two, Im p(t) is Im t times the slope at Re t, which is linear.
    """
    masses = (-x.mass for integral in not_scaleless(line) for x in integral.lines)
    slopes = [x.derivative(0) for x in (*masses, *(cut.invariant for cut in all_cuts(line)))]
    if any(x.total_degree() > 1 or IMAGINARY in degrees_of(x) for x in slopes):
        return 0
    signs = [constant_of(x.subs({0: t})) for x in slopes for t in ends]
    return next((side for side in (1, -1) if all(x * side >= 0 for x in signs)), 0)


def _stretches(places: Sequence[fmpq], poles: Poles, side: int) -> list[list[fmpq]]:
    with working_precision(PLACE_BITS):
        ends = [] if side else sorted(x.real for x in poles.points if x.imag == 0)
        return [
            list(stretch) for _, stretch in groupby(places, lambda t: bisect(ends, arb(t).mid()))
        ]


def _problem(
    system: System, places: Sequence[fmpq], side: int, planner: Planner
) -> BoundaryProblem:
    at_start = as_curve(system.curve, {"t": places[0]})
    return BoundaryProblem(
        system,
        regular_boundary(places[0], planner.integrals(at_start, system.masters)),
        places,
        side,
    )


def parts_in(weights: Combination, ring: Ring) -> dict[int, Combination]:
    """Return complex weights in the ring of a curve.

    For a real one they are split by the power of i.
    """
    whole, found = curve_ring(is_complex=True), dict[int, Combination]()
    for indices, weight in weights.items():
        parts = whole.split(whole.convert(weight), [] if IMAGINARY in ring else [IMAGINARY])
        for powers, part in parts.items():
            found.setdefault(sum(powers), {})[indices] = ring.convert(part)
    return found
