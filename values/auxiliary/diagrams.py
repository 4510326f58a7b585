"""The plan for a diagram at one point, whatever the kinds of its lines."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq_mpoly

from smallq.families.curve import Curve, curve_ring
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.family import Indices
from smallq.families.master import Master
from smallq.families.variables import with_independent_legs
from smallq.series.equation.families import master_diagram
from smallq.series.groups import groups_of
from smallq.values.auxiliary.linear import planned_as_limit
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import ByLoops, Quantity, Sum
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
    quadratic = [x for x in diagram.integrals if not any(line.is_linear for line in x.lines)]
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
