"""Formulas as SymPy expressions. They are built from objects, so no name is ever parsed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import cast

import sympy

from smallq.algebra.borders import Expression
from smallq.algebra.formula import (
    Atom,
    Formula,
    LongSum,
    PlainPower,
    Rounded,
    height_of,
    symbols_in,
)
from smallq.algebra.ring import Ring, degrees_of
from smallq.reduction.masters import broadhurst
from smallq.reduction.masters.by_lines import EPS_TERM, SOFT
from smallq.reduction.masters.factors import InvariantLog
from smallq.reduction.masters.master import loops_of
from smallq.rewrite.language.conversions import rational
from smallq.symbolic import branches
from smallq.symbolic.functions import Cl2, EpsTermAt, Held, NamedNumber, Phi
from smallq.symbolic.integrals import integral
from smallq.symbolic.long_numbers import LONGEST_BITS, printable
from smallq.symbolic.long_sums import long_sum
from smallq.writing.printers import text

Assumptions = Mapping[str, Mapping[str, bool]]
Hidden = tuple[int, Sequence[str]]
"""These are the loops of a family, and the symbols that its integrals depend on."""

_FUNCTIONS = {"log": sympy.log, "zeta": sympy.zeta, "sqrt": sympy.sqrt, "Cl2": Cl2, "Phi": Phi}
_FUNCTIONS |= {"gamma": sympy.gamma, "exp": sympy.exp, "polylog": sympy.polylog}
_CONSTANTS = {"pi": sympy.pi, "i": sympy.I, "EulerGamma": sympy.EulerGamma}


def scalar_product(first: object, second: object) -> Expression:
    """Return the SymPy symbol that stands for the product of two vectors, given by name in any
    order.

    Args:
        first: The name of a vector.
        second: That of the other.

    >>> scalar_product("q1", "k1") ** 2
    k1.q1**2
    """
    return sympy.Symbol(_ordered(f"{first}.{second}"))


def _ordered(name: str) -> str:
    return ".".join(sorted(name.split("."), key=lambda vector: (len(vector), vector)))


def _definition(atom: Atom) -> Expression:
    """Return what `rewrite` gives for one of Broadhurst's constants."""
    if atom == broadhurst.V31:
        t = sympy.Dummy("t")
        integrand = sympy.log(t) ** 2 * sympy.log(1 - t + t**2) / (4 * (1 + t))
        return sympy.Integral(integrand, (t, 0, 1))
    return to_sympy(broadhurst.formula(atom.name), {})


class DefinedNumber(NamedNumber):
    """This is a constant with a formula, which `rewrite` puts in its place whatever it is asked
    for.
    """

    __slots__ = ()

    def _eval_rewrite(self, rule: object, args: object, **hints: object) -> Expression:
        return _definition(self.atom).rewrite(rule)


def to_sympy(
    formula: Formula, assumptions: Assumptions, integrals: Mapping[str, Hidden] = {}
) -> Expression:
    """Turn a formula into a SymPy expression.

    `assumptions` are those of the symbols that the user gave.

    `integrals` names the functions that stand for a family's integrals.
    """
    expression = _Converter(assumptions, integrals)(formula)
    return printable(expression) if height_of(formula) > LONGEST_BITS else expression


@dataclass
class _Converter:
    assumptions: Assumptions
    integrals: Mapping[str, Hidden]

    def __call__(self, value: Formula | Atom | str) -> Expression:
        if isinstance(value, Formula):
            return self._sum(value)
        if isinstance(value, Atom):
            return self._atom(value)
        if value in self.assumptions:
            return sympy.Symbol(value, **self.assumptions[value])
        return sympy.Symbol(_ordered(value))

    def _sum(self, formula: Formula) -> Expression:
        if isinstance(formula, LongSum):
            held = Ring(degrees_of(formula.polynomial))
            symbols = [self(cast(str, name)) for name in held.generators]
            are_plain = all(x.is_Symbol and x.is_commutative for x in symbols)
            if are_plain and len(set(symbols)) == len(symbols):
                return long_sum(held.convert(formula.polynomial), symbols)
        terms = (
            sympy.Mul(rational(coefficient), *(self(base) ** power for base, power in factors))
            for coefficient, factors in formula.terms
        )
        return sympy.Add(*terms)

    def _atom(self, atom: Atom) -> Expression:
        if isinstance(atom, Rounded):
            number = Decimal(atom.name)
            return sympy.Rational(*number.as_integer_ratio()).evalf(len(number.as_tuple().digits))
        if atom.name in _CONSTANTS:
            return _CONSTANTS[atom.name]
        if atom.name == EPS_TERM:
            whole = Formula.of(atom)
            held = symbols_in([whole])
            if held or any(isinstance(x, Atom) and x.name == SOFT for x in whole.leaves()):
                return EpsTermAt(Held(atom, text(Formula.of(atom))), *map(self, held))
        if atom.name in broadhurst.NAMES or atom == broadhurst.V31:
            return DefinedNumber(atom)
        if atom.name == EPS_TERM:
            return NamedNumber(atom)
        name, arguments = atom.name, [*map(self, atom.arguments)]
        if name == "component":
            return sympy.Function(str(atom.arguments[0]))(*arguments[1:])
        if name == "power":
            base, exponent = arguments
            return (base if isinstance(atom, PlainPower) else branches.BelowAxis(base)) ** exponent
        if isinstance(atom, InvariantLog):
            return branches.log(*arguments)
        if name in self.integrals:
            loops, names = self.integrals[name]
            return integral(name, arguments, tuple(map(self, ("d", *names))), loops)
        if (most := loops_of(name)) is not None:
            return integral(name, arguments, (self("d"),), most)
        return _FUNCTIONS.get(name, sympy.Function(name))(*arguments)
