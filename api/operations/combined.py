"""`evaluate` for a sum or a product of series. Each part takes the names that it knows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil, inf, log10

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.families.diagram import Diagram
from smallq.operations.requests import Request
from smallq.reading.parameters import (
    is_symbol,
    knows,
    numbers_at,
    overridden,
    parameter_name,
    values_in,
)
from smallq.reading.points import GivenPoint, as_table, shown, spellings
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import Combined
from smallq.series.combined.trees import Single
from smallq.values.combined import combined_results
from smallq.values.goal import Goal
from smallq.values.results import PointResult

_SPARE_DIGITS = 2
_Table = Mapping[Expression, object]


def results_of(
    series: Combined, given: Sequence[object], request: Request
) -> list[tuple[GivenPoint, PointResult]]:
    """Return the results of a sum or a product of series at some points.

    If the parts cancel, they are asked once more for as many more digits.
    """
    diagrams, values = [x.diagram for x in series.series], request.values or {}
    names = series.variables if request.variable is None else [str(request.variable)]
    tables = [as_table(one, names) for one in given]
    keys = {name: _key(name, series) for table in (values, *tables) for name in table}
    known = overridden(values_in(diagrams), values)
    symbols = {x for x, key in keys.items() if all(is_symbol(diagram, key) for diagram in diagrams)}
    numbers = [numbers_at({**values, **x}, symbols & x.keys(), known) for x in tables]
    points = [{keys[name]: x for name, x in table.items()} for table in numbers]
    goal = _goal(request, series)

    def with_digits(digits: int | None) -> list[PointResult]:
        def of_part(part: Single, eps: int) -> list[PointResult]:
            part_request = replace(
                request, eps=eps, digits=digits, values=_known_to(part.diagram, values)
            )
            places = [_known_to(part.diagram, table) for table in tables]
            return [x for _, x in part_request.results(part, places)]

        return combined_results(series, points, goal, of_part)

    found = with_digits(digits := _raised(goal, 0))
    if miss := max((x.shortfall for x in found if x.shortfall < inf), default=0):
        found = with_digits(_raised(replace(goal, digits=digits), miss))
    return list(zip(map(shown, tables, numbers), found, strict=True))


def _goal(request: Request, series: Combined) -> Goal:
    """Return the goal for a sum or a product of series.

    An order is a matter of the parts. The whole then has no digits to reach.
    """
    goal = Request(eps=request.eps, digits=request.digits).goal(series.series[0].diagram)
    has_order = any(request.goal(part).digits is None for part in series.series)
    return replace(goal, digits=None) if has_order else goal


def _raised(goal: Goal, bits: float) -> int | None:
    return goal.digits and min(goal.digits + ceil(bits * log10(2)) + _SPARE_DIGITS, limits.DIGITS)


def _key(name: object, series: Combined) -> str:
    if known := [x for x in spellings(name) if x in series.symbols]:
        return known[0]
    if holder := next((x.diagram for x in series.series if knows(x.diagram, name)), None):
        return parameter_name(holder, name)
    raise InputError(f"{str(name)!r} occurs in no part of the series")


def _known_to(diagram: Diagram, table: _Table) -> _Table:
    return {name: x for name, x in table.items() if knows(diagram, name)}
