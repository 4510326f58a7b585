"""log(-s) and (-s)^(-eps), which are taken at s + i0.

On the negative axis that is the side opposite to SymPy's. These classes print as the plain
expressions do and equal them, but keep their own side when s gets a value.
"""

from collections.abc import Sequence

import mpmath
import sympy

from smallq.algebra.borders import Expression, Mpmath, SympyPrinter
from smallq.symbolic.expansion import TaylorOnly
from smallq.symbolic.numerical import call_code


def smallq_below_axis(value: Mpmath) -> Mpmath:
    """Return a number just below the real axis, for `lambdify`.

    A negative number gets the imaginary part -0. mpmath has none, and gets a tiny one.
    """
    if hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
        if value.imag or value.real >= 0:
            return value
        return mpmath.mpc(value.real, mpmath.ldexp(value.real, -2 * mpmath.mp.prec))
    import numpy as np

    is_on_cut = (np.imag(value) == 0) & (np.real(value) < 0)
    if not np.any(is_on_cut):
        return value
    return np.where(is_on_cut, np.conj(np.real(value) + 0j), value)[()]


class BelowAxis(TaylorOnly, sympy.Function):  # type: ignore[misc]
    """This is z - i0, as the base of a power."""

    nargs = 1

    @classmethod
    def eval(cls, z: Expression) -> Expression:
        is_harmless = z.is_positive or (z.is_number and z.is_negative is False)
        return z if is_harmless else None

    def _eval_power(self, exponent: Expression) -> Expression:
        (z,) = self.args
        return (1 / z) ** -exponent if z.is_number else None

    def _eval_evalf(self, prec: int) -> None:
        """Leave it unevaluated.

        A number would lose its side.
        """

    def fdiff(self, argindex: int = 1) -> Expression:
        return sympy.S.One

    def obstacle(self, variable: Expression, limits: Sequence[Expression]) -> str | None:
        return None if limits[0].is_positive else "the invariant is on its cut, or may be"

    def __eq__(self, other: object) -> bool:
        return bool(self.args[0] == (other.args[0] if isinstance(other, BelowAxis) else other))

    def __hash__(self) -> int:
        return hash(self.args[0])

    def sort_key(self, order: object = None) -> Expression:
        return self.args[0].sort_key(order)

    @property
    def precedence(self) -> int:
        return int(sympy.printing.precedence.precedence(self.args[0]))

    def _sympystr(self, printer: SympyPrinter) -> str:
        return str(printer._print(self.args[0]))

    def _latex(self, printer: SympyPrinter, exp: str | None = None) -> str:
        shown = rf"\left({printer._print(self.args[0])}\right)"
        return shown if exp is None else f"{shown}^{{{exp}}}"

    def _pretty(self, printer: SympyPrinter) -> Expression:
        return printer._print(self.args[0])

    def _pythoncode(self, printer: SympyPrinter) -> str:
        return call_code(printer, smallq_below_axis, self.args[0])

    _numpycode = _scipycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: SympyPrinter) -> str:
        return call_code(printer, smallq_below_axis_mpmath, self.args[0])


def smallq_below_axis_mpmath(value: Mpmath) -> Mpmath:
    return smallq_below_axis(mpmath.mpmathify(value))


class log(sympy.log):  # type: ignore[misc]  # noqa: N801 (SymPy prints and sorts by this name)
    """This is log(z - i0), which is SymPy's -log(1/z)."""

    @classmethod
    def eval(cls, z: Expression) -> Expression:
        if z.is_number and z.is_negative:
            return sympy.log(-z) - sympy.I * sympy.pi
        return sympy.log(z) if z.is_number or z.is_positive else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sympy.log) and self.args == other.args

    def __hash__(self) -> int:
        return int(sympy.log.__hash__(self))

    @property
    def _meaning(self) -> Expression:
        return -sympy.log(1 / self.args[0])

    def _eval_subs(self, old: Expression, new: Expression) -> Expression:
        return new if self == old else None

    def _eval_nseries(self, x: Expression, n: int, logx: Expression, cdir: int = 0) -> Expression:
        return self._meaning._eval_nseries(x, n, logx, cdir)

    def _eval_as_leading_term(self, x: Expression, logx: Expression, cdir: int) -> Expression:
        return self._meaning.as_leading_term(x, logx=logx, cdir=cdir)

    def as_real_imag(self, deep: bool = True, **hints: object) -> Expression:
        return self._meaning.as_real_imag(deep, **hints)

    def _eval_expand_log(self, deep: bool = True, **hints: object) -> Expression:
        is_split = hints.get("force") or self.args[0].is_negative
        return sympy.expand_log(self._meaning, force=hints.get("force")) if is_split else self

    def _eval_simplify(self, **options: object) -> Expression:
        return self

    def _pythoncode(self, printer: SympyPrinter) -> str:
        return str(printer._print(sympy.log(BelowAxis(self.args[0]), evaluate=False)))

    _numpycode = _scipycode = _lambdacode = _mpmathcode = _pythoncode
