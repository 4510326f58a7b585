"""Numbers and SymPy expressions as text, and what that text cannot carry."""

import re
from collections.abc import Collection, Iterator, Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from math import log10
from typing import cast

from flint import fmpq

from smallq import limits
from smallq.algebra.borders import Expression, Mpmath
from smallq.reading.expressions.nodes import NAME
from smallq.reading.text import excerpt
from smallq.runtime.errors import InputError

Assumptions = dict[str, dict[str, bool]]
"""This has, for a name, the assumptions of the SymPy symbol that the user gave for it."""


# A decimal that is so much shorter than a float is not close to it by chance.
_SPARE_BITS, _DOUBLE_BITS = 19, 53


def is_sympy(value: object) -> bool:
    return any(kind.__module__.startswith("sympy") for kind in type(value).__mro__)


def as_text(value: object) -> str:
    """Return a number or a SymPy expression in the input syntax. A float counts as it prints."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return str(fmpq(value.numerator, value.denominator))
    if is_sympy(value):
        return _from_sympy(value)
    if getattr(value, "imag", 0):
        number = cast(complex, value)
        return f"{as_text(number.real)}+({as_text(number.imag)})*1i"
    if hasattr(value, "_mpc_") and not hasattr(value, "_mpf_"):
        return as_text(cast(Mpmath, value).real)
    if hasattr(value, "_mpf_"):
        return _from_binary(value)
    if isinstance(value, Decimal) or (hasattr(value, "__float__") and not isinstance(value, bool)):
        text = _printed(value)
        if re.fullmatch(r"[-+\d.eE/]+", text):
            return text
    raise InputError(f"{excerpt(str(value))} is neither a finite number nor an expression")


def _printed(value: object) -> str:
    """Return a number as text.

    NumPy's `str` has fewer digits under some of its print options.
    """
    if isinstance(value, float):
        return float.__repr__(value)
    if type(value).__module__ == "numpy" and type(value).__name__.startswith(("float", "long")):
        import numpy as np

        return np.format_float_positional(cast(Mpmath, value), trim="0")
    return str(value)


def _from_binary(value: Mpmath) -> str:
    """Return a float of mpmath or SymPy, exactly.

    Only one that is a short decimal, rounded, is that.
    """
    if callable(getattr(value, "func", None)) and not is_sympy(value):
        raise InputError(
            f"mpmath's {value.name} has no digits of its own; write +constant for some"
        )
    sign, mantissa, exponent, bits = map(int, value._mpf_)
    if (not mantissa and exponent) or abs(exponent) > limits.NUMBER_DIGITS:
        raise InputError(
            f"a number is not finite, or has more than {limits.NUMBER_DIGITS} digits in full"
        )
    whole = Decimal(mantissa << exponent if exponent >= 0 else mantissa * 5**-exponent)
    exact = Decimal((sign, whole.as_tuple().digits, min(exponent, 0)))
    digits = max(int((bits - _SPARE_BITS) * log10(2)), 1)
    context = Context(prec=digits, rounding=ROUND_HALF_EVEN, Emax=MAX_EMAX, Emin=MIN_EMIN, traps=[])
    short = context.normalize(exact)
    half_step = Fraction(2) ** (exponent + bits - max(bits, _DOUBLE_BITS) - 1)
    found = short if abs(Fraction(short) - Fraction(exact)) <= half_step else exact
    return format(found, "f" if abs(found.adjusted()) < 20 else "e")


def _from_sympy(value: Expression) -> str:
    parts = [f"({_from_sympy(argument)})" for argument in value.args]
    if value.is_Rational:
        return str(fmpq(value.p, value.q))
    if value.is_Float:
        return _from_binary(value)
    if value.is_Symbol and re.fullmatch(rf"{NAME}(\.{NAME})?", value.name):
        return str(value.name)
    if value.is_Add or value.is_Mul or value.is_Pow:
        return ("+" if value.is_Add else "*" if value.is_Mul else "^").join(parts)
    if value.is_Function and re.fullmatch(NAME, name := type(value).__name__):
        return f"{name}({', '.join(parts)})"
    if type(value).__name__ == "ImaginaryUnit":
        return "1i"
    raise InputError(f"{excerpt(str(value))} is not a rational expression in named symbols")


def _sympy_parts(data: object) -> Iterator[Expression]:
    """Yield every SymPy expression in nested lists and tables, and all of its parts."""
    if is_sympy(data):
        yield data
        yield from _sympy_parts(cast(Expression, data).args)
    elif isinstance(data, Mapping | list | tuple):
        for item in data.items() if isinstance(data, Mapping) else data:
            yield from _sympy_parts(item)


def assumptions_in(data: object) -> Assumptions:
    found: Assumptions = {}
    for symbol in (part for part in _sympy_parts(data) if part.is_Symbol):
        if found.setdefault(symbol.name, symbol.assumptions0) != symbol.assumptions0:
            raise InputError(f"two SymPy symbols with other assumptions are both named {symbol}")
    return {
        name: dict(sorted(x.items())) for name, x in found.items() if x != {"commutative": True}
    }


def require_no_bare_momenta(numerator: object, vectors: Collection[str]) -> None:
    """Refuse momenta that are plain SymPy symbols.

    SymPy turns (k*q)**2/q**2 into k**2 as it is typed, and nothing then shows what was meant.
    """
    for part in _sympy_parts(numerator):
        if part.is_Symbol and part.is_commutative and part.name in vectors:
            raise InputError(
                f"a numerator holds the momentum {part} as a commuting symbol, so SymPy may have "
                'mixed up its scalar products; write each as smallq.scalar_product("k", "q"), or '
                "give the expression as text"
            )


def require_clear_products(data: object, vectors: Collection[str]) -> None:
    """Refuse a product of momenta that has two readings.

    SymPy turns (k*q)**2 into k**2*q**2, so no such product can be read with certainty.
    """

    def is_vector(value: Expression) -> bool:
        if value.is_Add:
            return any(map(is_vector, value.args))
        return sum(map(is_vector, value.args)) == 1 if value.is_Mul else str(value) in vectors

    for product in (part for part in _sympy_parts(data) if part.is_Mul and part.is_commutative):
        powers = [
            power for base, power in (x.as_base_exp() for x in product.args) if is_vector(base)
        ]
        if len(powers) > 1 and powers != [1, 1]:
            raise InputError(
                f"SymPy has flattened {excerpt(str(product))}, so its scalar products are lost; "
                'write each as smallq.scalar_product("k", "q"), or give the expression as text'
            )
