"""Mathematica's functions that depend only on their evaluated arguments.

Each gives None for arguments that it does not take, and its value is then not known.
"""

import operator
import posixpath
from collections.abc import Callable, Iterator
from itertools import pairwise, product
from math import prod

from flint import fmpq

from smallq.reading.wolfram.syntax import Symbol, WolframCall, WolframExpression, call
from smallq.reading.wolfram.values import (
    ARITHMETIC,
    FALSE,
    OPAQUE,
    TRUE,
    Arguments,
    head_name,
    is_literal,
    items_of,
    known_ending,
    listed,
    opaque,
    truth,
    whole,
)

Spend = Callable[[int], None]
_COMPARISONS = {
    "Less": operator.lt,
    "LessEqual": operator.le,
    "Greater": operator.gt,
    "GreaterEqual": operator.ge,
    "Equal": operator.eq,
    "Unequal": operator.ne,
}


def value_of(name: str, arguments: Arguments, spend: Spend) -> WolframExpression | None:
    for group in (_of_numbers, _of_lists, _of_texts):
        if (found := group(name, arguments, spend)) is not None:
            return found
    return None


def counted_range(ends: Arguments, spend: Spend) -> list[WolframExpression] | None:
    numbers = [x for x in ends if isinstance(x, fmpq)]
    if len(numbers) < len(ends) or not 1 <= len(numbers) <= 3:
        return None
    first, last, step, *_ = [fmpq(1)] * (len(numbers) == 1) + numbers + [fmpq(1)]
    if not step:
        return None
    spend(count := max(int(((last - first) / step).floor()) + 1, 0))
    return [first + step * n for n in range(count)]


def _of_numbers(name: str, arguments: Arguments, spend: Spend) -> WolframExpression | None:
    numbers = [x for x in arguments if isinstance(x, fmpq)]
    are_numbers, are_literal = len(numbers) == len(arguments), all(map(is_literal, arguments))
    match name, arguments:
        case _, [fmpq(), fmpq()] if name in _COMPARISONS:
            return truth(_COMPARISONS[name](*numbers))
        case "Equal" | "Unequal", [str(first), str(second)]:
            return truth((first == second) == (name == "Equal"))
        case "SameQ" | "UnsameQ", [first, second] if are_literal:
            return truth((first == second) == (name == "SameQ"))
        case "Not", [Symbol("True" | "False") as value]:
            return truth(value == FALSE)
        case "TrueQ", [Symbol() as value]:
            return truth(value == TRUE)
        case "IntegerQ" | "EvenQ" | "OddQ", [value] if are_literal:
            rests = {"IntegerQ": (0, 1), "EvenQ": (0,), "OddQ": (1,)}[name]
            return truth((n := whole(value)) is not None and n % 2 in rests)
        case "NumberQ" | "StringQ" | "ListQ", [value] if are_literal and value != Symbol("I"):
            kinds = {"NumberQ": isinstance(value, fmpq), "StringQ": isinstance(value, str)}
            return truth(kinds.get(name, items_of(value) is not None))
        case "Abs" | "Floor" | "Ceiling" | "Rationalize", [fmpq() as x]:
            return {"Abs": abs(x), "Floor": fmpq(x.floor()), "Ceiling": fmpq(x.ceil())}.get(name, x)
        case "Rationalize", [fmpq() as x, fmpq() as tolerance] if not tolerance:
            return x
        case "Mod", [fmpq() as x, fmpq() as modulus] if modulus:
            return x - modulus * (x / modulus).floor()
        case "Max" | "Min", [_, *_] if are_numbers:
            return max(numbers) if name == "Max" else min(numbers)
        case "Range", _ if (found := counted_range(arguments, spend)) is not None:
            return listed(found)
        case "Expand" | "Factor" | "Together" | "Simplify" | "Identity" | "Evaluate", [value]:
            return value  # Nothing here depends on the form of arithmetic.
    return None


def _of_lists(name: str, arguments: Arguments, spend: Spend) -> WolframExpression | None:
    if name == "Part" and arguments:
        return _part(arguments[0], arguments[1:])
    if name == "ConstantArray" and len(arguments) == 2 and (count := whole(arguments[1])):
        spend(abs(count))
        return listed([arguments[0]] * count)
    if not arguments or (items := items_of(arguments[0])) is None:
        return None
    rows = [row for x in items if (row := items_of(x)) is not None]
    match name, arguments[1:]:
        case "Length", []:
            return fmpq(len(items))
        case "First" | "Last", [] if items:
            return items[0 if name == "First" else -1]
        case "Rest" | "Most", [] if items:
            return listed(items[1:] if name == "Rest" else items[:-1])
        case "Reverse", []:
            return listed(items[::-1])
        case "Total", []:
            return call("Plus", *items)
        case "Append" | "Prepend", [value]:
            return listed([*items, value] if name == "Append" else [value, *items])
        case "Take" | "Drop", [value] if (n := whole(value)) and abs(n) <= len(items):
            return listed(items[:n] if (n > 0) == (name == "Take") else items[n:])
        case "Join", others if all(items_of(x) is not None for x in others):
            return listed([x for given in arguments for x in items_of(given) or ()])
        case "Flatten", [] | [fmpq()]:
            levels = whole(arguments[1]) if arguments[1:] else -1
            flat = [] if levels is None else [*_flattened(items, levels)]
            is_open = levels is None or any(head_name(x) == OPAQUE for x in flat)
            return None if is_open else listed(flat)
        case "DeleteDuplicates", [] if is_literal(arguments[0]):
            return listed([*{repr(x): x for x in items}.values()])
        case "Transpose", [] if len(rows) == len(items) and len({*map(len, rows)}) == 1:
            return listed([*map(listed, zip(*rows, strict=True))])
        case "Tuples", [] | [fmpq()] if lists := _factors(items, rows, arguments[1:], spend):
            spend(prod(map(len, lists)) * len(lists))
            return listed([*map(listed, product(*lists))])
    return None


def _factors(
    items: Arguments, rows: list[Arguments], counts: Arguments, spend: Spend
) -> list[Arguments]:
    if not counts:
        return rows if len(rows) == len(items) else []
    spend((count := max(whole(counts[0]) or 0, 0)) ** 2)
    return [items] * count


def _flattened(items: Arguments, levels: int) -> Iterator[WolframExpression]:
    for item in items:
        inner = items_of(item) if levels else None
        yield from [item] if inner is None else _flattened(inner, levels - 1)


def _part(value: WolframExpression, places: Arguments) -> WolframExpression | None:
    if not places:
        return value
    if not isinstance(value, WolframCall) or value.name in (OPAQUE, *ARITHMETIC, "Association"):
        return None
    count = len(value.arguments)

    def position(place: WolframExpression) -> int | None:
        n = whole(place)
        return (n - 1 if n > 0 else count + n) if n and abs(n) <= count else None

    match places[0]:
        case fmpq() if (n := position(places[0])) is not None:
            return _part(value.arguments[n], places[1:])
        case Symbol("All"):
            chosen: list[int | None] = [*range(count)]
        case WolframCall(Symbol("List"), some):
            chosen = [*map(position, some)]
        case WolframCall(Symbol("Span"), ends):
            pairs = pairwise(map(position, ends))
            chosen = [
                n for a, b in pairs for n in ([None] if a is None or b is None else range(a, b + 1))
            ]
        case _:
            return None
    parts = [None if n is None else _part(value.arguments[n], places[1:]) for n in chosen]
    known = [x for x in parts if x is not None]
    return WolframCall(value.head, known) if len(known) == len(parts) else None


def _of_texts(name: str, arguments: Arguments, spend: Spend) -> WolframExpression | None:
    match name, arguments:
        case "StringJoin", [*_, last]:
            if not all(isinstance(x, str) for x in arguments):
                return opaque(known_ending(last))
            spend(len(text := "".join(map(str, arguments))))
            return text
        case "FileNameJoin", [WolframCall(Symbol("List"), [*_, last] as parts)]:
            if all(isinstance(x, str) for x in parts):
                spend(len(text := "/".join(map(str, parts))))
                return text
            return opaque(f"/{last}" if isinstance(last, str) else known_ending(last))
        case "DirectoryName" | "ParentDirectory", [str(path)]:
            return posixpath.dirname(posixpath.normpath(path)) + "/" * (name == "DirectoryName")
        case "ExpandFileName", [str(path)]:
            return path
        case "ToString", [Symbol(text) | str(text)]:
            return text
        case "ToString", [value] if whole(value) is not None:
            return str(value)
        case "Symbol", [str(text)] if text.isalnum():
            return Symbol(text)
    return None
