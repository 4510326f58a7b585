"""`identify` gives formulas for numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from math import inf

import sympy
from flint import acb, arb, fmpq

from smallq import limits
from smallq.algebra.borders import Expression
from smallq.algebra.precision import from_mpmath, standard_numerics, working_precision
from smallq.reading.text import excerpt
from smallq.results.display import Estimate
from smallq.results.laurent import estimate_of_number
from smallq.results.series import Value
from smallq.runtime.errors import InputError
from smallq.symbolic.identification import Constant, Identifier

Constants = Iterable[Expression | str]
_MOST_CONSTANTS, _MOST_BITS = 8, 4000
_DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?"


def identify(
    number: Value | Estimate | str, constants: Constants = ()
) -> dict[int, Expression | None] | Expression | None:
    """Recognise a number as a rational combination of constants, or return None.

    A formula is identified and not proved. It holds on 15 digits that had no part in its fit.

    Args:
        number: A Value, which gives a result for each power of eps; or one entry of its `eps`; or
            the `estimate` of a coefficient; or a decimal as text, all of whose digits are right
            but for rounding.
        constants: Further real constants. Each is a SymPy expression, or a text such as "log(5)",
            "sqrt(7)" or "name=1.2345...".

    >>> identify("-7.2123414189575657123984289690686999445899")
    -6*zeta(3)
    """
    if isinstance(number, Value):
        return dict(zip(number.eps, identified([*number.eps.values()], constants), strict=True))
    if isinstance(number, Estimate):
        return identified([number], constants)[0]
    if not isinstance(number, str) or not re.fullmatch(_DECIMAL, number.strip()):
        raise InputError(
            "give a Value, an entry of its eps, or a decimal as text; a bare number does not say "
            "how many of its digits are right"
        )
    return identified([_ball_of(number)], constants)[0]


def identified(
    numbers: Sequence[Estimate | arb | acb], constants: Constants
) -> list[Expression | None]:
    with standard_numerics(), working_precision(_MOST_BITS):
        pairs = [*map(_parts, numbers)]
        known = (x.rel_accuracy_bits() for pair in pairs for x in pair if not x.is_zero())
        bits = max(min(max(known, default=0), _MOST_BITS), 0)
        identifier = Identifier(bits, users_constants(constants, bits // 3 + 50))
        return [identifier.of_complex(*pair) for pair in pairs]


def _parts(number: Estimate | arb | acb) -> tuple[arb, arb]:
    if isinstance(number, Estimate):
        if not number.error < inf:
            return arb(0, inf), arb(0, inf)
        ball, spread = number.ball, arb(0, from_mpmath(number.error).upper())
        parts = ball.real + spread, ball.imag + spread
    else:
        parts = number.real, number.imag
    # Even an exact number is known to just so many bits, since the constants are.
    real, imaginary = (x * arb(1, arb(2) ** (64 - _MOST_BITS)) for x in parts)
    return real, imaginary


def _ball_of(text: str) -> arb:
    _, digits, power = (decimal := Decimal(text.strip())).as_tuple()
    limits.whole("the count of digits", len(digits), 1, limits.DIGITS)
    with working_precision(4 * len(digits) + 64):
        return arb(fmpq(*decimal.as_integer_ratio())) + arb(0, arb(10) ** int(power))


def users_constants(given: Constants, digits: int) -> list[Constant]:
    is_single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    listed = [given] if is_single else list(given)
    if len(listed) > _MOST_CONSTANTS:
        raise InputError(f"there are more than {_MOST_CONSTANTS} constants of your own")
    return [_constant(x, digits) for x in listed]


def _constant(given: object, digits: int) -> Constant:
    if isinstance(given, str):
        if named := re.fullmatch(rf"\s*([A-Za-z]\w*)\s*=\s*({_DECIMAL})\s*", given):
            return _nonzero(Constant.of(sympy.Symbol(named[1]), _ball_of(named[2])))
        whole = "([1-9][0-9]{0,17})"
        if call := re.fullmatch(rf"(log|sqrt)\({whole}(?:/{whole})?\)", given.replace(" ", "")):
            function = sympy.log if call[1] == "log" else sympy.sqrt
            return _constant(function(sympy.Rational(int(call[2]), int(call[3] or 1))), digits)
    if not isinstance(given, sympy.Expr) or given.free_symbols:
        raise InputError(
            f"a constant is log(5), sqrt(7) or name=1.2345, or in Python a SymPy number, not "
            f"{excerpt(str(given))}"
        )
    real, imaginary = _parts(estimate_of_number(given, digits))
    if not imaginary.contains(0):
        raise InputError(f"the constant {given} is not real; give its two parts")
    return _nonzero(Constant.of(given, real))


def _nonzero(constant: Constant) -> Constant:
    if constant.value.contains(0):
        raise InputError(f"the constant {constant.formula} is zero")
    return constant
