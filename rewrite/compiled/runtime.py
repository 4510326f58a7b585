"""The functions that compiled rules call."""

import math
from functools import reduce
from operator import mul
from typing import Protocol, Self, TypeVar, cast

from flint import fmpq

from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.ring import Number


class _Computable(Protocol):
    """This is what the scalars of every domain can do."""

    def __add__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Self | Number, /) -> Self: ...
    def __pow__(self, power: int, /) -> Self: ...


_Operand = TypeVar("_Operand", bound=_Computable)


def whole(value: Number) -> int:
    if not isinstance(value, int) and value.q != 1:
        raise ValueError(f"{value} is not a whole number")
    return int(value)


def _factorial2(value: Number) -> int:
    if value < -1:
        raise ValueError(f"the double factorial of {value} is not defined")
    return math.prod(range(whole(value), 0, -2))


def namespace(domain: Domain[Scalar, Value]) -> dict[str, object]:
    """Return the names that generated code may use, working in `domain`."""
    return _functions(cast(Domain[_Computable, Value], domain))


def _functions(domain: Domain[_Operand, Value]) -> dict[str, object]:
    def quotient(numerator: _Operand | Number, denominator: _Operand | Number) -> _Operand | Number:
        if isinstance(denominator, int | fmpq):
            return numerator * (1 / fmpq(denominator))
        return domain.quotient(numerator, denominator)

    def power(base: _Operand | fmpq, exponent: Number) -> _Operand | Number:
        count = whole(exponent)
        return base**count if count >= 0 else quotient(1, base**-count)

    def rising(base: _Operand | int, count: Number) -> _Operand | Number:
        steps = whole(count)
        if steps < 0:
            return quotient(1, rising(base + steps, -steps))
        if isinstance(base, int):
            return math.prod(range(base, base + steps))
        return reduce(mul, [base + step for step in range(steps)]) if steps else 1

    def binomial(top: _Operand | int, bottom: Number) -> _Operand | Number:
        count = whole(bottom)
        return (
            quotient(rising(top + (1 - count), count), math.factorial(count)) if count >= 0 else 0
        )

    return {
        "d": domain.d,
        "fmpq": fmpq,
        "whole": whole,
        "quotient": quotient,
        "power": power,
        "RisingFactorial": rising,
        "binomial": binomial,
        "factorial": lambda value: math.factorial(whole(value)),
        "factorial2": _factorial2,
        "floor": lambda value: int(fmpq(value).floor()),
        "Mod": lambda value, modulus: whole(value) % whole(modulus),
        "Min": min,
        "Max": max,
        "Abs": abs,
    }
