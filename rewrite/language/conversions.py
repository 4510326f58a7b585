"""Between SymPy's expressions, and the numbers, polynomials and formulas of smallq."""

from collections.abc import Callable, Mapping
from functools import reduce
from math import prod
from operator import mul

import sympy
from flint import fmpq, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.formula import SERIES, Atom, Formula
from smallq.algebra.ring import Ring
from smallq.rewrite.language.notation import eps

_CONSTANTS = {sympy.pi: "pi", sympy.EulerGamma: "EulerGamma"}
_FUNCTIONS = ("gamma", "exp", "log", "zeta", "polylog", "Cl2", "Phi")


class NoFormulaError(Exception):
    """No Formula can hold this `part` of an expression."""

    def __init__(self, part: Expression) -> None:
        self.part = part


class NoPolynomialError(Exception):
    """An expression is no polynomial with rational coefficients in the given symbols."""


def rational(number: fmpq) -> Expression:
    return sympy.Rational(int(number.p), int(number.q))


def polynomial_of(
    expression: Expression, ring: Ring, values: Mapping[Expression, fmpq_mpoly]
) -> fmpq_mpoly:
    """Convert a SymPy expression to a polynomial.

    `values` has the polynomial that each symbol stands for.
    """
    if expression.is_Symbol and expression in values:
        return values[expression]
    if expression.is_Rational:
        return ring.constant(fmpq(expression.p, expression.q))
    if expression.is_Add or expression.is_Mul:
        parts = (polynomial_of(part, ring, values) for part in expression.args)
        return ring.sum(parts) if expression.is_Add else prod(parts, start=ring.one)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return polynomial_of(expression.base, ring, values) ** int(expression.exp)
    raise NoPolynomialError


def formula_of(
    expression: Expression, other: Callable[[Expression], Formula | None] = lambda _: None
) -> Formula:
    """Convert a SymPy expression to a formula.

    `other` gives the formula for any further kind of part that it knows.
    """

    def converted(value: Expression) -> Formula:
        if (found := other(value)) is not None:
            return found
        if value.is_Rational:
            return Formula.number(fmpq(value.p, value.q))
        if value.is_Symbol or value in _CONSTANTS:
            return Formula.of(value.name if value.is_Symbol else Atom(_CONSTANTS[value]))
        if value == sympy.E:
            return Formula.of(Atom("exp", (Formula.number(1),)))
        if value.is_Add:
            return Formula.sum(map(converted, value.args))
        if value.is_Mul:
            return reduce(mul, map(converted, value.args))
        if value.is_Pow:
            return power(*value.args)
        if value.is_Function and (name := type(value).__name__) in _FUNCTIONS:
            return Formula.of(Atom(name, tuple(map(converted, value.args))))
        if value.is_Function and not value.args:
            return Formula.of(Atom(type(value).__name__))
        if isinstance(value, sympy.Sum) and value.limits[0][2] == sympy.oo:
            return series(value.function, *value.limits[0][:2])
        raise NoFormulaError(value)

    def series(term: Expression, index: Expression, first: Expression) -> Formula:
        """Convert the sum of f(n, ...) eps^n over all n from the first on."""
        function = term / eps**index
        if not (function.is_Function and function.args[:1] == (index,)):
            raise NoFormulaError(term)
        return Formula.of(Atom(SERIES, (converted(function.subs(index, first)),)))

    def power(base: Expression, exponent: Expression) -> Formula:
        """Convert a power, where b^(n + 1/2 + x) is b^n sqrt(b) exp(x log b)."""
        constant, rest = sympy.expand(exponent).as_coeff_Add(rational=True)
        if not (2 * constant).is_Integer or (base.is_negative and not exponent.is_Integer):
            raise NoFormulaError(base**exponent)
        whole, inner = int(sympy.floor(constant)), converted(base)
        factors = [Formula.of(inner, whole) if whole else Formula.number(1)]
        if not constant.is_Integer:
            factors.append(Formula.of(Atom("sqrt", (inner,))))
        if rest:
            factors.append(Formula.of(Atom("exp", (converted(rest * sympy.log(base)),))))
        return reduce(mul, factors)

    return converted(expression)
