"""From the statements of an AMFlow file to the integrals that it asks for.

`SolveIntegrals` takes the values that `AMFlowInfo` has at its place. The keys and the options are
those of AMFlow 1.2.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.reading.amflow.session import (
    NotFollowedError,
    Session,
    known_ending,
    opaque,
    require_known,
)
from smallq.reading.amflow.syntax import (
    NULL,
    Symbol,
    WolframCall,
    WolframExpression,
    call,
    statements,
)
from smallq.reading.diagram import Diagram, from_source
from smallq.reading.points import real_number
from smallq.reading.text import excerpt, located, suggestion
from smallq.runtime.errors import InputError

_INFO, _NEEDED = "AMFlowInfo", ("Family", "Loop", "Leg", "Propagator")
_KEYS = (*_NEEDED, "Conservation", "Replacement", "Numeric", "NThread", "Cut", "Prescription")
_PACKAGE = re.compile(r"(.*[/\\])?AMFlow\.(m|wl)|AMFlow`")
_CONSTANTS = ("Pi", "E", "EulerGamma", "Degree", "Catalan", "GoldenRatio", "Infinity", "Null")
# smallq keeps this name for the dimension.
_RENAMED = {"I": "1i", "d": "d_amflow"}
_SIGNS = {"Plus": "+", "Times": "*", "Divide": "/", "Power": "^"}


class AmflowJob(NamedTuple):
    """A job is one call of `SolveIntegrals`. Its `order` counts from eps^(-2 loops)."""

    line: int
    integrals: dict[str, Diagram]
    digits: int
    order: int


class _QuitError(Exception):
    """The file ends here."""


def jobs_in(text: str, values: Mapping[str, str]) -> list[AmflowJob]:
    """Return the jobs in an input file of AMFlow.

    `values` override those under "Numeric".
    """
    reader = _Reader(values)
    for line, source, expression in statements(text):
        try:
            with located(f"line {line}"):
                reader.read(line, source, expression)
        except _QuitError:
            break
    if not reader.jobs:
        raise InputError("the file has no call of SolveIntegrals")
    return reader.jobs


class _Reader:
    def __init__(self, values: Mapping[str, str]) -> None:
        self.jobs: list[AmflowJob] = []
        self._values, self._dimension, self._line = values, "4", 0
        self._lines: dict[str, int] = {}
        handlers = {
            f"{_INFO}=": self._note_key,
            "SolveIntegrals": self._solve,
            "SolveIntegralsGaugeLink": _gauge_link,
            "SetAMFOptions": self._set_options,
            **dict.fromkeys(("SetReductionOptions", "SetReducerOptions"), _pass_options),
            **dict.fromkeys(("Get", "Needs"), self._load),
            **dict.fromkeys(("Quit", "Exit"), _quit),
        }
        self._session = Session(handlers, [_INFO])

    def read(self, line: int, source: str, statement: WolframExpression) -> None:
        self._line = line
        try:
            if self._session.run(statement) in (Symbol("Quit"), Symbol("Exit")):
                raise _QuitError
        except NotFollowedError as error:
            raise UnsupportedError(f"{excerpt(source)} is a program: {error}") from None

    def _load(self, arguments: Sequence[WolframExpression]) -> WolframExpression:
        if not (arguments and _PACKAGE.fullmatch(known_ending(arguments[0]))):
            raise NotFollowedError("smallq reads no other file, and passes over only AMFlow itself")
        if self._dimension != "4":
            raise NotFollowedError("loading AMFlow again may undo its options")
        return NULL

    def _note_key(self, arguments: Sequence[WolframExpression]) -> WolframExpression:
        key, value = arguments
        if key not in _KEYS:
            raise InputError(f"AMFlowInfo has no key {key!r}{suggestion(str(key), _KEYS)}")
        if key != "NThread":
            require_known(value)
        self._lines[str(key)] = self._line
        return NULL

    def _set_options(self, arguments: Sequence[WolframExpression]) -> WolframExpression:
        """Take AMFlow's options.

        Of all these, only the dimension changes a result. The first rule for it counts.
        """
        for name, value in reversed(_options(arguments)):
            if name == "D0":
                self._dimension = _text(self._session.run(value))
        return NULL

    def _list(self, key: str) -> Sequence[WolframExpression]:
        match self._session.entry(_INFO, key) or call("List"):
            case WolframCall(Symbol("List"), items):
                return items
        raise InputError(f'AMFlowInfo["{key}"] must be a list')

    def _rules(self, key: str) -> list[list[str]]:
        """Return the replacement rules under a key.

        A delayed rule is evaluated now, since it is used now.
        """
        found = []
        for rule in self._list(key):
            match rule:
                case WolframCall(Symbol("Rule" | "RuleDelayed"), [left, right]):
                    found.append([_text(left), _text(self._session.run(right))])
                case _:
                    raise InputError(f'AMFlowInfo["{key}"] must be a list of rules such as s -> 1')
        return found

    def _solve(self, arguments: Sequence[WolframExpression]) -> WolframExpression:
        if missing := [key for key in _NEEDED if key not in self._lines]:
            raise InputError(f'AMFlowInfo["{missing[0]}"] has no value yet')
        self._require_plain_lines()
        match [*map(require_known, arguments)]:
            case [WolframCall(Symbol("List"), [_, *_] as targets), digits, order]:
                integrals = dict(map(partial(self._integral, self._family()), targets))
            case _:
                raise InputError(
                    "SolveIntegrals takes a list of integrals, the digits and the order"
                )
        wanted = _whole("the digits", digits, 1, limits.DIGITS)
        reach = _whole("the order", order, 0, limits.ORDER)
        self.jobs.append(AmflowJob(self._line, integrals, wanted, reach))
        return opaque()

    def _require_plain_lines(self) -> None:
        for key, usual, problem in [
            ("Cut", 0, "asks for a phase-space integral, which needs a diagram file"),
            ("Prescription", 1, "is not 1 for each loop, which needs a diagram file"),
        ]:
            if any(real_number(_text(x), {}) != usual for x in self._list(key)):
                raise UnsupportedError(f'"{key}" of line {self._lines[key]} {problem}')

    def _integral(
        self, keys: Mapping[str, object], target: WolframExpression
    ) -> tuple[str, Diagram]:
        family, count = self._session.entry(_INFO, "Family"), len(self._list("Propagator"))
        match target:
            case WolframCall(Symbol("j"), [head, *indices]) if (
                head == family and len(indices) == count
            ):
                powers = [_whole("an index", x, -limits.EXPONENT, limits.EXPONENT) for x in indices]
            case _:
                raise InputError(
                    f"a target is no integral j[...] of the family, with its {count} indices"
                )
        shown = [head if isinstance(head, str) else _text(head), *map(str, powers)]
        with located(name := f"j[{','.join(shown)}]"):
            return name, from_source({**keys, "powers": powers}, self._values)

    def _family(self) -> dict[str, object]:
        """Return the keys of a diagram file, but for `powers`."""
        lines, kinematics = [*map(_text, self._list("Propagator"))], self._rules("Replacement")
        numeric = {rule[0]: rule[1] for rule in reversed(self._rules("Numeric"))}
        if stray := [name for name in numeric if not name.removesuffix("^2").isidentifier()]:
            raise InputError(
                f'"Numeric" gives a value to {excerpt(stray[0])}, which is no name; was that name '
                "assigned a value before?"
            )
        texts = (*lines, *(side for rule in kinematics for side in rule))
        used = {"eps", *(word for text in texts for word in re.findall(r"\w+", text))}
        return {
            "loop_momenta": [*map(_text, self._list("Loop"))],
            "external_momenta": [*map(_text, self._list("Leg"))],
            "conservation": [" = ".join(rule) for rule in self._rules("Conservation")],
            "kinematics": kinematics,
            "propagators": lines,
            "values": {x: value for x, value in numeric.items() if x.removesuffix("^2") in used},
            "dimensionality": f"({self._dimension}) - 2*eps",
        }


def _quit(_: Sequence[WolframExpression]) -> WolframExpression:
    raise _QuitError


def _gauge_link(_: Sequence[WolframExpression]) -> WolframExpression:
    raise UnsupportedError("SolveIntegralsGaugeLink is not read; SolveIntegrals takes linear lines")


def _pass_options(arguments: Sequence[WolframExpression]) -> WolframExpression:
    _options(arguments)
    return NULL


def _options(arguments: Sequence[WolframExpression]) -> list[tuple[str, WolframExpression]]:
    found = []
    for option in arguments:
        match option:
            case WolframCall(Symbol("List"), items):
                found += _options(items)
            case WolframCall(Symbol("Rule" | "RuleDelayed"), [str(name), value]):
                found.append((name, value))
            case _:
                raise InputError('an option is a rule such as "D0" -> 4')
    return found


def _whole(name: str, value: WolframExpression, lowest: int, highest: int) -> int:
    with located(name):
        number = real_number(_text(value), {})
    return limits.whole(name, int(number) if number.q == 1 else None, lowest, highest)


def _text(expression: WolframExpression) -> str:
    """Return an expression in smallq's syntax."""
    match require_known(expression):
        case fmpq() as number:
            return str(number) if number.q == 1 else f"({number})"
        case Symbol(name) if name in _CONSTANTS or "`" in name:
            raise UnsupportedError(f"{name} is no rational number, and no plain name")
        case Symbol(name):
            return _RENAMED.get(name, name).replace("$", "_")
        case WolframCall(Symbol("Minus"), [operand]):
            return f"-{_operand(operand)}"
        case WolframCall(Symbol("Sqrt"), [square]):
            return f"Sqrt({_text(square)})"
        case WolframCall(Symbol("Plus"), terms):
            return "+".join(map(_text, terms)).replace("+-", "-")
        case WolframCall(Symbol(name), operands) if name in _SIGNS:
            return _SIGNS[name].join(map(_operand, operands))
    raise InputError("only numbers, names and arithmetic can stand in an integral")


def _operand(expression: WolframExpression) -> str:
    return f"({_text(expression)})" if isinstance(expression, WolframCall) else _text(expression)
