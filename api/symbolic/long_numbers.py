"""Expressions that print although Python refuses to print a whole number of over 4,300 digits.

That limit is a setting of the user's process, so it stays. Such an expression gets a subclass of
its own class, which differs only in that its printer writes whole numbers through FLINT.
"""

from copy import copy
from functools import cache

import sympy
from flint import fmpz

from smallq.algebra.borders import Expression, SympyPrinter

LONGEST_BITS = 14_000


def printable(expression: Expression) -> Expression:
    if expression.is_Rational:
        twin = sympy.Expr.__new__(_subclass(expression.func))
        twin.p = expression.p
        if not expression.is_Integer:
            twin.q = expression.q
        return twin
    if expression.is_Add or expression.is_Mul:
        twin = sympy.Expr.__new__(_subclass(expression.func), *expression.args)
        twin.is_commutative = expression.is_commutative
        return twin
    return expression


def _plain(expression: Expression) -> Expression:
    if expression.is_Rational:
        return sympy.Rational(expression.p, expression.q)
    return expression.func(*expression.args, evaluate=False)


def _printed(expression: Expression, printer: SympyPrinter) -> str:
    patient = copy(printer)
    patient.__class__ = _patient(printer.__class__)
    return str(patient._print(_plain(expression)))


@cache
def _patient(kind: Expression) -> Expression:
    """Return this kind of printer, for numbers of any length."""

    def long_number(self: SympyPrinter, number: Expression) -> Expression:
        if _bits(number) <= LONGEST_BITS:
            return kind._print_Rational(self, number)
        above, below = str(fmpz(abs(number.p))), str(fmpz(number.q))
        sign = "-" if number.p < 0 else ""
        if number.q == 1:
            return sign + above
        return (
            rf"{sign}\frac{{{above}}}{{{below}}}"
            if kind.printmethod == "_latex"
            else f"{sign}{above}/{below}"
        )

    return type(
        kind.__name__, (kind,), {"_print_Rational": long_number, "_print_Integer": long_number}
    )


def _bits(number: Expression) -> int:
    return int(max(abs(number.p), number.q).bit_length())


@cache
def _subclass(kind: Expression) -> Expression:
    def is_equal(self: Expression, other: object) -> bool:
        return bool(_plain(self) == (_plain(other) if type(other) is type(self) else other))

    members = {
        "__slots__": (),
        "__new__": lambda _, *arguments, **options: kind(*arguments, **options),
        "__eq__": is_equal,
        "__hash__": lambda self: hash(_plain(self)),
        "__reduce_ex__": lambda self, _: (printable, (_plain(self),)),
        "func": property(lambda _: kind),
        "_sympystr": _printed,
        "_latex": _printed,
    }
    return type(kind.__name__, (kind,), members)
