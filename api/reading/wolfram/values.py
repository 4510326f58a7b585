"""The values of expressions: lists, exact arithmetic, and those that are not known."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add, mul, truediv

from flint import fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.reading.wolfram.syntax import Symbol, WolframCall, WolframExpression, call
from smallq.runtime.errors import InputError

Arguments = Sequence[WolframExpression]
TRUE, FALSE = Symbol("True"), Symbol("False")
ARITHMETIC = ("Plus", "Minus", "Times", "Divide", "Power", "Sqrt")
OPAQUE = "(opaque)"
_MOST_BITS = 2**16


class NotFollowedError(UnsupportedError):
    """The statement could change a result in a way that smallq does not follow."""


def opaque(ending: str = "") -> WolframCall:
    """Return a value that is not known. If it is a path, it has this ending."""
    return call(OPAQUE, ending)


def head_name(value: WolframExpression) -> str:
    return value.name if isinstance(value, WolframCall) else ""


def parts_of(value: WolframExpression) -> Iterator[WolframExpression]:
    """Yield an expression and all that is within it, heads too."""
    pending = [value]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, WolframCall):
            pending += [part.head, *part.arguments]


def known_ending(value: WolframExpression) -> str:
    if isinstance(value, WolframCall) and value.name == OPAQUE:
        return str(value.arguments[0])
    return value if isinstance(value, str) else ""


def require_known(value: WolframExpression) -> WolframExpression:
    if any(head_name(part) == OPAQUE for part in parts_of(value)):
        raise NotFollowedError("it needs a value that only a program would give")
    return value


def is_literal(value: WolframExpression) -> bool:
    """Tell whether Mathematica holds it in just this form. It would simplify any arithmetic."""
    return not any(head_name(part) in (OPAQUE, *ARITHMETIC) for part in parts_of(value))


def truth(holds: bool) -> Symbol:
    return TRUE if holds else FALSE


def listed(items: Arguments) -> WolframCall:
    return WolframCall(Symbol("List"), list(items))


def items_of(value: WolframExpression) -> Arguments | None:
    return value.arguments if isinstance(value, WolframCall) and value.name == "List" else None


def whole(value: WolframExpression) -> int | None:
    return int(value) if isinstance(value, fmpq) and value.q == 1 else None


def arithmetic(name: str, arguments: Arguments) -> WolframExpression:
    """Work out numbers, and go over the entries of lists, so that {0, x} + 1 is {1, x + 1}."""
    if any(head_name(x) == OPAQUE for x in arguments):
        return opaque()
    lengths = {len(items) for x in arguments if (items := items_of(x)) is not None}
    if len(lengths) > 1:
        raise InputError("lists of different lengths are combined")
    for length in lengths:
        columns = (items_of(x) or [x] * length for x in arguments)
        return listed([arithmetic(name, row) for row in zip(*columns, strict=True)])
    numbers = [x for x in arguments if isinstance(x, fmpq)]
    if len(numbers) == len(arguments) and (number := _number(name, numbers)) is not None:
        return number
    is_single = name in ("Plus", "Times") and len(arguments) == 1
    return arguments[0] if is_single else call(name, *arguments)


def _number(name: str, numbers: Sequence[fmpq]) -> fmpq | None:
    if sum(x.height_bits() for x in numbers) > _MOST_BITS:
        raise InputError(f"a number has more than {_MOST_BITS} bits")
    match name, numbers:
        case "Plus", _:
            return reduce(add, numbers, fmpq(0))
        case "Times", _:
            return reduce(mul, numbers, fmpq(1))
        case "Minus", [x]:
            return -x
        case "Divide", [_, below] if below:
            return reduce(truediv, numbers)
        case "Power", [x, n] if x and n.q == 1 and abs(n) * x.height_bits() <= _MOST_BITS:
            return x ** int(n)
        case "Power", [x, n] if not x and n > 0:
            return x
    return None
