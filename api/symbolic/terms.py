"""The terms in eps of masters without a closed form, as functions of their symbols."""

from collections.abc import Mapping
from typing import Self

import sympy

from smallq.algebra.borders import Expression, Mpmath, SympyPrinter
from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, symbols_in
from smallq.algebra.precision import working_precision
from smallq.numerics.mpmath_numbers import to_mpmath
from smallq.symbolic.functions import as_rational
from smallq.values.constants import complex_balls
from smallq.writing.printers import latex, text


class EpsTermAt(sympy.Function):  # type: ignore[misc]
    """An `EpsTerm` that holds symbols or is complex, and then the value of each of its symbols."""

    @property
    def _formula(self) -> Formula:
        return Formula.of(self.args[0].atom)

    @property
    def _values(self) -> dict[str, Expression]:
        return dict(zip(symbols_in([self._formula]), self.args[1:], strict=True))

    def _eval_evalf(self, prec: int) -> Expression:
        if not all(value.is_number for value in self.args[1:]):
            return None
        parts = {name: value.as_real_imag() for name, value in self._values.items()}
        exact = {name: Complex(*(as_rational(x, prec) for x in own)) for name, own in parts.items()}
        number = _complex_number(self._formula, exact, prec)
        return sympy.Expr._from_mpmath(number, prec)

    def _at(self, printer: SympyPrinter) -> str:
        changed = ((name, x) for name, x in self._values.items() if str(x) != name)
        return ", ".join(f"{name}={printer._print(x)}" for name, x in changed)

    def _sympystr(self, printer: SympyPrinter) -> str:
        return text(self._formula) + (f".at({at})" if (at := self._at(printer)) else "")

    def _latex(self, printer: SympyPrinter, exp: str | None = None) -> str:
        at = self._at(printer)
        whole = rf"\left.{latex(self._formula)}\right|_{{{at}}}" if at else latex(self._formula)
        return rf"\left({whole}\right)^{{{exp}}}" if exp else whole


class Template(sympy.Atom):  # type: ignore[misc]
    """Holds one of smallq's atoms among the arguments of a function."""

    __slots__ = ("atom",)
    atom: Atom

    def __new__(cls, atom: Atom) -> Self:
        held: Self = sympy.Atom.__new__(cls)
        held.atom = atom
        return held

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return Template, (self.atom,)

    def _hashable_content(self) -> tuple[str]:
        return (text(Formula.of(self.atom)),)

    def _sympystr(self, printer: SympyPrinter) -> str:
        return text(Formula.of(self.atom))


def _complex_number(formula: Formula, values: Mapping[str, Complex], bits: int) -> Mpmath:
    if any(value.imag for value in values.values()):
        raise UnsupportedError("a master takes only real values here, but `evaluate` takes any")
    with working_precision(bits + 16):
        (value,) = complex_balls([formula], values)
    return to_mpmath(value.real if value.imag.contains(0) else value)
