"""The functions that compiled rules call."""

import math
from typing import Any

from flint import fmpq

from smallq.rewrite.domains import Domain


def whole(value: Any) -> int:
    if not isinstance(value, int) and value.q != 1:
        raise ValueError(f"{value} is not a whole number")
    return int(value)


def _factorial2(value: Any) -> int:
    if value < -1:
        raise ValueError(f"the double factorial of {value} is not defined")
    return math.prod(range(whole(value), 0, -2))


def namespace(domain: Domain) -> dict[str, Any]:
    """The names that generated code may use, working in `domain`."""

    def quotient(numerator: Any, denominator: Any) -> Any:
        if isinstance(denominator, int | fmpq):
            return numerator * (1 / fmpq(denominator))
        return domain.quotient(numerator, denominator)

    def power(base: Any, exponent: Any) -> Any:
        count = whole(exponent)
        return base**count if count >= 0 else quotient(1, base**-count)

    def rising(base: Any, count: Any) -> Any:
        steps = whole(count)
        if steps < 0:
            return quotient(1, math.prod(base - step for step in range(1, 1 - steps)))
        if isinstance(base, int):
            return math.prod(range(base, base + steps))
        return math.prod(base + step for step in range(steps))

    def binomial(top: Any, bottom: Any) -> Any:
        count = whole(bottom)
        return quotient(rising(top - count + 1, count), math.factorial(count)) if count >= 0 else 0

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
