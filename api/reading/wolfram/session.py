"""Follows a file as Mathematica would evaluate it, without any effect outside itself.

Arithmetic, lists, loops, definitions and rules are followed exactly. A function that changes
nothing may give an opaque value, which can be stored, printed or saved, but cannot go into an
integral. Where it is not known whether code runs, each name that it assigns becomes opaque.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from smallq import limits
from smallq.reading.wolfram import functions
from smallq.reading.wolfram.patterns import (
    PatternMatcher,
    UndecidedPatternError,
    has_pattern,
    is_general,
    spliced,
)
from smallq.reading.wolfram.syntax import NULL, Symbol, WolframCall, WolframExpression, call
from smallq.reading.wolfram.values import (
    ARITHMETIC,
    OPAQUE,
    TRUE,
    Arguments,
    NotFollowedError,
    arithmetic,
    head_name,
    is_literal,
    items_of,
    listed,
    opaque,
    whole,
)
from smallq.runtime.errors import InputError

Handler = Callable[[Arguments], WolframExpression]

MOST_STEPS = 1_000_000
_INERT = ("List", "Rule", "Sequence", "Span", "Alternatives", "Optional", OPAQUE)
_HELD = ("Function", "Slot", "Pattern", "PatternTest", "Condition")
_PROTECTED = ("C", "D", "E", "I", "N", "O", "Pi", "Null", "True", "False", "Infinity")
_UPDATES = {"AddTo": "Plus", "TimesBy": "Times", "DivideBy": "Divide", "AppendTo": "Append"}
# Each of Mathematica's own names that can change anything starts with a capital and a small letter.
_BUILT_IN = re.compile(r"[A-Z][a-z][A-Za-z]*|[CDNO]")
_WITHOUT_EFFECT = """
    Abs AbsoluteTime Append Association Ceiling Chop Coefficient CoefficientList Collect Column
    Complement Conjugate ConstantArray Cos D DateString DeleteDuplicates Denominator Dimensions
    DirectoryName DirectoryQ Dot Drop Environment Equal Evaluate EvenQ Exp Expand ExpandFileName
    Exponent Factor Factorial FileBaseName FileExistsQ FileNameDrop FileNameJoin FileNames
    FileNameTake First Flatten Floor FreeQ FullForm FullSimplify Gamma Greater GreaterEqual Grid
    Identity Im InputForm IntegerQ Join Keys Last Length Less LessEqual ListQ Log MatrixForm Max
    MaxMemoryUsed MemberQ MemoryInUse Min Mod Most N Normal Not NumberForm NumberQ Numerator O OddQ
    ParentDirectory Part PolyLog Precision Prepend Range Rationalize Re Rest Reverse Round Row SameQ
    ScientificForm Series SeriesCoefficient SessionTime SetPrecision Simplify Sin StringJoin
    StringMatchQ StringQ StringReplace StringRiffle Style Symbol TableForm Take TimeUsed Together
    ToString Total Transpose TrueQ Tuples Unequal Union UnsameQ Values Zeta
""".split()  # noqa: SIM905


class Session:
    """A session has the values and definitions of a file.

    Attributes:
        handlers: Further functions, which get their arguments evaluated.
        holding: Those that get them as they stand.
        is_certain: Whether it is known that the code at hand runs.
    """

    def __init__(self, constants: Mapping[str, WolframExpression]) -> None:
        self.handlers: dict[str, Handler] = {}
        self.holding: dict[str, Handler] = {}
        self.values, self.is_certain = dict(constants), True
        self.matcher = PatternMatcher(self._holds, self.spend)
        self._entries: dict[str, dict[str, WolframExpression]] = {}
        self._definitions: dict[str, dict[str, tuple[WolframCall, WolframExpression]]] = {}
        self._steps = self._depth = 0

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MOST_STEPS:
            raise InputError(f"following the file takes more than {MOST_STEPS} steps")

    @contextmanager
    def uncertain(self) -> Iterator[None]:
        """Within this, code may run any number of times, or never."""
        before, self.is_certain = self.is_certain, False
        try:
            yield
        finally:
            self.is_certain = before

    def entries(self, name: str) -> list[str]:
        """Return the texts that a name has been given values for, as in name["key"] = 1."""
        return [x[2:-2] for x in self._entries.get(name, {}) if x.startswith("['")]

    def bodies(self, name: str) -> list[WolframExpression]:
        """Return all that a name may stand for."""
        defined = (right for _, right in self._definitions.get(name, {}).values())
        own = [self.values[name]] if name in self.values else []
        return [*own, *self._entries.get(name, {}).values(), *defined]

    def forget(self, is_meant: Callable[[str], object]) -> None:
        if not self.is_certain:
            raise NotFollowedError("smallq cannot tell whether names are cleared")
        for table in (self.values, self._entries, self._definitions):
            for name in [x for x in table if x[0] != "$" and is_meant(x)]:
                del table[name]

    def evaluated(self, expression: WolframExpression) -> WolframExpression:
        self.spend(1)
        if not isinstance(expression, Symbol | WolframCall):
            return expression
        self._depth += 1
        try:
            if self._depth > limits.NESTING:
                raise InputError("a value depends on itself, or is nested past the limit")
            if isinstance(expression, WolframCall):
                return self._of_call(expression)
            if (value := self.values.get(expression.name, expression)) != expression:
                return self.evaluated(value)
            return opaque() if expression.name.startswith("$") else expression
        finally:
            self._depth -= 1

    def _holds(self, condition: WolframExpression) -> bool:
        if not isinstance(value := self.evaluated(condition), Symbol):
            raise UndecidedPatternError
        return value == TRUE

    def _of_call(self, expression: WolframCall) -> WolframExpression:
        head, held = self.evaluated(expression.head), expression.arguments
        name = head.name if isinstance(head, Symbol) else ""
        if (found := self._of_held(name, held)) is not None:
            return found
        arguments = spliced([self.evaluated(x) for x in held])
        if name in self.handlers:
            return self.handlers[name](arguments)
        if name in ARITHMETIC:
            return arithmetic(name, arguments)
        if name in _WITHOUT_EFFECT:
            found = functions.value_of(name, arguments, self.spend)
            return opaque() if found is None else self.evaluated(found)
        if isinstance(head, WolframCall) and head.name == "Function":
            return self._of_function(head.arguments, arguments)
        if name in _INERT:
            is_dropped = name == "List" and Symbol("Nothing") in arguments
            return call(name, *(x for x in arguments if not is_dropped or x != Symbol("Nothing")))
        if (found := self._by_definition(name, arguments)) is not None:
            return self.holding["(body)"]([found])
        if name and not (_BUILT_IN.fullmatch(name) and not self.bodies(name)):
            return call(name, *arguments)
        raise NotFollowedError(f"smallq does not follow {name or 'such a call'}")

    def _of_held(self, name: str, held: Arguments) -> WolframExpression | None:
        """Return the value of a call that does not simply evaluate all its arguments first."""
        match name, held:
            case "CompoundExpression", [_, *_]:
                return [self.evaluated(x) for x in held][-1]
            case "Set", [target, value]:
                return self.assign(target, self.evaluated(value))
            case "SetDelayed", [target, value]:
                self.assign(target, value)
                return NULL
            case "RuleDelayed", [left, right]:
                return call(name, self.evaluated(left), right)
            case _, [target, value] if name in _UPDATES:
                return self.evaluated(call("Set", target, call(_UPDATES[name], target, value)))
            case "SubtractFrom", [target, value]:
                return self.evaluated(call("AddTo", target, call("Minus", value)))
            case "Increment" | "Decrement", [target]:
                update = "AddTo" if name == "Increment" else "SubtractFrom"
                self.evaluated(call(update, target, call("Times")))
                return opaque()  # The grammar does not tell i++ from ++i.
        if name in self.holding:
            return self.holding[name](held)
        return call(name, *held) if name in _HELD else None

    def _of_function(self, parts: Arguments, arguments: Arguments) -> WolframExpression:
        if len(parts) == 1:
            slots = {f"#{n}": x for n, x in enumerate(arguments, start=1)}
            slots |= {"#": slots.get("#1", opaque()), "##": call("Sequence", *arguments)}
            return self.evaluated(self.matcher.substituted(parts[0], slots))
        names = [x.name for x in items_of(parts[0]) or parts[:1] if isinstance(x, Symbol)]
        if len(parts) > 2 or not 0 < len(names) <= len(arguments):
            raise NotFollowedError("a Function lacks its arguments")
        bindings = dict(zip(names, arguments, strict=False))
        return self.evaluated(self.matcher.substituted(parts[1], bindings))

    def _by_definition(self, name: str, arguments: Arguments) -> WolframExpression | None:
        """Mathematica tries a definition without patterns first, and a general one last."""
        if entries := self._entries.get(name):
            if not all(map(is_literal, arguments)):
                raise UndecidedPatternError
            if (key := repr(list(arguments))) in entries:
                return entries[key]
        fitting, given = [], call(name, *arguments)
        for left, right in self._definitions.get(name, {}).values():
            if (found := self.matcher.applied(left, right, given)) is not None:
                is_last = head_name(right) != "Condition" and is_general(left)
                fitting.append((is_last, found))
        best = [found for is_last, found in fitting if not is_last] or [x for _, x in fitting]
        if len(best) > 1:
            raise NotFollowedError(f"several definitions of {name} fit")
        return best[0] if best else None

    def assign(self, target: WolframExpression, value: WolframExpression) -> WolframExpression:
        stored = value if self.is_certain else opaque()
        match target:
            case Symbol(name):
                self.values[self._free(name)] = stored
            case WolframCall(Symbol("List"), targets):
                parts = [value] * len(targets) if head_name(value) == OPAQUE else items_of(value)
                if parts is None or len(parts) != len(targets):
                    raise InputError("the two sides of an assignment are not lists of one length")
                for one, part in zip(targets, parts, strict=True):
                    self.assign(one, part)
            case WolframCall(Symbol("Part"), [whole_list, *places]):
                self._assign_part(whole_list, [*map(self.evaluated, places)], value)
            case WolframCall(Symbol("Condition"), [left, test]):
                self.assign(left, call("Condition", value, test))
            case WolframCall(Symbol(name), held):
                self._define(self._free(name), [*map(self.evaluated, held)], value)
            case _:
                raise NotFollowedError("smallq does not follow such an assignment")
        return value

    def _free(self, name: str) -> str:
        if name in (*_PROTECTED, *_WITHOUT_EFFECT, *_INERT, *self.handlers, *self.holding):
            raise InputError(f"{name} is protected in Mathematica, and cannot be given a value")
        return name

    def _assign_part(
        self,
        target: WolframExpression,
        places: Sequence[WolframExpression],
        value: WolframExpression,
    ) -> None:
        def changed(old: WolframExpression, rest: Arguments) -> WolframExpression:
            if not rest:
                return value
            items, n = list(items_of(old) or ()), whole(rest[0])
            if not n or abs(n) > len(items):
                return opaque()
            items[n - (n > 0)] = changed(items[n - (n > 0)], rest[1:])
            return listed(items)

        self.assign(target, changed(self.evaluated(target), places))

    def _define(self, name: str, arguments: Arguments, value: WolframExpression) -> None:
        left = call(name, *arguments)
        if has_pattern(left) or head_name(value) == "Condition":
            if not self.is_certain:
                raise NotFollowedError(f"smallq cannot tell whether {name} is defined")
            condition = value.arguments[1:] if isinstance(value, WolframCall) else ()
            key = repr([left, condition if head_name(value) == "Condition" else ()])
            self._definitions.setdefault(name, {})[key] = left, value
        elif all(map(is_literal, arguments)):
            stored = value if self.is_certain else opaque()
            self._entries.setdefault(name, {})[repr(list(arguments))] = stored
        else:  # It is not known which entry this is, so none is known any more.
            self.values[name] = call("Function", opaque())
