"""The plan for a diagram at one point, on the sheet that Feynman's prescription gives.

The integrand in Feynman parameters is a power of F - i0, where F is a sum of squared masses less a
sum of the invariants of the cuts, with positive weights. An auxiliary mass t adds to the masses. So
if no mass has a positive imaginary part, and no invariant a negative one, F never vanishes below
the real axis of t. Other complex points may be of that kind once all is divided by a number u.
"""

from collections.abc import Sequence

from flint import fmpq

from smallq.algebra.complex import ONE, Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import all_cuts, not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION, Combination, Indices
from smallq.families.master import mass_dimension
from smallq.families.variables import with_independent_legs
from smallq.series.groups import Group, groups_of
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import PowerInD, Quantity, Sum

ByLoops = dict[int, Quantity]
"""These are the terms of a diagram with each number of loops, since each loop brings exp(gamma
eps).
"""


class UnclearSheetError(UnsupportedError):
    """No prescription says on which sheet a complex point lies."""


def planned(diagram: Diagram, planner: Planner) -> ByLoops:
    """Plan the equations for a diagram.

    The diagram has no variables. Raises UnsupportedError if its sheet is not clear.
    """
    diagram = with_independent_legs(diagram)
    unit, parts = _unit(diagram), dict[int, list[Quantity]]()
    for group in groups_of(diagram, diagram.integrals):
        curve, wanted, divisor = group.on_curve(())
        factors = [_in_units(curve, wanted, unit, planner), *jacobian_of(group)]
        parts.setdefault(curve.loops, []).append(Sum([(divisor**0, factors)], divisor))
    return {loops: total(quantities) for loops, quantities in parts.items()}


def planned_masters(
    curve: Curve, masters: Sequence[Indices], diagram: Diagram, planner: Planner
) -> list[Quantity]:
    """Plan the masters of a diagram without variables, on the sheet that it has itself."""
    if (unit := _unit(diagram)) == ONE:
        return planner.integrals(curve, masters)
    return [_in_units(curve, {x: curve.ring.one}, unit, planner) for x in masters]


def jacobian_of(group: Group) -> list[Quantity]:
    """Return what the routing has left out of the numerators."""
    return [PowerInD(Complex(group.first.jacobian), Exponent(fmpq(-USUAL_DIMENSION), fmpq(1)))]


def terms_of_f(diagram: Diagram) -> set[Complex]:
    """Return the squared masses, and the negatives of the invariants of the cuts."""
    masses = (line.mass for x in not_scaleless(diagram) for line in x.lines if line.mass)
    return {*map(Complex.of_polynomial, (*masses, *(-x.invariant for x in all_cuts(diagram))))}


def _unit(diagram: Diagram) -> Complex:
    below = terms_of_f(diagram)
    turned = (x if x.imag > 0 else -x for x in below if x.imag)
    for unit in (ONE, *sorted(turned)):
        if all(x.over(unit).imag <= 0 for x in below):
            return unit
    raise UnclearSheetError(
        "the masses and the invariants have complex phases that do not lie in one half plane, so "
        "it is not clear which sheet is meant"
    )


def _in_units(curve: Curve, wanted: Combination, unit: Complex, planner: Planner) -> Quantity:
    """Plan some integrals in a unit of mass.

    An integral is u^(loops d/2 - its indices) times the same with all over u.
    """
    ring = curve_ring(is_complex=True)
    inverse, number = ONE.over(unit).in_ring(ring), unit.in_ring(ring)
    curve = as_curve(curve.mapped(lambda x: ring.convert(x) * inverse))
    weights = {
        x: simplified(ring.convert(weight) * (inverse if sum(x) > 0 else number) ** abs(sum(x)))
        for x, weight in wanted.items()
    }
    scale = PowerInD(unit, mass_dimension(curve.loops, 0))
    return Sum([(ring.one, [planner.sum_of(curve, weights, ring), scale])], ring.one)
