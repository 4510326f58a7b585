"""Series and limits of a function that is analytic except at points which it knows."""

from collections.abc import Sequence
from math import factorial

import sympy

from smallq.algebra.borders import Expression
from smallq.algebra.errors import UnsupportedError

_MOST_ZEROS = 8


class TaylorOnly:
    """This is a base for SymPy functions. At a singular point SymPy would substitute, and be wrong.

    The error is none that SymPy catches in order to try another way.
    """

    args: tuple[Expression, ...]

    def obstacle(self, variable: Expression, limits: Sequence[Expression]) -> str | None:
        """Tell why there is no Taylor series where the arguments have these limits."""
        raise NotImplementedError

    def taylor_terms(self, variable: Expression, count: int) -> list[Expression]:
        limits = [sympy.limit(argument, variable, 0) for argument in self.args]
        if any(map(_is_infinite, limits)):
            raise self.refusal("an argument has no finite limit")
        if obstacle := self.obstacle(variable, limits):
            raise self.refusal(obstacle)
        terms: list[Expression] = []
        derivative: Expression = self
        for n in range(count):
            derivative = derivative.diff(variable) if n else derivative
            terms.append(derivative.subs(variable, 0) * variable**n / factorial(n))
        if any(map(_is_infinite, terms)):
            raise self.refusal("a derivative has no value there")
        return terms

    def refusal(self, reason: str) -> UnsupportedError:
        return UnsupportedError(f"{type(self).__name__} has no Taylor series here: {reason}")

    def _eval_nseries(self, x: Expression, n: int, logx: Expression, cdir: int = 0) -> Expression:
        count = max(int(sympy.ceiling(n)), 1)
        return sympy.Add(*self.taylor_terms(x, count), sympy.Order(x**count, x))

    def _eval_as_leading_term(self, x: Expression, logx: Expression, cdir: int) -> Expression:
        for count in range(1, _MOST_ZEROS):
            if (term := self.taylor_terms(x, count)[-1]) != 0:
                return term
        raise self.refusal("its first terms all vanish")


def _is_infinite(value: Expression) -> bool:
    return bool(value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds))
