"""Follows assignments and evaluates expressions as Mathematica would, and runs nothing.

Arithmetic, lists and rules are followed exactly. A function that is known to change nothing gives
an opaque value, which may be stored, printed or saved, but cannot go into an integral. Any other
function is refused, since it could change the result.
"""

from collections.abc import Callable, Mapping, Sequence

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.reading.amflow.syntax import NULL, Symbol, WolframCall, WolframExpression, call
from smallq.runtime.errors import InputError

Handler = Callable[[Sequence[WolframExpression]], WolframExpression]
"""A handler takes the arguments of a call, evaluated."""

ARITHMETIC = ("Plus", "Minus", "Times", "Divide", "Power", "Sqrt")
_INERT = ("List", "Rule")
_WITHOUT_EFFECT = """
    Abs AbsoluteTime And Apply Chop Coefficient CoefficientList Collect Column DateString Directory
    DirectoryName DirectoryQ Dot Environment Equal Exp Expand ExpandFileName Factorial FileBaseName
    FileExistsQ FileNameDrop First Flatten FullForm Function Gamma Greater GreaterEqual Grid If Im
    InputForm Join Keys Last Length Less LessEqual Log Map MatrixForm N Normal Not NotebookDirectory
    NotebookFileName NumberForm Or ParentDirectory Part Pattern Re ReplaceAll Round Row SameQ Series
    SeriesCoefficient SessionTime Simplify Slot Span Table TableForm TimeUsed ToString Total Unequal
    UnsameQ Values
""".split()  # noqa: SIM905
_OUTPUT = ("Print", "Put", "PutAppend", "Export", "SetDirectory")
_PROTECTED = ("C", "D", "E", "I", "N", "O", "Pi", "Null", "True", "False", "Infinity")
_OPAQUE, _MOST_PARTS = "(opaque)", 100_000


class NotFollowedError(UnsupportedError):
    """The statement could change a result in a way that smallq does not follow."""


def opaque(ending: str = "") -> WolframCall:
    """Return a value that is not known. If it is a path, it has this ending."""
    return call(_OPAQUE, ending)


def known_ending(value: WolframExpression) -> str:
    if isinstance(value, WolframCall) and value.name == _OPAQUE:
        return str(value.arguments[0])
    return value if isinstance(value, str) else ""


def require_known(value: WolframExpression) -> WolframExpression:
    if isinstance(value, WolframCall):
        if value.name == _OPAQUE:
            raise NotFollowedError("it needs a value that only a program would give")
        for argument in value.arguments:
            require_known(argument)
    return value


class Session:
    """A session evaluates the statements of a file.

    `handlers` are the functions of a package, and `tables` its names with values by key.
    """

    def __init__(self, handlers: Mapping[str, Handler], tables: Sequence[str]) -> None:
        self._handlers, self._tables = handlers, tables
        self._values: dict[str | tuple[str, str], WolframExpression] = {}
        self._parts = self._depth = self._conditions = 0

    def run(self, statement: WolframExpression) -> WolframExpression:
        self._parts = 0
        return self._evaluated(statement)

    def entry(self, table: str, key: str) -> WolframExpression | None:
        """Return an entry of a table, as it is now.

        A name within it may have got its value only later.
        """
        stored = self._values.get((table, key))
        return None if stored is None else self._evaluated(stored)

    def _evaluated(self, expression: WolframExpression) -> WolframExpression:
        self._parts, self._depth = self._parts + 1, self._depth + 1
        try:
            if self._parts > _MOST_PARTS:
                raise InputError(f"a value has more than {_MOST_PARTS} parts")
            if self._depth > limits.NESTING:
                raise InputError("a value depends on itself, or is nested past the limit")
            if isinstance(expression, Symbol):
                return self._of_symbol(expression)
            return self._of_call(expression) if isinstance(expression, WolframCall) else expression
        finally:
            self._depth -= 1

    def _of_symbol(self, symbol: Symbol) -> WolframExpression:
        if (value := self._values.get(symbol.name, symbol)) != symbol:
            return self._evaluated(value)
        return opaque() if symbol.name.startswith("$") else symbol

    def _of_call(self, expression: WolframCall) -> WolframExpression:
        head, held = self._evaluated(expression.head), expression.arguments
        name = head.name if isinstance(head, Symbol) else ""
        match name, held:
            case "CompoundExpression", [_, *_]:
                return [*map(self._evaluated, held)][-1]
            case "Set" | "SetDelayed", [target, value]:
                return self._assign(target, self._evaluated(value) if name == "Set" else value)
            case "RuleDelayed", [left, right]:  # Its right side is evaluated when it is used.
                self._without_effect(name, [right])
                return WolframCall(head, [self._evaluated(left), right])
        is_pure_function = (
            isinstance(expression.head, WolframCall) and expression.head.name == "Function"
        )
        if name in _WITHOUT_EFFECT or is_pure_function:
            return self._without_effect(name, held)
        arguments = [*map(self._evaluated, held)]
        if name in self._handlers:
            self._require_certain(name)
            return self._handlers[name](arguments)
        return self._applied(name, arguments)

    def _applied(self, name: str, arguments: Sequence[WolframExpression]) -> WolframExpression:
        match name, arguments:
            case _, [str(key)] if name in self._tables:
                stored = self.entry(name, key)
                return opaque() if stored is None else stored
            case "StringJoin", [*_, last]:
                is_known = all(isinstance(x, str) for x in arguments)
                return "".join(map(str, arguments)) if is_known else opaque(known_ending(last))
            case "FileNameJoin", [WolframCall(Symbol("List"), [*_, last])]:
                return opaque(f"/{last}" if isinstance(last, str) else known_ending(last))
            case "Plus" | "Times", [only]:
                return only
            case "Timing" | "AbsoluteTiming", [value]:
                return call("List", opaque(), value)
        if name in ARITHMETIC:
            return _threaded(name, arguments)
        if name in _OUTPUT:
            return NULL if name != "Export" else opaque()
        # The names of all of Mathematica's own functions start with a capital.
        if name in (*_INERT, _OPAQUE) or name[:1].islower():
            return call(name, *arguments)
        raise NotFollowedError(f"smallq does not follow {name or 'such a call'}")

    def _without_effect(self, name: str, held: Sequence[WolframExpression]) -> WolframExpression:
        """Return the value of a call that is passed over.

        Its arguments may be evaluated any number of times, so they must change nothing.
        """
        self._conditions += 1
        try:
            for argument in held:
                self._evaluated(argument)
            if name in ("Map", "Apply") and held:
                self._evaluated(WolframCall(held[0], [opaque()]))
        finally:
            self._conditions -= 1
        return opaque()

    def _require_certain(self, what: str) -> None:
        if self._conditions:
            raise NotFollowedError(f"smallq does not follow {what} within another function")

    def _assign(self, target: WolframExpression, value: WolframExpression) -> WolframExpression:
        self._require_certain("an assignment")
        match target:
            case Symbol(name) if name not in (*_PROTECTED, *_WITHOUT_EFFECT, *self._handlers):
                self._values[name] = value
            case WolframCall(Symbol(name), [key]) if name in self._tables:
                if not isinstance(text := self._evaluated(key), str):
                    raise InputError(f"a key of {name} is a text in quotes")
                self._values[name, text] = value
                self._handlers[f"{name}="]([text, value])
            case WolframCall(Symbol("List"), names) if _is_list(value, len(names)):
                assert isinstance(value, WolframCall)
                for name_part, part in zip(names, value.arguments, strict=True):
                    self._assign(name_part, part)
            case Symbol(name):
                raise InputError(f"{name} is protected in Mathematica, and cannot be given a value")
            case _:
                raise NotFollowedError("smallq follows only an assignment to a name")
        return value


def _is_list(value: WolframExpression, length: int) -> bool:
    return (
        isinstance(value, WolframCall) and value.name == "List" and len(value.arguments) == length
    )


def _threaded(name: str, arguments: Sequence[WolframExpression]) -> WolframExpression:
    """Thread arithmetic over the entries of lists, so that {0, 0} + 1 is {0 + 1, 0 + 1}."""
    lists = [x for x in arguments if isinstance(x, WolframCall) and x.name == "List"]
    if not lists:
        return call(name, *arguments)
    length = len(lists[0].arguments)
    if not all(_is_list(x, length) for x in lists):
        raise InputError("lists of different lengths are combined")
    columns = (
        x.arguments if isinstance(x, WolframCall) and x.name == "List" else [x] * length
        for x in arguments
    )
    return call("List", *(_threaded(name, row) for row in zip(*columns, strict=True)))
