"""One side of a rule, multiplied out into terms, and what can be read off about its exponents."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations
from math import inf
from typing import NamedTuple

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import FactorSymbol

Range = tuple[Expression, Expression, Expression]


class RuleTerm(NamedTuple):
    """A term is coefficient * product of powers, summed over `ranges` (the outermost sum first)."""

    coefficient: Expression
    powers: dict[Factor, Expression]
    ranges: tuple[Range, ...] = ()


def multiplied_out(expression: Expression) -> list[RuleTerm]:
    """Return the terms of `expression`, with like terms merged. Coefficients stay as written."""
    like: dict[tuple[frozenset[tuple[Factor, Expression]], tuple[Range, ...]], list[RuleTerm]] = {}
    for term in _terms(expression):
        like.setdefault((frozenset(term.powers.items()), term.ranges), []).append(term)
    merged = [
        first._replace(coefficient=sympy.Add(first.coefficient, *(t.coefficient for t in rest)))
        if rest
        else first
        for first, *rest in like.values()
    ]
    return [term for term in merged if term.coefficient is not sympy.S.Zero]


def _is_plain(expression: Expression) -> bool:
    if isinstance(expression, FactorSymbol | sympy.Sum):
        return False
    return all(map(_is_plain, expression.args))


def _terms(expression: Expression) -> list[RuleTerm]:
    if _is_plain(expression):
        return [RuleTerm(expression, {})]
    if isinstance(expression, FactorSymbol):
        return [RuleTerm(sympy.S.One, {expression.stands_for: sympy.S.One})]
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part)]
    if expression.is_Mul:
        return reduce(_product, map(_terms, expression.args))
    if isinstance(expression, sympy.Sum):
        outer = tuple(tuple(limit) for limit in reversed(expression.limits))
        return [term._replace(ranges=outer + term.ranges) for term in _terms(expression.function)]
    if expression.is_Pow and _is_plain(expression.exp):
        base, power = _terms(expression.base), expression.exp
        if len(base) == 1 and not base[0].ranges:
            powers = {item: exponent * power for item, exponent in base[0].powers.items()}
            return [RuleTerm(_power_of_factor(base[0].coefficient, power), powers)]
        if power.is_Integer and power > 0:
            return reduce(_product, [base] * int(power))
    raise ValueError(f"{expression} cannot be multiplied out; write it as a Sum of products")


def _power_of_factor(number: Expression, power: Expression) -> Expression:
    """Return the power of a number that stands beside a line P.

    The line has +i0, so (-P - i0)^z is (-1)^-z (P + i0)^z.
    """
    return (-number) ** power * (-1) ** -power if number.is_negative else number**power


def _product(left: list[RuleTerm], right: list[RuleTerm]) -> list[RuleTerm]:
    return [_times(a, b) for a in left for b in right]


def _times(left: RuleTerm, right: RuleTerm) -> RuleTerm:
    ranges = left.ranges + right.ranges
    if len({index for index, _, _ in ranges}) < len(ranges):
        raise ValueError("two sums that are multiplied need different indices")
    powers = dict(left.powers)
    for item, exponent in right.powers.items():
        powers[item] = powers[item] + exponent if item in powers else exponent
    powers = {item: power for item, power in powers.items() if power is not sympy.S.Zero}
    return RuleTerm(left.coefficient * right.coefficient, powers, ranges)


def bounds_of(
    conditions: Iterable[Expression], exponents: Sequence[Expression], signed: Sequence[Expression]
) -> dict[Expression, tuple[float, float]]:
    """Return the least and greatest value of each. The conditions must all hold."""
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
    lines: Mapping[Factor, int], left: RuleTerm, right: Sequence[RuleTerm]
) -> tuple[Factor, ...]:
    """Return the fewest of these whose sizes add up to less in every term on the right.

    `lines` has the sign of each exponent, which must not change.
    """
    shifts = [{x: term.powers.get(x, 0) - left.powers[x] for x in lines} for term in right]
    if not all(step.is_Integer for shift in shifts for step in shift.values()):
        return ()
    steps = [{line: -lines[line] * int(step) for line, step in shift.items()} for shift in shifts]
    choices = (x for size in range(len(lines)) for x in combinations(lines, size + 1))
    return next((x for x in choices if all(sum(step[n] for n in x) > 0 for step in steps)), ())
