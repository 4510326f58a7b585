"""What can be read off a rule about its exponents: their bounds, and a sum that falls."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from math import inf

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.terms import RuleTerm


def bounds_of(
    conditions: Iterable[Expression], exponents: Sequence[Expression], signed: Sequence[Expression]
) -> dict[Expression, tuple[float, float]]:
    """The least and greatest value of each. The conditions must all hold."""
    found = {variable: (-inf if variable in signed else 0, inf) for variable in exponents}
    for condition in conditions:
        if condition.is_Relational and condition.lhs.is_Integer:
            condition = condition.reversed
        if condition.is_Relational and condition.lhs in found and condition.rhs.is_Integer:
            (low, high), value = found[condition.lhs], int(condition.rhs)
            least = {">": value + 1, ">=": value, "==": value}.get(condition.rel_op, low)
            most = {"<": value - 1, "<=": value, "==": value}.get(condition.rel_op, high)
            found[condition.lhs] = max(low, least), min(high, most)
    return found


def falling_lines(
    lines: Sequence[Factor], left: RuleTerm, right: Sequence[RuleTerm]
) -> tuple[Factor, ...]:
    """The fewest of these whose exponents add up to more in every term on the right."""
    shifts = [{x: term.powers.get(x, 0) - left.powers[x] for x in lines} for term in right]
    if not all(step.is_Integer for shift in shifts for step in shift.values()):
        return ()
    steps = [{line: int(step) for line, step in shift.items()} for shift in shifts]
    choices = (x for size in range(len(lines)) for x in combinations(lines, size + 1))
    return next((x for x in choices if all(sum(own[n] for n in x) > 0 for own in steps)), ())
