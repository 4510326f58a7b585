"""The names that the closed forms are written with. Each loop has the factor exp(gamma eps)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sympy import Function, S, pi, sqrt

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Formula
from smallq.rewrite import MasterValue, eps, loops
from smallq.rewrite.language.conversions import formula_of

k1, k2, k3 = loops("k1 k2 k3")
Phi = Function("Phi")
"""Phi(n, x, y, z) is the coefficient of eps^n in the transcendental part of the sunset."""
CLAUSEN = sqrt(3) * Function("Cl2")(pi / 3)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShippedValue(MasterValue):
    """This is the value of a master that results call by its name. Its masses may be symbols, which
    stand for any but 0.

    Attributes:
        nonzero: The integral is a master only where this polynomial in the masses is not zero.
        in_any_dimension: The value holds around every whole d from 2 on.
    """

    nonzero: Expression = S.One
    in_any_dimension: bool = False

    @cached_property
    def formula(self) -> Formula:
        if isinstance(self.value, Mapping):
            return Formula.sum(formula_of(x * eps**power) for power, x in self.value.items())
        return formula_of(self.value)
