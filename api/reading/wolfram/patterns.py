"""Patterns, rules and substitution."""

import re
from collections.abc import Callable, Iterator, Mapping

from flint import fmpq

from smallq.reading.wolfram.syntax import Symbol, WolframCall, WolframExpression, call
from smallq.reading.wolfram.values import (
    ARITHMETIC,
    OPAQUE,
    Arguments,
    NotFollowedError,
    head_name,
    is_literal,
    parts_of,
)

Bindings = Mapping[str, WolframExpression]
_BLANK = re.compile(r"([^_]*)(_+)(.*)")
_PATTERN_HEADS = ("Pattern", "PatternTest", "Condition", "Alternatives", "Optional")


class UndecidedPatternError(NotFollowedError):
    """Whether a pattern fits depends on a value that is not known, or on how it is simplified."""

    def __init__(self, message: str = "smallq cannot tell whether a pattern fits") -> None:
        super().__init__(message)


def has_pattern(expression: WolframExpression) -> bool:
    return any(head_name(part) in _PATTERN_HEADS for part in parts_of(expression))


def is_general(pattern: WolframCall) -> bool:
    """Tell whether each argument is a blank without any condition."""
    blanks = (str(x.arguments[0]) if head_name(x) == "Pattern" else "" for x in _calls(pattern))
    return len(_calls(pattern)) == len(pattern.arguments) and all(x.endswith("_") for x in blanks)


def _calls(pattern: WolframCall) -> list[WolframCall]:
    return [x for x in pattern.arguments if isinstance(x, WolframCall)]


class PatternMatcher:
    """`holds` evaluates a condition, and `spend` is told of each step."""

    def __init__(
        self, holds: Callable[[WolframExpression], bool], spend: Callable[[int], None]
    ) -> None:
        self._holds, self._spend = holds, spend

    def substituted(self, expression: WolframExpression, bindings: Bindings) -> WolframExpression:
        self._spend(1)
        match expression:
            case Symbol(name):
                return bindings.get(name, expression)
            case WolframCall(Symbol("Slot"), [str(slot)]):
                return bindings.get(slot, expression)
            case WolframCall(Symbol("Pattern"), [str(text)]) if text.partition("_")[0] in bindings:
                raise NotFollowedError(f"the pattern {text} hides a local name")
            case WolframCall(Symbol("Function"), [_]):  # It has slots of its own.
                bindings = {name: x for name, x in bindings.items() if name[0] != "#"}
        if not isinstance(expression, WolframCall):
            return expression
        head, *parts = (self.substituted(x, bindings) for x in (expression.head, *expression[1]))
        return WolframCall(head, spliced(parts))

    def applied(
        self, left: WolframExpression, right: WolframExpression, value: WolframExpression
    ) -> WolframExpression | None:
        """Return the right side of a rule with the parts of a value, if the rule fits that."""
        if isinstance(right, WolframCall) and right.name == "Condition":
            left, right = call("Condition", left, right.arguments[1]), right.arguments[0]
        bindings = next(self._fits(left, value, {}), None)
        return None if bindings is None else self.substituted(right, bindings)

    def _fits(
        self, pattern: WolframExpression, value: WolframExpression, known: Bindings
    ) -> Iterator[Bindings]:
        self._spend(1)
        match pattern:
            case WolframCall(Symbol("Pattern"), [str(text)]):
                yield from _bound(text, [value], known)
            case WolframCall(Symbol("Condition"), [inner, test]):
                found = self._fits(inner, value, known)
                yield from (x for x in found if self._holds(self.substituted(test, x)))
            case WolframCall(Symbol("PatternTest"), [inner, test]):
                found = self._fits(inner, value, known)
                yield from (x for x in found if self._holds(WolframCall(test, [value])))
            case WolframCall(Symbol("Alternatives"), options):
                yield from (x for option in options for x in self._fits(option, value, known))
            case _ if head_name(value) == OPAQUE or head_name(pattern) in (*ARITHMETIC, "Optional"):
                raise UndecidedPatternError
            case WolframCall(head, patterns) if isinstance(value, WolframCall):
                for found_for_head in self._fits(head, value.head, known):
                    yield from self._all_fit(patterns, value.arguments, found_for_head)
            case _ if pattern == value:
                yield known

    def _all_fit(
        self, patterns: Arguments, values: Arguments, known: Bindings
    ) -> Iterator[Bindings]:
        match patterns:
            case []:
                yield from [] if values else [known]
            case [WolframCall(Symbol("Pattern"), [str(text)]), *rest] if "__" in text:
                for count in range("___" not in text, len(values) + 1):
                    self._spend(count)
                    for found in _bound(text, values[:count], known):
                        yield from self._all_fit(rest, values[count:], found)
            case [WolframCall(Symbol("Optional"), [inner, default]), *rest]:
                yield from self._all_fit([inner, *rest], values, known)
                yield from self._all_fit([inner, *rest], [default, *values], known)
            case [first, *rest] if values:
                for found in self._fits(first, values[0], known):
                    yield from self._all_fit(rest, values[1:], found)


def _bound(text: str, values: Arguments, known: Bindings) -> Iterator[Bindings]:
    """Yield the bindings with a blank such as x_Integer, if it fits these values."""
    name, blanks, head = (_BLANK.findall(text))[0]
    if head and any(_head_of(x) != head for x in values):
        return
    value = values[0] if blanks == "_" else call("Sequence", *values)
    if name in known and not (is_literal(value) and is_literal(known[name])):
        raise UndecidedPatternError
    if known.get(name, value) == value:
        yield {**known, name: value} if name else known


def _head_of(value: WolframExpression) -> str:
    if head_name(value) in (OPAQUE, *ARITHMETIC):
        raise UndecidedPatternError
    if isinstance(value, fmpq):
        return "Integer" if value.q == 1 else "Rational"
    return (
        value.name
        if isinstance(value, WolframCall)
        else type(value).__name__.replace("str", "String")
    )


def spliced(arguments: Arguments) -> list[WolframExpression]:
    return [
        x
        for given in arguments
        for x in (
            given[1] if isinstance(given, WolframCall) and given.name == "Sequence" else [given]
        )
    ]
