"""The conditions under which a rule divides by zero.

A divisor that holds d is zero only if it is so for every d. At a single d it gives a pole in eps.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.language.gamma_functions import EULER
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule


class Division(NamedTuple):
    """A division is a place at which a rule could divide by zero.

    The `divisor` is zero where all `conditions` hold. They may hold the `indices` of sums.
    """

    divisor: Expression
    conditions: Sequence[Expression]
    indices: Sequence[Expression] = ()


def divisions(rule: Rule) -> list[Division]:
    """Find a rule's divisions: by the coefficient on its left, and in any coefficient, exponent or
    condition.
    """
    left = rule.left.coefficient
    found = [Division(x, [_is_zero(x)]) for x in sympy.Mul.make_args(left)]
    found += [x for part in (left, *rule.conditions) for x in _divisions_in(part)]
    found += [_pole(x) for x in left.atoms(sympy.gamma)]
    for coefficient, powers, ranges in rule.right:
        within = [x for index, low, high in ranges for x in (low <= index, index <= high)]
        indices = [index for index, _, _ in ranges]
        for divisor, conditions, _ in _divisions_in(coefficient, *powers.values()):
            is_reached = _is_not_skipped(coefficient, {*rule.exponents, *indices}, divisor)
            found.append(Division(divisor, [*conditions, *within, *is_reached], indices))
    distinct = {(x.divisor, *x.conditions): x for x in found}
    return [x for x in distinct.values() if sympy.false not in x.conditions]


def is_plainly_not_zero(divisor: Expression, rule: Rule) -> bool:
    """Tell whether a divisor is not zero, by a condition that says so or by its sign.

    This serves where the solver cannot.
    """
    for condition in (x for x in rule.conditions if isinstance(x, sympy.Ne)):
        if sympy.denom(sympy.cancel((condition.lhs - condition.rhs) / divisor)).is_number:
            return True
    facts = {
        x: sympy.Dummy(integer=True, nonnegative=None if x in rule.signed else True)
        for x in rule.exponents
    }
    return bool(divisor.xreplace(facts).is_nonzero)


def _divisions_in(*expressions: Expression) -> Iterator[Division]:
    parts = [x for whole in expressions for x in sympy.preorder_traversal(whole)]
    below = Counter(x.base for x in parts if x.is_Pow and x.exp.is_negative)
    yield from map(_pole, Counter(x for x in parts if isinstance(x, sympy.gamma)) - below)
    for part in parts:
        # As a scaleless integral is zero, so is a power of zero that holds d.
        if part.is_Pow and not (part.exp.is_nonnegative or part.exp.has(d)):
            yield Division(part.base, [_is_zero(part.base), part.exp < 0])
        elif isinstance(part, sympy.Mod):
            yield Division(part.args[1], [_is_zero(part.args[1])])
        elif isinstance(part, sympy.RisingFactorial) and not part.args[0].has(d):
            base, count = part.args  # With a negative count it is 1/rf(base + count, -count).
            yield Division(part, [_holds_zero(base + count, base - 1)])


def _pole(gamma: Expression) -> Division:
    (argument,) = gamma.args
    is_at_pole = sympy.false if argument.has(d) else _holds_zero(argument, sympy.S.Zero)
    return Division(1 / gamma, [is_at_pole])


def _is_not_skipped(
    coefficient: Expression, whole_numbers: set[Expression], divisor: Expression
) -> list[Expression]:
    """Return the conditions under which a term is computed.

    A term with a factor that is the whole number zero is left out before it divides.
    """
    if not divisor.free_symbols & whole_numbers:
        return []
    return [
        sympy.Ne(x, 0)
        for x in sympy.Mul.make_args(coefficient)
        if x.free_symbols and x.free_symbols <= whole_numbers and _is_linear(x)
    ]


def _is_linear(expression: Expression) -> bool:
    terms = expression.as_coefficients_dict().items()
    return all(number.is_Integer and (x.is_Symbol or x == 1) for x, number in terms)


def _is_zero(expression: Expression) -> Expression:
    if expression.is_number:
        return sympy.true if expression == 0 else sympy.false
    if expression == EULER:
        return sympy.false
    match expression:
        case sympy.Mul():
            return sympy.Or(*map(_is_zero, expression.args))
        case sympy.Pow():
            return _is_zero(expression.base) & (expression.exp.has(d) or expression.exp > 0)
        case sympy.factorial() | sympy.factorial2() | sympy.gamma() | sympy.exp():
            return sympy.false
        case sympy.RisingFactorial():
            base, count = expression.args
            return sympy.false if base.has(d) else _holds_zero(base, base + count - 1)
        case sympy.binomial():
            top, count = expression.args
            return (count < 0) | (sympy.false if top.has(d) else _holds_zero(top - count + 1, top))
    above = expression if expression.is_polynomial(d) else sympy.numer(sympy.together(expression))
    is_in_d = above.has(d) and above.is_polynomial(d)
    return sympy.And(
        *(sympy.Eq(x, 0) for x in (sympy.Poly(above, d).coeffs() if is_in_d else [above]))
    )


def _holds_zero(first: Expression, last: Expression) -> Expression:
    """Return the condition that zero is among first, first + 1, ..., last."""
    return sympy.And(first <= 0, last >= 0, sympy.Eq(sympy.floor(first), first))
