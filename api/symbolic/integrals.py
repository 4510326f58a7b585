"""Integrals such as Tadpole(x), which depend on more than the arguments that they show.

Each equals SymPy's undefined function of the same name, so that users can substitute for it.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from smallq.algebra.borders import Expression, SympyPrinter
from smallq.algebra.errors import UnsupportedError
from smallq.symbolic.expansion import TaylorOnly
from smallq.symbolic.functions import Held


def integral(
    name: str, arguments: Sequence[Expression], hidden: tuple[Expression, ...], loops: int
) -> Expression:
    """Return an integral as a SymPy function.

    `hidden` starts with the dimension.
    """
    return _function(name, hidden, loops)(*arguments)


@lru_cache(maxsize=1024)
def _function(name: str, hidden: tuple[Expression, ...], loops: int) -> Expression:
    return UndefinedFunction(name, (_Integral,), {"hidden": hidden, "loops": loops})


class _Integral(TaylorOnly, AppliedUndef):  # type: ignore[misc]
    hidden: tuple[Expression, ...]
    loops: int

    def __new__(cls, *arguments: Expression, **options: object) -> Self:
        # SymPy's cache takes all functions with one name for the same.
        found: Self = sympy.Expr.__new__(cls, *(sympy.sympify(x, strict=True) for x in arguments))
        found.nargs = sympy.S.Naturals0
        return found

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return integral, (self.name, self.args, self.hidden, self.loops)

    def __eq__(self, other: object) -> bool:
        is_alike = bool(AppliedUndef.__eq__(self, other) is True)
        return is_alike and getattr(other, "hidden", self.hidden) == self.hidden

    def __hash__(self) -> int:
        return int(AppliedUndef.__hash__(self))

    @property
    def free_symbols(self) -> set[Expression]:
        return {symbol for part in (*self.args, *self.hidden) for symbol in part.free_symbols}

    def _hides(self, variable: Expression) -> bool:
        return any(part.has(variable) for part in self.hidden)

    def with_parts(self, parts: Sequence[Expression]) -> Expression:
        arguments, hidden = parts[: len(self.args)], tuple(parts[len(self.args) :])
        if any(part.has(sympy.Dummy) for part in hidden):
            return _InTransit(sympy.Tuple(*parts), Held(self, self, *self.hidden))
        d = hidden[0]
        # A part with L loops has its poles where L d/2 is whole.
        if d.is_Number and any((n * d / 2 % 1).is_zero for n in range(1, self.loops + 1)):
            if d >= 2:
                raise UnsupportedError(
                    f"{self} may have a pole at d = {d}; put in its value first, or expand in eps"
                )
            if (d % 2).is_zero:
                return sympy.nan  # SymPy tries d = 0 by itself, in `equals`.
        return integral(self.name, arguments, hidden, self.loops)

    def _eval_subs(self, old: Expression, new: Expression) -> Expression:
        if isinstance(old, AppliedUndef) and (old.name, old.args) == (self.name, self.args):
            return new
        if isinstance(old, sympy.FunctionClass):
            return AppliedUndef._eval_subs(self, old, new)
        return self.with_parts([part.subs(old, new) for part in (*self.args, *self.hidden)])

    def _eval_derivative(self, variable: Expression) -> Expression:
        if self._hides(variable):
            raise UnsupportedError(f"{self} depends on {variable}; put in its value first")
        return AppliedUndef._eval_derivative(self, variable)

    def obstacle(self, variable: Expression, limits: Sequence[Expression]) -> str | None:
        if self._hides(variable):
            return "it depends on this variable too; put in its value first, or expand in eps"
        masses = zip(self.args, limits, strict=True)
        vanishing = (x for old, new in masses for x in _vanishing(old, new))
        return "it has powers such as x^eps of a mass that goes to zero" if any(vanishing) else None

    def as_leading_term(self, *variables: Expression, **options: object) -> Expression:
        for variable in filter(self._hides, variables):
            raise self.refusal(str(self.obstacle(variable, self.args)))
        return AppliedUndef.as_leading_term(self, *variables, **options)


class _InTransit(TaylorOnly, sympy.Function):  # type: ignore[misc]
    """This is an integral that has a Dummy among its hidden parts, with all its parts in view.

    SymPy substitutes simultaneously by way of dummies, and replaces only those that it can see.
    """

    @classmethod
    def eval(cls, parts: Expression, held: Held) -> Expression:
        hidden = parts[len(held.value.args) :]
        return None if hidden.has(sympy.Dummy) else held.value.with_parts(parts)

    def taylor_terms(self, variable: Expression, count: int) -> list[Expression]:
        raise self._refused()

    def _eval_derivative(self, variable: Expression) -> Expression:
        raise self._refused()

    def _refused(self) -> UnsupportedError:
        shown = self.args[1].value
        return UnsupportedError(f"{shown} depends on this variable; put in its value first")

    def _sympystr(self, printer: SympyPrinter) -> str:
        parts, held = self.args
        return f"{held.value.name}({printer.stringify(parts[: len(held.value.args)], ', ')})"


def _vanishing(old: Expression, new: Expression) -> list[bool]:
    """Tell for each mass whether a substitution makes it zero.

    A master that is written out has its masses within its lines.
    """
    if isinstance(old, AppliedUndef) and isinstance(new, AppliedUndef):
        return [x for pair in zip(old.args, new.args, strict=True) for x in _vanishing(*pair)]
    return [bool(new.is_zero and not old.is_zero)]
