"""Proves a rule for two massless loops, as a sum of total derivatives.

Let f be the integrand on the left. The rule holds for all indices if its two sides differ by
a combination of the d/dk . (v f) with rational weights, where k is a loop momentum and v any
momentum. Over f, both are rational functions of the scalar products, the indices and d.
"""

from itertools import product, starmap

import sympy
from flint import fmpq_mat, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.ring import Ring
from smallq.rewrite.factors import Factor, Label, factor, products
from smallq.rewrite.language.conversions import NoPolynomialError, polynomial_of
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule

_Momentum = dict[Label, int]


def by_parts_fault(rule: Rule) -> str | None:
    """Tell why there is no proof by parts, if there is none."""
    try:
        return None if _Proof(rule).holds() else "its sides differ by no total derivative"
    except (KeyError, NoPolynomialError):
        return "it must shift its lines by whole numbers, with polynomials as coefficients"


def _momentum(line: Factor) -> _Momentum:
    signs = {"leg_line": (1, 1), "loop_line": (1,), "rung": (1, -1)}[line.head]
    return dict(zip(line.labels, signs, strict=True))


class _Proof:
    def __init__(self, rule: Rule) -> None:
        self._rule, self._symbols = rule, [*rule.exponents, d]
        self._ring = Ring([*products(rule.labels, rule.labels), *self._symbols])
        self._lines = {line: self._dot(_momentum(line), _momentum(line)) for line in rule.factors}

    def _dot(self, first: _Momentum, second: _Momentum) -> fmpq_mpoly:
        pairs = product(first.items(), second.items())
        return self._ring.sum(self._ring[factor("dot", a, b)] * (m * n) for (a, m), (b, n) in pairs)

    def _polynomial(self, expression: Expression) -> fmpq_mpoly:
        return polynomial_of(expression, self._ring, {x: self._ring[x] for x in self._symbols})

    def _cleared(self, shifts: dict[Factor, Expression]) -> fmpq_mpoly:
        """Return a product of factors, times each line once."""
        total = self._ring.one
        for item, shift in (dict.fromkeys(self._lines, sympy.S.Zero) | shifts).items():
            base = self._lines[item] if item in self._lines else self._ring[item]
            if not shift.is_Integer or (power := int(shift) + (item in self._lines)) < 0:
                raise KeyError(item)
            total *= base**power
        return total

    def _derivative(self, loop: Label, vector: Label) -> fmpq_mpoly:
        left = self._rule.left.powers
        terms = (
            self._polynomial(left[line])
            * (2 * _momentum(line).get(loop, 0))
            * self._dot(_momentum(line), {vector: 1})
            * self._cleared({line: sympy.S.NegativeOne})
            for line in self._lines
        )
        divergence = self._ring[d] if loop == vector else self._ring.zero
        return self._ring.sum(terms) + divergence * self._cleared({})

    def holds(self) -> bool:
        rule, left = self._rule, self._rule.left.powers
        if any(term.ranges for term in rule.right):
            raise KeyError("a sum")
        rest = self._polynomial(rule.left.coefficient) * self._cleared({})
        for coefficient, powers, _ in rule.right:
            shifts = {x: sympy.S.Zero + powers.get(x, 0) - left.get(x, 0) for x in powers | left}
            rest -= self._polynomial(coefficient) * self._cleared(shifts)
        loops = [label for label in rule.labels if label.kind == "loop"]
        rows = [
            x.to_dict() for x in (*starmap(self._derivative, product(loops, rule.labels)), rest)
        ]
        monomials = list({powers for row in rows for powers in row})
        table = [[row.get(powers, 0) for powers in monomials] for row in rows]
        return bool(fmpq_mat(table).rank() == fmpq_mat(table[:-1]).rank())
