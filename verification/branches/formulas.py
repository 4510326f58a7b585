"""Conditions on exponents and masses as formulas of the solver Z3."""

import operator
from collections.abc import Mapping
from functools import reduce

import sympy
import z3

from smallq.algebra.borders import Expression, Smt

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class UndecidedError(Exception):
    """The solver cannot tell where a condition holds."""


def formula_of(expression: Expression, variables: Mapping[Expression, Smt], context: Smt) -> Smt:
    """Whole numbers stay whole, which the solver is far better at.

    Raises UndecidedError for a factorial or the like.
    """
    if expression in variables:
        return variables[expression]
    if expression.is_Integer:
        return z3.IntVal(int(expression), context)
    if isinstance(expression, sympy.floor):
        sides = sympy.fraction(sympy.together(expression.args[0]))
        return _floor(*(formula_of(side, variables, context) for side in sides))
    if expression.is_Rational:
        return z3.RealVal(f"{expression.p}/{expression.q}", context)
    if isinstance(expression, sympy.logic.boolalg.BooleanAtom):
        return z3.BoolVal(bool(expression), context)
    parts = [formula_of(part, variables, context) for part in expression.args]
    if expression.is_Relational:
        return _COMPARISONS[expression.rel_op](*parts)
    if expression.is_Pow and expression.exp.is_Integer:
        power = z3.Product([parts[0]] * abs(int(expression.exp)))
        return power if expression.exp > 0 else z3.RealVal(1, context) / power
    match type(expression).__name__:
        case "Add":
            return z3.Sum(parts)
        case "Mul":
            return z3.Product(parts)
        case "And" | "Or" | "Not" as connective:
            return getattr(z3, connective)(*parts)
        case "Min":
            return reduce(lambda a, b: z3.If(a < b, a, b), parts)
        case "Max":
            return reduce(lambda a, b: z3.If(a > b, a, b), parts)
        case "Abs":
            return absolute(parts[0])
        case "Mod":
            return parts[0] - parts[1] * _floor(*parts)
    raise UndecidedError(expression)


def absolute(value: Smt) -> Smt:
    return z3.If(value < 0, -value, value)


def _floor(above: Smt, below: Smt) -> Smt:
    if z3.is_int(above) and z3.is_int(below):
        return z3.If(below > 0, above / below, -above / -below)
    return z3.ToInt(above / below)
