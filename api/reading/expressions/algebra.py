"""Arithmetic on what users type, with a bound on how large it may grow."""

from math import comb, prod

from flint import fmpq, fmpq_mpoly, fmpz

from smallq import limits
from smallq.algebra.rational import RationalFunction
from smallq.runtime.errors import InputError

Scalar = fmpq | fmpq_mpoly | RationalFunction
"""A rational number, a polynomial or a RationalFunction: the simplest that will do."""

_MOST_BITS = 4 * limits.NUMBER_DIGITS
_MOST_BITS_IN_ALL = 2 * 10**9
_MOST_PRODUCTS = 50 * limits.TERMS
_SHORT = 10


def _parts(value: Scalar) -> list[fmpq_mpoly]:
    if isinstance(value, RationalFunction):
        return [value.numerator, value.denominator]
    return [] if isinstance(value, fmpq) else [value]


def _too_long() -> InputError:
    return InputError(f"multiplied out, this would pass the limit of {limits.TERMS} terms")


def _check_degree(degree: int | fmpz) -> None:
    if degree > limits.EXPONENT:
        raise InputError(f"a power of {degree} is past the limit of {limits.EXPONENT}")


def multiply(left: Scalar, right: Scalar) -> Scalar:
    sides = list(zip(_parts(left), _parts(right), strict=False))
    for a, b in sides:
        # A long sum times a short one is soon done, and most of its terms may merge.
        if (pairs := len(a) * len(b)) > limits.TERMS and min(len(a), len(b)) > _SHORT:
            box = prod(int(x + y + 1) for x, y in zip(a.degrees(), b.degrees(), strict=True))
            if box > limits.TERMS or pairs > _MOST_PRODUCTS:
                raise _too_long()
    product = left * right
    for (a, b), part in zip(sides, _parts(product), strict=False):
        if len(part) > max(limits.TERMS, len(a), len(b)):
            raise _too_long()
    return product


def raise_to(base: Scalar, exponent: int) -> Scalar:
    count = abs(exponent)
    _check_degree(count)
    numbers = [base] if isinstance(base, fmpq) else [c for p in _parts(base) for c in p.coeffs()]
    bits = count * (max((c.height_bits() for c in numbers), default=0) + len(numbers).bit_length())
    if bits > _MOST_BITS:
        raise InputError(f"a power would have more than {limits.NUMBER_DIGITS} digits")
    for part in _parts(base):
        if len(part) > 1:
            box = prod(int(degree) * count + 1 for degree in part.degrees())
            terms = min(box, comb(len(part) + count - 1, count))
            if terms > limits.TERMS or terms * bits > _MOST_BITS_IN_ALL:
                raise _too_long()
        _check_degree(part.total_degree() * count // 2)
    return (base if exponent >= 0 else invert(base)) ** count


def invert(value: Scalar) -> Scalar:
    if not value:
        raise InputError("division by zero")
    if isinstance(value, fmpq):
        return 1 / value
    return (value if isinstance(value, RationalFunction) else RationalFunction(value)) ** -1


def check_degrees(value: RationalFunction) -> RationalFunction:
    for part in _parts(value):
        _check_degree(max(part.degrees(), default=0))
    return value
