"""From the statements of an AMFlow file to the integrals that it asks for.

Literal values may be given to names and to `AMFlowInfo`, and `SolveIntegrals` takes what they are
at that place. Statements that only load AMFlow, tune it or write files are passed over.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from smallq import limits
from smallq.diagrams.obstacles import Obstacle, refusal
from smallq.reading.amflow.statements import (
    Statement,
    Tokens,
    arguments,
    inside,
    is_number,
    is_word,
    split,
    statements,
)
from smallq.reading.diagram import Diagram, from_source
from smallq.reading.text import excerpt, located, suggestion
from smallq.rewrite.errors import InputError, UnsupportedError

_NEEDED = ("Family", "Loop", "Leg", "Propagator")
_KEYS = (*_NEEDED, "Conservation", "Replacement", "Numeric", "NThread", "Cut", "Prescription")
_SETTINGS = ("SetReductionOptions", "SetReducerOptions", "SetAMFOptions")
_OUTPUT = ("Put", "Print", "Export", "SetDirectory")
_PATHS = {"FileNameJoin", "DirectoryName", "NotebookDirectory", "Directory", "$InputFileName"}
_OPERATORS = {*"+-*/^(){}[],", "->", ":>"}
_HEADS = ("j", "Sqrt")
_MOST_TOKENS = 100_000
# smallq keeps this name for the dimension.
_RENAMED = {"I": "1i", "d": "d_amflow"}


class Job(NamedTuple):
    """One call of `SolveIntegrals`. Its `order` counts from eps^(-2 loops)."""

    integrals: dict[str, Diagram]
    digits: int
    order: int


def jobs_in(text: str, values: Mapping[str, str]) -> list[Job]:
    """`values` override those under "Numeric"."""
    listed, reader = list(statements(text)), _Reader(values)
    obstacles = [x for statement in listed for x in _beyond_smallq(statement)]
    for line, tokens in listed:
        if arguments(tokens, "Quit", "Exit") is not None:
            break
        try:
            with located(f"line {line}"):
                reader.read(tokens)
        except UnsupportedError as error:
            raise refusal([Obstacle(str(error)), *obstacles]) from None
    if obstacles:
        raise refusal(obstacles)
    if not reader.jobs:
        raise InputError("the file has no call of SolveIntegrals")
    return reader.jobs


def _beyond_smallq(statement: Statement) -> Iterator[Obstacle]:
    """Wherever it stands, also within a program."""
    line, text = statement.line, "".join(statement.tokens)
    if re.search(r'AMFlowInfo\["Cut"\]=(?!\{(0,?)*\})', text):
        yield Obstacle(f'line {line}: "Cut" asks for a phase-space integral, which smallq lacks')
    if re.search(r'AMFlowInfo\["Prescription"\]=(?!\{(1,?)*\})', text):
        yield Obstacle(
            f'line {line}: "Prescription" is not 1 for each loop, but smallq has only +i0'
        )
    if "SolveIntegralsGaugeLink" in statement.tokens:
        yield Obstacle(
            f"line {line}: SolveIntegralsGaugeLink is for linear propagators, which smallq lacks"
        )


class _Reader:
    def __init__(self, values: Mapping[str, str]) -> None:
        self.jobs: list[Job] = []
        self._values, self._dimension = values, "4"
        self._names: dict[str, Tokens] = {}
        self._info: dict[str, Tokens] = {}
        # Names of paths and of results, which only the output may use.
        self._opaque: set[str] = set()

    def read(self, tokens: Tokens) -> None:
        target, *rest = split(tokens, "=")
        if (call := arguments(rest[0] if rest else target, "SolveIntegrals")) and not rest[1:]:
            self.jobs.append(self._job([*map(self._literal, call)]))
            self._opaque |= set(target[:1] if rest else ())
        elif "SolveIntegrals" in tokens or "AMFlowInfo" in tokens[1:] or rest[1:]:
            raise _program(tokens)
        elif rest:
            self._assign(target, rest[0], tokens)
        elif (options := arguments(tokens, *_SETTINGS)) is not None:
            self._set_options(options)
        elif not _is_passed_over(tokens):
            raise _program(tokens)

    def _assign(self, target: Tokens, value: Tokens, whole: Tokens) -> None:
        if key := arguments(target, "AMFlowInfo"):
            if (name := "".join(key[0]).strip('"')) not in _KEYS:
                raise InputError(f"AMFlowInfo has no key {name!r}{suggestion(name, _KEYS)}")
            self._info[name] = self._literal(value, whole)
        elif len(target) > 1 or not is_word(target[0]):
            raise _program(whole)
        elif _PATHS & set(value) or (len(value) == 1 and value[0].startswith('"')):
            self._opaque.add(target[0])
        else:
            self._names[target[0]] = self._literal(value, whole)
            self._opaque.discard(target[0])

    def _set_options(self, options: Sequence[Tokens]) -> None:
        """Of all these, only the dimension changes a result."""
        for option in options:
            for rule in inside(option, "{") or [option]:
                name, *value = split(rule, "->", ":>")
                if len(value) != 1 or not name[0].startswith('"'):
                    raise _program(rule)
                if name[0] == '"D0"':
                    self._dimension = _text(self._literal(value[0]))

    def _literal(self, tokens: Tokens, whole: Tokens = ()) -> Tokens:
        """With the values of its names put in."""
        found: list[str] = []
        for before, token in zip(["", *tokens], tokens, strict=False):
            is_known = is_word(token) or is_number(token) or token in _OPERATORS
            if not is_known or token in self._opaque or (token == "[" and before not in _HEADS):
                raise _program(whole or tokens)
            value = self._names.get(token, [token])
            is_bare = len(value) == 1 or value[0] in ("{", "j")
            found += value if is_bare else ["(", *value, ")"]
            if len(found) > _MOST_TOKENS:
                raise InputError(f"a value has more than {_MOST_TOKENS} parts")
        return found

    def _list(self, key: str) -> list[Tokens]:
        if (items := inside(self._literal(self._info.get(key, ["{", "}"])), "{")) is None:
            raise InputError(f'AMFlowInfo["{key}"] must be a list')
        return items

    def _rules(self, key: str) -> list[list[str]]:
        rules = [split(item, "->", ":>") for item in self._list(key)]
        if any(len(sides) != 2 for sides in rules):
            raise InputError(f'AMFlowInfo["{key}"] must be a list of rules such as s -> 1')
        return [[*map(_text, sides)] for sides in rules]

    def _job(self, call: Sequence[Tokens]) -> Job:
        if missing := [key for key in _NEEDED if key not in self._info]:
            raise InputError(f'AMFlowInfo["{missing[0]}"] has no value yet')
        if len(call) != 3 or (targets := inside(call[0], "{")) is None or not targets:
            raise InputError("SolveIntegrals takes a list of integrals, the digits and the order")
        keys, integrals = self._family(), {}
        for target in targets:
            family, *indices = map(_text, arguments(target, "j") or [[]])
            if family != _text(self._info["Family"]):
                raise InputError(f"{excerpt(''.join(target))} is no integral j[...] of the family")
            with located(name := f"j[{','.join([family, *indices])}]"):
                integrals[name] = from_source({**keys, "powers": indices}, self._values)
        digits = limits.whole("the digits", _whole(call[1]), 1, limits.DIGITS)
        return Job(integrals, digits, limits.whole("the order", _whole(call[2]), 0, limits.ORDER))

    def _family(self) -> dict[str, object]:
        """The keys of a diagram file, but for `powers`."""
        lines, kinematics = [*map(_text, self._list("Propagator"))], self._rules("Replacement")
        numeric = {rule[0]: rule[1] for rule in reversed(self._rules("Numeric"))}
        texts = (*lines, *(side for rule in kinematics for side in rule))
        used = {"eps", *(word for text in texts for word in re.findall(r"\w+", text))}
        return {
            "loop_momenta": [*map(_text, self._list("Loop"))],
            "external_momenta": [*map(_text, self._list("Leg"))],
            "conservation": [" = ".join(rule) for rule in self._rules("Conservation")],
            "kinematics": kinematics,
            "propagators": lines,
            "values": {name: value for name, value in numeric.items() if name in used},
            "dimensionality": f"({self._dimension}) - 2*eps",
        }


def _is_passed_over(tokens: Tokens) -> bool:
    is_loading = tokens[0] == "<<" or arguments(tokens, "Get", "Needs") is not None
    if is_loading:
        return any("AMFlow" in token for token in tokens)
    is_output = arguments(tokens, *_OUTPUT) is not None or len(split(tokens, ">>", ">>>")) == 2
    return is_output and "=" not in tokens


def _program(tokens: Tokens) -> UnsupportedError:
    return UnsupportedError(
        f"{excerpt(' '.join(tokens))} is a program, not an assignment, and smallq runs none"
    )


def _whole(tokens: Tokens) -> int | None:
    return int(tokens[0]) if len(tokens) == 1 and re.fullmatch("[0-9]{1,9}", tokens[0]) else None


def _text(tokens: Tokens) -> str:
    """In smallq's syntax, with a * wherever Mathematica multiplies without one."""
    found = []
    for before, token in zip(["(", *tokens], tokens, strict=False):
        ends = is_word(before) or is_number(before) or before in (")", "]")
        if ends and (is_word(token) or is_number(token) or token == "("):
            found.append("*")
        if is_number(token):
            token = re.sub(r"`+[\d.]*", "", token).replace("*^", "e")
        found.append(
            {"[": "(", "]": ")"}.get(token) or _RENAMED.get(token, token).replace("$", "_")
        )
    return "".join(found)
