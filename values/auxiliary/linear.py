"""The plan for an integral with linear lines, as one term in the limit of heavy lines."""

from collections import Counter

from flint import fmpq

from smallq.algebra.recurrences import Exponent
from smallq.families.diagram import Diagram, Integral
from smallq.families.limits import Limit
from smallq.families.linear_lines import HEAVY, with_heavy_lines
from smallq.families.lines import total_offset
from smallq.numerics.equation.monodromy import LocalTerm
from smallq.values.auxiliary.limits import LimitEquations
from smallq.values.auxiliary.planner import Planner, total
from smallq.values.auxiliary.quantities import Quantity
from smallq.values.auxiliary.sheets import masters_on_sheet


def planned_as_limit(diagram: Diagram, integral: Integral, planner: Planner) -> Quantity:
    """Plan the integral itself, since a reduction could hide that it is not defined."""
    heavy = with_heavy_lines(diagram, integral)
    equations = LimitEquations(heavy, Limit(HEAVY, None), planner)
    offset = total_offset(x for x in integral.lines if x.is_linear)
    term = LocalTerm(
        offset.at(diagram.base), 0, offset.slope if planner.dimension is None else fmpq(0)
    )

    def terms(_: Counter[Exponent], loops: int) -> list[LocalTerm]:
        return [term]

    circle = equations.circle(int(term.power.ceil()))._replace(is_for_one_branch=True)
    return total([*equations.planned(circle, terms, masters_on_sheet).get(term, {}).values()])
