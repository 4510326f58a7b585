"""The plan for a diagram at one point, whatever the kinds of its lines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import ONE, Complex
from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import with_real_denominator
from smallq.families.curve import Curve, curve_ring
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Indices
from smallq.families.master import Master
from smallq.families.variables import with_independent_legs
from smallq.reduction.family_rules.leaving import GammaTerm
from smallq.reduction.family_rules.rewriting import FamilyRules
from smallq.rewrite.domains.gamma_functions import Base, GammaProduct
from smallq.series.equation.families import master_diagram
from smallq.series.family_rules import fitting_integrals, with_weight
from smallq.series.groups import groups_of
from smallq.values.auxiliary.linear import planned_as_limit
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import ByLoops, GammaInD, PowerInD, Quantity, Sum
from smallq.values.auxiliary.sheets import (
    factors_of_group,
    factors_of_lines,
    in_units,
    masters_on_sheet,
    unit_of,
)


def planned(diagram: Diagram, planner: Planner) -> ByLoops:
    """Plan the equations for a diagram.

    The diagram has no variables. Raises UnsupportedError if its sheet is not clear.
    """
    diagram, parts = with_independent_legs(diagram), dict[int, list[Quantity]]()
    if rules := FamilyRules.of_user(planner.settings, diagram.scalars):
        unit_of(replace(diagram, integrals=tuple(filter(_is_quadratic, diagram.integrals))))
        others, one = list(diagram.integrals), curve_ring().one
        for integral, family, terms in fitting_integrals(diagram, rules):
            others.remove(integral)
            left = rules.rewritten({Master(family, x): {0: weight} for x, weight in terms.items()})
            rest = planned_parts(diagram, {x: y[0] for x, y in left.items()}, planner)
            # A line that is written as c P has c^-offset beside the power of P.
            with_offsets = ((x.scale, x.offset) for x in integral.lines if x.offset)
            factors = [rest, *(PowerInD(Complex(1 / fmpq(c)), x) for c, x in with_offsets)]
            parts.setdefault(integral.loops, []).append(Sum([(one, factors)], one))
        diagram = replace(diagram, integrals=tuple(others))
    for loops, quantity in _by_equations(diagram, planner).items():
        parts.setdefault(loops, []).append(quantity)
    return {loops: total(x) if x[1:] else x[0] for loops, x in parts.items()}


def _is_quadratic(integral: Integral) -> bool:
    return not any(line.is_linear for line in integral.lines)


def planned_parts(
    diagram: Diagram, left: Mapping[GammaTerm, RationalFunction], planner: Planner
) -> Quantity:
    """Plan what rules have left of an integral of this diagram."""
    ring, by_product = curve_ring(is_complex=True), dict[GammaProduct, list[Integral]]()
    terms = []
    for (product, master), fraction in left.items():
        weight = with_real_denominator(fraction)
        if master:
            by_product.setdefault(product, []).append(with_weight(master, weight))
        else:
            above, below = map(ring.convert, (weight.numerator, weight.denominator))
            terms.append(Sum([(above, [*map(_factor, product)])], below))
    for product, integrals in by_product.items():
        rest = _by_equations(replace(diagram, integrals=tuple(integrals)), planner)
        factors = [total([*rest.values()]), *map(_factor, product)]
        terms.append(Sum([(ring.one, factors)], ring.one))
    return total(terms)


def _factor(power: tuple[Base, Exponent]) -> Quantity:
    (kind, argument), exponent = power
    if isinstance(argument, Exponent):
        return GammaInD(argument, int(exponent.whole))
    base = Complex.of_polynomial(argument.in_ring(curve_ring(True))) if argument else ONE
    return PowerInD(base, exponent, has_pi=kind == "pi")


def _by_equations(diagram: Diagram, planner: Planner) -> ByLoops:
    parts = dict[int, list[Quantity]]()
    quadratic = [*filter(_is_quadratic, diagram.integrals)]
    unit = unit_of(replace(diagram, integrals=tuple(quadratic)))
    for group in groups_of(diagram, quadratic):
        curve, wanted, divisor = group.on_curve(())
        factors = [in_units(curve, wanted, unit, planner), *factors_of_group(group)]
        parts.setdefault(curve.loops, []).append(Sum([(divisor**0, factors)], divisor))
    for integral in (x for x in not_scaleless(diagram) if x not in quadratic):
        parts.setdefault(integral.loops, []).append(planned_as_limit(diagram, integral, planner))
    return {loops: total(quantities) for loops, quantities in parts.items()}


def planned_masters(
    curve: Curve, masters: Sequence[Indices], diagram: Diagram, planner: Planner
) -> list[Quantity]:
    """Plan the masters of a diagram without variables, in the conventions of a plan."""
    if not any(line.is_linear for line in curve.lines):
        return masters_on_sheet(curve, masters, diagram, planner)
    first, *others = (_linear_master(Master(curve, x), diagram, planner) for x in masters)
    # The diagram itself is planned too, since its masters may be defined where it is not.
    itself, one = list(planned(diagram, planner).values()), curve_ring().one
    return [Sum([(one, [first]), (0 * one, itself)], one), *others]


def _linear_master(master: Master[fmpq_mpoly], like: Diagram, planner: Planner) -> Quantity:
    diagram, one = master_diagram(master, like), curve_ring().one
    factors = factors_of_lines(diagram.integrals[0].lines, power=-1)
    return Sum([(one, [total([*planned(diagram, planner).values()]), *factors])], one)
