"""Scalar products beside the lines of a rule: as coefficients, or written in those lines.

With the lines A = k^2 - x and B = (k + q)^2 - x, the factor k.q becomes (B - A - q.q)/2.
"""

from collections.abc import Sequence

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Factor, Label
from smallq.rewrite.language.gamma_functions import euler_power
from smallq.rewrite.language.notation import FactorSymbol, MomentumSum, d, dot, eps
from smallq.rewrite.language.terms import RuleTerm, multiplied_out
from smallq.rewrite.lines import LinePattern


def line_in_products(line: Factor, pattern: LinePattern) -> Expression:
    """Multiply out a line."""
    labels = [*(Label("loop", k) for k in pattern.loops), *(Label("leg", q) for q in pattern.legs)]
    sides = (MomentumSum(dict(zip(labels, p, strict=True))) for p in pattern.factors_of(line))
    if (mass := line.labels[-1]).kind != "mass":
        return dot(*sides)
    return dot(*sides) - (sympy.Rational if mass.name[0].isdigit() else sympy.Symbol)(mass.name)


def in_scales(expression: Expression) -> Expression:
    """Write each invariant as a plain symbol, and eps in d. Beside lines they are coefficients."""
    held = (x for x in expression.atoms(FactorSymbol) if x.stands_for.is_invariant)
    images = {x: sympy.Symbol(str(x.stands_for)) for x in held}
    if expression.has(eps):
        images |= {x: euler_power(x) for x in expression.atoms(sympy.exp)} | {eps: 2 - d / 2}
    return expression.xreplace(images) if images else expression


def in_lines(terms: Sequence[RuleTerm], pattern: LinePattern) -> list[RuleTerm]:
    """Replace each product that the lines span, unless its power is a variable."""
    held = [(x, n) for term in terms for x, n in term.powers.items() if x not in pattern.lines]
    products = {x for x, _ in held if x.head == "dot"}
    products -= {x for x, n in held if not (n.is_Integer and n > 0)}
    images = {}
    for item in products:
        is_known = not any(map(pattern.foreign_names, item.labels))
        if is_known and (weights := pattern.in_lines(item)):
            parts = (
                (FactorSymbol.of(x) - line_in_products(x, pattern)) * sympy.Rational(str(weight))
                for x, weight in zip(pattern.lines, weights, strict=True)
            )
            images[FactorSymbol.of(item)] = sympy.expand(
                sum(parts) + line_in_products(item, pattern)
            )
    if not images:
        return list(terms)
    return multiplied_out(in_scales(as_side(terms).xreplace(images)))


def as_side(terms: Sequence[RuleTerm]) -> Expression:
    """Return the expression that has these terms."""
    bodies = (
        (coefficient * sympy.Mul(*(FactorSymbol.of(x) ** n for x, n in powers.items())), ranges)
        for coefficient, powers, ranges in terms
    )
    return sympy.Add(*(sympy.Sum(x, *ranges[::-1]) if ranges else x for x, ranges in bodies))
