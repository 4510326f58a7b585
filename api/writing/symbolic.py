"""Formulas as SymPy expressions. They are built from objects, so no name is ever parsed."""

from typing import Any

import sympy
from flint import fmpq

from smallq.numerics.constants import certain
from smallq.numerics.precision import to_mpmath
from smallq.rewrite.algebra.formula import Atom, Formula


class Cl2(sympy.Function):  # type: ignore[misc]
    """Clausen's function, the imaginary part of Li2(exp(i x))."""

    def _eval_evalf(self, prec: int) -> Any:
        import mpmath

        if not self.args[0].is_number:
            return None
        with mpmath.workprec(prec + 20):
            value = mpmath.clsin(2, self.args[0]._to_mpmath(prec + 20))
        return sympy.Expr._from_mpmath(value, prec)


class Phi(sympy.Function):  # type: ignore[misc]
    """Phi(k, x, y, z): the transcendental part of the two-loop master at order eps^k."""

    def _eval_evalf(self, prec: int) -> Any:
        if not all(argument.is_number and argument.is_nonnegative for argument in self.args):
            return None
        exact = [x if x.is_Rational else sympy.Rational(x.evalf(prec // 3 + 20)) for x in self.args]
        numbers = tuple(Formula.number(fmpq(x.p, x.q)) for x in exact)
        value = certain(Formula.of(Atom("Phi", numbers)), prec)
        return sympy.Expr._from_mpmath(to_mpmath(value), prec)


_FUNCTIONS = {"log": sympy.log, "zeta": sympy.zeta, "sqrt": sympy.sqrt, "Cl2": Cl2, "Phi": Phi}


def scalar_product(first: Any, second: Any) -> Any:
    """The SymPy symbol that stands for the product of two vectors, given by name.

    In results a loop momentum comes first, and vectors of one kind are in their own order.

    >>> scalar_product("k1", "q1") ** 2
    k1.q1**2
    """
    return sympy.Symbol(f"{first}.{second}")


def to_sympy(value: Formula | Atom | str) -> Any:
    if isinstance(value, str):
        return sympy.Symbol(value)
    if isinstance(value, Formula):
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Rational(int(coefficient.p), int(coefficient.q)),
                    *(to_sympy(base) ** power for base, power in factors),
                )
                for coefficient, factors in value.terms
            )
        )
    if value.name == "pi":
        return sympy.pi
    name, arguments = value.name, value.arguments
    if name == "component":
        name, arguments = str(arguments[0]), arguments[1:]
        return sympy.Function(name)(*map(to_sympy, arguments))
    return _FUNCTIONS.get(name, sympy.Function(name))(*map(to_sympy, arguments))
