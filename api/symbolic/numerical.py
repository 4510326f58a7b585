"""The functions that the code from `lambdify` calls.

Code for mpmath works at `mp.prec`, as all its functions do. Any other works in doubles.
"""

from collections.abc import Callable

import mpmath
import sympy

from smallq.algebra.borders import Expression, Mpmath, SympyPrinter

_DOUBLE_BITS = 53
_SPARE_BITS = 10


def call_code(printer: SympyPrinter, function: Callable[..., Mpmath], *arguments: object) -> str:
    """Return the code of a call, for `lambdify`, which imports the function."""
    name = printer._module_format(f"{function.__module__}.{function.__name__}")
    shown = (repr(x) if isinstance(x, str) else printer._print(x) for x in arguments)
    return f"{name}({', '.join(shown)})"


def _exact(number: Mpmath) -> Expression:
    if hasattr(number, "_mpf_"):
        return sympy.Rational(*mpmath.libmp.to_rational(number._mpf_))
    return sympy.Rational(*float(number).as_integer_ratio())


def _value(function: Expression, numbers: tuple[Mpmath, ...], bits: int) -> Expression:
    if any(x.imag or not mpmath.isfinite(x) for x in numbers):
        return sympy.nan
    exact = (_exact(x.real) for x in numbers)
    found = function(*exact, evaluate=False).evalf((bits + _SPARE_BITS) // 3)
    return found if found.is_Number else sympy.nan


def in_mpmath(function: Expression, *numbers: Mpmath) -> Mpmath:
    bits = mpmath.mp.prec
    return +_value(function, numbers, bits)._to_mpmath(bits + _SPARE_BITS, allow_ints=False)


def in_doubles(function: Expression, *arrays: Mpmath) -> Mpmath:
    """Return the value of a function for numbers or arrays.

    Floats and NumPy's arrays give floats, and mpmath's numbers give one of those.
    """
    if any(hasattr(x, "_mpf_") for x in arrays):
        return in_mpmath(function, *arrays)
    import numpy as np

    def value(*numbers: Mpmath) -> float:
        return float(_value(function, numbers, _DOUBLE_BITS))

    return np.vectorize(value, otypes=[float])(*arrays)[()]
