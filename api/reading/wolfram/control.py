"""Conditions, loops, local names, and the functions that apply others."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count

from flint import fmpq

from smallq.reading.wolfram.functions import counted_range
from smallq.reading.wolfram.patterns import UndecidedPatternError
from smallq.reading.wolfram.session import Session
from smallq.reading.wolfram.syntax import NULL, Symbol, WolframCall, WolframExpression, call
from smallq.reading.wolfram.values import (
    ARITHMETIC,
    FALSE,
    OPAQUE,
    TRUE,
    Arguments,
    NotFollowedError,
    head_name,
    items_of,
    listed,
    opaque,
    whole,
)

_APPLYING = (
    "Map",
    "ParallelMap",
    "Scan",
    "Apply",
    "MapApply",
    "MapThread",
    "Select",
    "Array",
    "Thread",
)
_WRAPPERS = ("Quiet", "Check", "CheckAbort", "Monitor")
_RULES = ("Rule", "RuleDelayed")


class _JumpError(NotFollowedError):
    """This is a Return, a Break or a Continue on its way out. Nothing may be there to catch it."""

    def __init__(self, name: str, value: WolframExpression) -> None:
        super().__init__(f"smallq does not follow this {name}")
        self.name, self.value = name, value


class Control:
    """This gives a session its control structures."""

    def __init__(self, session: Session) -> None:
        self._session, self._value, self._serial = session, session.evaluated, count(1)
        loops = {"Table": self._table, "Do": self._do, "While": self._while, "For": self._for}
        session.holding |= loops | {
            "(body)": self._body,
            "(pass)": self._pass,
            "If": self._if,
            "Which": self._which,
            "Switch": self._switch,
            "And": partial(self._logic, FALSE),
            "Or": partial(self._logic, TRUE),
            "Sum": self._sum,
            **dict.fromkeys(_WRAPPERS, lambda held: self._value([*held, NULL][0])),
            **{name: partial(self._scoped, name) for name in ("Module", "With", "Block")},
        }
        session.handlers |= {
            **{name: partial(self._jump, name) for name in ("Return", "Break", "Continue")},
            **{name: partial(self._applied, name) for name in _APPLYING},
            **{name: partial(self._replaced, name) for name in ("ReplaceAll", "ReplaceRepeated")},
            **dict.fromkeys(("Timing", "AbsoluteTiming"), lambda x: listed([opaque(), *x])),
        }

    def _jump(self, name: str, arguments: Arguments) -> WolframExpression:
        if not self._session.is_certain:
            raise NotFollowedError(f"smallq cannot tell whether {name} is reached")
        raise _JumpError(name, arguments[0] if arguments else NULL)

    def _body(self, held: Arguments) -> WolframExpression:
        try:
            return self._value(held[0])
        except _JumpError as jump:
            if jump.name != "Return":
                raise
            return jump.value

    def _perhaps(self, held: Arguments) -> WolframExpression:
        """Follow code of which it is not known how often it runs.

        A second pass sees what the first may have assigned.
        """
        with self._session.uncertain():
            for expression in [*held, *held]:
                self._value(expression)
        return opaque()

    def _if(self, held: Arguments) -> WolframExpression:
        condition, first, second, *_ = *held, NULL, NULL
        if (value := self._value(condition)) in (TRUE, FALSE):
            return self._value(first if value == TRUE else second)
        return self._perhaps(held[1:])

    def _which(self, held: Arguments) -> WolframExpression:
        return self._if([*held[:2], call("Which", *held[2:])]) if len(held) > 1 else NULL

    def _switch(self, held: Arguments) -> WolframExpression:
        value, *cases = held or [NULL]
        value = self._value(value)
        try:
            pairs = zip(map(self._value, cases[::2]), cases[1::2], strict=False)
            fitting = (y for x, y in pairs if self._session.matcher.applied(x, TRUE, value))
            chosen = next(fitting, opaque())
        except UndecidedPatternError:
            return self._perhaps(cases[1::2])
        return self._value(chosen)

    def _logic(self, deciding: Symbol, held: Arguments) -> WolframExpression:
        for n, expression in enumerate(held):
            if (value := self._value(expression)) == deciding:
                return value
            if value not in (TRUE, FALSE):
                return self._perhaps(held[n + 1 :])
        return TRUE if deciding == FALSE else FALSE

    @contextmanager
    def _bound(self, name: str, value: WolframExpression) -> Iterator[None]:
        values = self._session.values
        before, values[name] = values.get(name, Symbol(name)), value
        try:
            yield
        finally:
            values[name] = before

    def _table(self, held: Arguments) -> WolframExpression:
        if len(held) < 2:
            return self._value(held[0]) if held else NULL
        body, first, *inner = held
        name, ends = "(count)", items_of(first) or [first]
        if isinstance(ends[0], Symbol) and len(ends) > 1:
            name, ends = ends[0].name, ends[1:]
        ends = [*map(self._value, ends)]
        steps = items_of(ends[0]) if len(ends) == 1 else None
        steps = counted_range(ends, self._session.spend) if steps is None else steps
        rest, found = call("Table", body, *inner), []
        for step in [opaque()] if steps is None else steps:
            with self._bound(name, step):
                found.append(self._perhaps([rest]) if steps is None else self._value(rest))
        return opaque() if steps is None else self._value(listed(found))

    def _sum(self, held: Arguments) -> WolframExpression:
        terms = call("Flatten", self._table(held), fmpq(max(len(held) - 2, 0)))
        return self._value(call("Total", terms))

    def _pass(self, held: Arguments) -> WolframExpression:
        try:
            self._value(held[0])
        except _JumpError as jump:
            if jump.name != "Continue":
                raise
        return NULL

    def _do(self, held: Arguments) -> WolframExpression:
        try:
            self._table([call("(pass)", *held[:1] or [NULL]), *held[1:]])
        except _JumpError as jump:  # Return leaves only the Do.
            return jump.value
        return NULL

    def _while(self, held: Arguments) -> WolframExpression:
        return self._for([NULL, *held[:1], NULL, *held[1:]])

    def _for(self, held: Arguments) -> WolframExpression:
        start, test, step, body, *_ = *held, NULL, NULL, NULL, NULL
        self._value(start)
        try:
            while (value := self._value(test)) == TRUE:
                self._pass([body])
                self._value(step)
        except _JumpError as jump:
            if jump.name != "Break":
                raise
            return NULL
        return NULL if value == FALSE else self._perhaps([body, step, test])

    def _scoped(self, kind: str, held: Arguments) -> WolframExpression:
        if len(held) != 2 or (declared := items_of(held[0])) is None:
            raise NotFollowedError(f"{kind} takes a list of names and a body")
        given: dict[str, WolframExpression | None] = {}
        for entry in declared:
            match entry:
                case Symbol(name):
                    given[name] = None
                case WolframCall(Symbol("Set"), [Symbol(name), value]):
                    given[name] = self._value(value)
                case _:
                    raise NotFollowedError(f"{kind} takes names, and their first values")
        session = self._session
        values = {name: Symbol(name) if x is None else x for name, x in given.items()}
        if kind == "Block":
            with ExitStack() as stack:
                for pair in values.items():
                    stack.enter_context(self._bound(*pair))
                return self._value(held[1])
        if kind == "Module":
            values = {name: Symbol(f"{name}${next(self._serial)}") for name in given}
            pairs = zip(values.values(), given.values(), strict=True)
            session.values |= {x[0]: y for x, y in pairs if y is not None and isinstance(x, Symbol)}
        return self._value(session.matcher.substituted(held[1], values))

    def _applied(self, name: str, arguments: Arguments) -> WolframExpression:
        name = {"ParallelMap": "Map", "Scan": "Map"}.get(name, name)
        match name, arguments:
            case "Map" | "MapApply" | "Apply", [
                function,
                WolframCall(head, items) as whole_call,
            ] if whole_call.name not in (OPAQUE, *ARITHMETIC):
                if name == "Apply":
                    return self._value(WolframCall(function, items))
                inner = [function] if name == "MapApply" else []
                applied = Symbol("Apply") if inner else function
                return self._value(
                    WolframCall(head, [WolframCall(applied, [*inner, x]) for x in items])
                )
            case "Select", [WolframCall(Symbol("List"), items), function]:
                tests = [self._value(WolframCall(function, [x])) for x in items]
                if all(x in (TRUE, FALSE) for x in tests):
                    return listed([x for x, test in zip(items, tests, strict=True) if test == TRUE])
                return opaque()
            case "Array", [function, fmpq() as size] if whole(size):
                return self._applied("Map", [function, self._value(call("Range", size))])
            case "MapThread", [function, WolframCall(Symbol("List")) as lists]:
                return self._applied("MapApply", [function, self._value(call("Transpose", lists))])
            case "Thread", [WolframCall(head, [_, *_] as parts)]:
                return self._threaded(head, parts)
        functions = (
            arguments[1:2] if name == "Select" else arguments[:1] if name != "Thread" else []
        )
        return self._perhaps([WolframCall(x, [opaque()]) for x in functions])

    def _threaded(self, head: WolframExpression, parts: Arguments) -> WolframExpression:
        lengths = {len(items) for x in parts if (items := items_of(x)) is not None}
        if len(lengths) != 1 or any(head_name(x) == OPAQUE for x in parts):
            return opaque()
        columns = (items_of(x) or [x] * min(lengths) for x in parts)
        return self._value(listed([WolframCall(head, row) for row in zip(*columns, strict=True)]))

    def _replaced(self, name: str, arguments: Arguments) -> WolframExpression:
        if len(arguments) != 2:
            raise NotFollowedError(f"{name} takes an expression and rules")
        value, given = arguments
        entries = items_of(given)
        if entries and all(items_of(x) is not None for x in entries):
            return listed([self._replaced(name, [value, x]) for x in entries])
        entries = [given] if entries is None else entries
        rules = [x.arguments for x in entries if isinstance(x, WolframCall) and x.name in _RULES]
        with suppress(UndecidedPatternError):
            while len(rules) == len(entries):
                before, value = value, self._value(self._everywhere(value, rules))
                if name == "ReplaceAll" or value == before:
                    return value
        return opaque()

    def _everywhere(self, value: WolframExpression, rules: list[Arguments]) -> WolframExpression:
        if head_name(value) == OPAQUE:
            return value
        for left, right in rules:
            if (found := self._session.matcher.applied(left, right, value)) is not None:
                return found
        if not isinstance(value, WolframCall):
            return value
        head, *parts = (self._everywhere(x, rules) for x in (value.head, *value.arguments))
        return WolframCall(head, parts)
