"""The operators of series and of values, and the operands of arithmetic on series."""

from abc import ABC, abstractmethod
from decimal import Decimal
from functools import reduce
from numbers import Number
from operator import mul
from typing import Self, cast

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.limits import whole
from smallq.reading.expressions.objects import Assumptions, assumptions_in, is_sympy
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import AnyContent, Combined
from smallq.series.combined.trees import SeriesNode, SeriesProduct, added


class Operators(ABC):
    """A series or a value combines with its own kind, with numbers and with SymPy expressions."""

    @abstractmethod
    def _with(self, other: object, is_sum: bool, power: int = 1) -> Self:
        """Return the sum with another, or the product with it to a power."""

    def _if_operand(self, other: object, is_sum: bool, power: int = 1) -> Self:
        if is_factor(other) or (isinstance(other, type(self)) and power == 1):
            return self._with(other, is_sum, power)
        return cast(Self, NotImplemented)

    def __add__(self, other: Self | Expression) -> Self:
        return self._if_operand(other, is_sum=True)

    def __mul__(self, other: Self | Expression) -> Self:
        return self._if_operand(other, is_sum=False)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Expression) -> Self:
        return self._if_operand(other, is_sum=False, power=-1)

    def __neg__(self) -> Self:
        return self * -1

    def __pos__(self) -> Self:
        return self

    def __sub__(self, other: Self | Expression) -> Self:
        if isinstance(other, type(self)):
            return self + -other
        return self._if_operand(negated(other) if is_factor(other) else None, is_sum=True)

    def __rsub__(self, other: Expression) -> Self:
        return (-self).__add__(other)

    def __pow__(self, power: int) -> Self:
        return reduce(mul, [self] * whole("the power", power, 1, limits.SERIES_POWER))


def is_factor(value: object) -> bool:
    return isinstance(value, Number | Decimal) or (is_sympy(value) and hasattr(value, "is_Add"))


def negated(factor: object) -> Expression:
    """Negate a number exactly, which the minus of mpmath or of an unsigned integer does not."""
    from smallq.symbolic.factors import as_expression

    return -as_expression(factor)


def _parts(series: AnyContent) -> tuple[SeriesNode, Assumptions]:
    root = series.root if isinstance(series, Combined) else series
    return root, {name: dict(x) for name, x in series.assumptions.items()}


def _as_factor(value: object, beside: AnyContent, power: int = 1) -> tuple[SeriesNode, Assumptions]:
    from smallq.symbolic.factors import as_expression, tree_of  # This loads SymPy.

    expression = as_expression(value)
    if power < 0 and expression == 0:
        raise ZeroDivisionError("a series is divided by zero")
    tree = tree_of(expression**power, beside.variables, beside.diagrams[0].dimension, beside.limit)
    return tree, assumptions_in(expression)


def combined(first: AnyContent, second: object, is_sum: bool, power: int = 1) -> Combined:
    """Return the sum or the product of a series and something else.

    The second is a series too, or else a factor to this power.
    """
    other = _parts(second) if isinstance(second, AnyContent) else _as_factor(second, first, power)
    (a, assumptions), (b, more) = _parts(first), other
    if clash := [name for name, x in more.items() if assumptions.get(name, x) != x]:
        raise InputError(f"two SymPy symbols with other assumptions are both named {clash[0]}")
    return Combined(added(a, b) if is_sum else SeriesProduct((a, b)), assumptions | more)
