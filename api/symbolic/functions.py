"""The special functions, the named constants and the terms of masters in exact results."""

from collections.abc import Hashable, Mapping, Sequence
from math import factorial
from typing import Self

import mpmath
import sympy
from flint import acb, arb, fmpq

from smallq.algebra.borders import Expression, Mpmath, SympyPrinter
from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Atom, Formula, symbols_in
from smallq.algebra.precision import working_precision
from smallq.numerics.mpmath_numbers import to_mpmath
from smallq.reduction.masters.by_lines import EPS_TERM
from smallq.symbolic.expansion import TaylorOnly
from smallq.symbolic.numerical import call_code, in_doubles, in_mpmath
from smallq.values.constants import certain, complex_balls
from smallq.writing.printers import latex, text

_SPARE_DIGITS, _MOST_DOUBLINGS = 20, 5
# The terms of masters that `lambdify` has met, by their text.
_PRINTED: dict[str, Atom] = {}


def _number(atom: Atom, bits: int) -> Mpmath:
    return to_mpmath(certain(Formula.of(atom), bits))


def as_rational(number: Expression, bits: int) -> fmpq:
    exact = sympy.Rational(
        number if number.is_Rational else number.evalf(bits // 3 + _SPARE_DIGITS)
    )
    return fmpq(exact.p, exact.q)


def _clausen(angle: Expression, bits: int) -> Mpmath:
    """Return (Li2(exp(i x)) - Li2(exp(-i x)))/2i. Near a zero it needs more digits of x."""
    for precision in ((bits + 32) << n for n in range(_MOST_DOUBLINGS)):
        real, imaginary = (as_rational(part, precision) for part in angle.as_real_imag())
        with working_precision(precision):
            turn = (acb(-imaginary, real) * arb(1, arb(2) ** -precision)).exp()
            value = (turn.polylog(2) - (1 / turn).polylog(2)) / acb(0, 2)
        if value.rel_accuracy_bits() >= bits:
            return to_mpmath(value if imaginary else value.real)
    return None


class Cl2(TaylorOnly, sympy.Function):  # type: ignore[misc]
    """Clausen's function is the imaginary part of Li2(exp(i x))."""

    nargs = 1

    @classmethod
    def eval(cls, angle: Expression) -> Expression:
        return sympy.S.Zero if (angle / sympy.pi).is_integer or angle.is_zero else None

    def _eval_rewrite_as_polylog(self, angle: Expression, **hints: object) -> Expression:
        turn = sympy.exp(sympy.I * angle)
        return (sympy.polylog(2, turn) - sympy.polylog(2, 1 / turn)) / (2 * sympy.I)

    def fdiff(self, argindex: int = 1) -> Expression:
        return -sympy.log(2 - 2 * sympy.cos(self.args[0])) / 2

    def obstacle(self, variable: Expression, limits: Sequence[Expression]) -> str | None:
        is_singular = (limits[0] / (2 * sympy.pi)).is_integer
        return "it has a logarithm at each multiple of 2 pi" if is_singular else None

    def _eval_evalf(self, prec: int) -> Expression:
        if not self.args[0].is_number:
            return None
        if self.args[0].is_zero:
            return sympy.S.Zero
        value = _clausen(self.args[0], prec)
        return None if value is None else sympy.Expr._from_mpmath(value, prec)

    @staticmethod
    def _imp_(angle: Mpmath) -> Mpmath:
        return in_doubles(Cl2, angle)

    def _mpmathcode(self, printer: SympyPrinter) -> str:
        return call_code(printer, smallq_cl2, *self.args)


def _kallen(x: Expression, y: Expression, z: Expression) -> Expression:
    return (x + y - z) ** 2 - 4 * x * y


class Phi(TaylorOnly, sympy.Function):  # type: ignore[misc]
    """Phi(k, x, y, z) is the transcendental part R of the two-loop master at order eps^k."""

    nargs = 4

    def fdiff(self, argindex: int = 2) -> Expression:
        """From R as a sum over the angles of a triangle (see `reduction/masters/phi.py`),

            dR/dx = (1 - 2 eps) (x - y - z) R/kallen(x, y, z)
                + [(yz)^-eps - (x - y + z)/2x (xy)^-eps - (x + y - z)/2x (xz)^-eps]/eps.

        A pair with a massless line is left out, and R then has a pole.
        """
        order, *masses = self.args
        if argindex == 1 or not (order.is_Integer and order >= 0):
            raise sympy.core.function.ArgumentIndexError(self, argindex)
        x = masses.pop(argindex - 2)
        y, z = masses
        pairs = [(1, y, z), (-(x - y + z) / (2 * x), x, y), (-(x + y - z) / (2 * x), x, z)]
        terms = (
            weight * (-sympy.log(a) - sympy.log(b)) ** (order + 1) / factorial(order + 1)
            for weight, a, b in pairs
            if a != 0 and b != 0
        )
        return sympy.Add(*terms) + (x - y - z) / _kallen(x, y, z) * (
            self - 2 * self._order_before()
        )

    def _order_before(self) -> Expression:
        order, *masses = self.args
        if order > 0:
            return Phi(order - 1, *masses)
        if 0 not in masses:
            return sympy.S.Zero
        x, y = (mass for mass in masses if mass != 0)
        return -(x - y) * (sympy.log(x) - sympy.log(y)) / 2

    def obstacle(self, variable: Expression, limits: Sequence[Expression]) -> str | None:
        if self._loses_a_mass(limits):
            return "it has logarithms of a mass that goes to zero"
        if sympy.expand(_kallen(*limits[1:])) == 0:
            return "one mass is the sum of the others there; expand the diagram with those masses"
        return None

    def _loses_a_mass(self, arguments: Sequence[Expression]) -> bool:
        pairs = zip(self.args[1:], arguments[1:], strict=True)
        return any(new.is_zero and not old.is_zero for old, new in pairs)

    def _eval_subs(self, old: Expression, new: Expression) -> Expression:
        """Substitute, unless that gives a singular point.

        It is infinite there. With a massless line, Phi is another function.
        """
        return sympy.nan if self._loses_a_mass([x.subs(old, new) for x in self.args]) else None

    def _eval_evalf(self, prec: int) -> Expression:
        if not all(argument.is_number and argument.is_nonnegative for argument in self.args):
            return None
        exact = [as_rational(argument, prec) for argument in self.args]
        if exact[0].q != 1 or sum(not x for x in exact[1:]) > 1:
            return None  # With two massless lines the master has another form.
        atom = Atom("Phi", tuple(map(Formula.number, exact)))
        return sympy.Expr._from_mpmath(_number(atom, prec), prec)

    @staticmethod
    def _imp_(*arguments: Mpmath) -> Mpmath:
        return in_doubles(Phi, *arguments)

    def _mpmathcode(self, printer: SympyPrinter) -> str:
        return call_code(printer, smallq_phi, *self.args)


class NamedNumber(sympy.NumberSymbol):  # type: ignore[misc]
    """This is a constant such as B4, or an EpsTerm. It has any number of digits."""

    __slots__ = ("atom",)
    atom: Atom
    is_real = True

    def __new__(cls, atom: Atom) -> Self:
        number: Self = sympy.AtomicExpr.__new__(cls)
        number.atom = atom
        return number

    @property
    def is_number(self) -> bool:
        """SymPy evaluates numbers to sort them in print, and an `EpsTerm` may take minutes."""
        return self.atom.name != EPS_TERM

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return type(self), (self.atom,)

    def _hashable_content(self) -> tuple[str]:
        return (text(Formula.of(self.atom)),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NamedNumber) and self.atom == other.atom

    def __hash__(self) -> int:
        return hash(self.atom)

    def _eval_evalf(self, prec: int) -> Expression:
        return sympy.Float(_number(self.atom, prec), precision=prec)

    def _sympystr(self, printer: SympyPrinter) -> str:
        return text(Formula.of(self.atom))

    def _pretty(self, printer: SympyPrinter) -> Expression:
        return printer._print(sympy.Symbol(self._sympystr(printer)))

    def _latex(self, printer: SympyPrinter) -> str:
        return latex(Formula.of(self.atom))

    def _pythoncode(self, printer: SympyPrinter) -> str:
        return f"({float(self)!r})"

    _numpycode = _scipycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: SympyPrinter) -> str:
        _PRINTED[name := self._sympystr(printer)] = self.atom
        return call_code(printer, smallq_constant, name)


def smallq_cl2(angle: Mpmath) -> Mpmath:
    return in_mpmath(Cl2, angle)


def smallq_phi(*arguments: Mpmath) -> Mpmath:
    return in_mpmath(Phi, *arguments)


def smallq_constant(name: str) -> Mpmath:
    atom = _PRINTED.get(name) or Atom(name)
    return +_number(atom, mpmath.mp.prec + 10)


class EpsTermAt(sympy.Function):  # type: ignore[misc]
    """This is an `EpsTerm` that holds symbols or is complex, and then the value of each of its
    symbols.
    """

    @property
    def _formula(self) -> Formula:
        return Formula.of(self.args[0].value)

    @property
    def _values(self) -> dict[str, Expression]:
        return dict(zip(symbols_in([self._formula]), self.args[1:], strict=True))

    def _eval_evalf(self, prec: int) -> Expression:
        if not all(value.is_number for value in self.args[1:]):
            return None
        parts = {name: value.as_real_imag() for name, value in self._values.items()}
        exact = {
            name: Complex(*(as_rational(x, prec) for x in part)) for name, part in parts.items()
        }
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


class Held(sympy.Atom):  # type: ignore[misc]
    """This holds a value among the arguments of a function, where no substitution reaches it.

    Two are equal if their `identity` is, and its first entry is what it prints as.
    """

    __slots__ = ("identity", "value")
    value: Expression
    identity: tuple[Hashable, ...]

    def __new__(cls, value: object, *identity: Hashable) -> Self:
        held: Self = sympy.Atom.__new__(cls)
        held.value, held.identity = value, identity
        return held

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return Held, (self.value, *self.identity)

    def _hashable_content(self) -> tuple[Hashable, ...]:
        return self.identity

    def _sympystr(self, printer: SympyPrinter) -> str:
        return str(self.identity[0])


def _complex_number(formula: Formula, values: Mapping[str, Complex], bits: int) -> Mpmath:
    if any(value.imag for value in values.values()):
        raise UnsupportedError("a master takes only real values here, but `evaluate` takes any")
    with working_precision(bits + 16):
        (value,) = complex_balls([formula], values)
    return to_mpmath(value.real if value.imag.contains(0) else value)
