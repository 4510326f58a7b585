"""From the statements of an AMFlow file to the integrals that it asks for.

`SolveIntegrals` takes the values that `AMFlowInfo` has at its place. The keys and the options are
those of AMFlow 1.2.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from smallq import limits
from smallq.reading.diagram import Diagram, from_source
from smallq.reading.text import excerpt, located, suggestion
from smallq.reading.wolfram.script import Script
from smallq.reading.wolfram.syntax import NULL, Symbol, WolframCall, WolframExpression, call
from smallq.reading.wolfram.texts import list_of, rule_texts, text_of, value_text, whole_within
from smallq.reading.wolfram.values import Arguments, NotFollowedError, opaque, require_known
from smallq.runtime.errors import InputError

_INFO, _NEEDED = "AMFlowInfo", ("Family", "Loop", "Leg", "Propagator")
_KEYS = (*_NEEDED, "Conservation", "Replacement", "Numeric", "NThread", "Cut", "Prescription")
_PACKAGE = re.compile(r"(.*[/\\])?AMFlow\.(m|wl)|AMFlow`")
_SOLVERS = ("SolveIntegrals", "SolveIntegralsGaugeLink")
_HOUSEKEEPING = (
    "SetReductionOptions",
    "SetReducerOptions",
    "AMFInitialize",
    "GenerateNumericalConfig",
)
_DIGITS_AT_ONE_EPS, _STEPS_AN_INTEGRAL = 20, 100


class AmflowJob(NamedTuple):
    """A job is one call of `SolveIntegrals`. Its `order` counts from eps^(-2 loops).

    `point` has the value of each name under "Numeric" that its integrals hold.
    """

    line: int
    integrals: dict[str, Diagram]
    digits: int
    order: int
    point: dict[str, str]


class AmflowInput(NamedTuple):
    jobs: list[AmflowJob]
    passed_over: list[int]


def read_amflow(path: Path, values: Mapping[str, str]) -> AmflowInput:
    """`values` override those under "Numeric"."""
    reader = _AmflowReader(path, values)
    reader.script.follow()
    if not reader.jobs:
        raise InputError("the file has no call of SolveIntegrals")
    return AmflowInput(reader.jobs, sorted(reader.script.passed_over))


class _AmflowReader:
    def __init__(self, path: Path, values: Mapping[str, str]) -> None:
        self.jobs: list[AmflowJob] = []
        self._values, self._dimension = values, "4"
        self.script = Script(path, _PACKAGE, (*_SOLVERS, "BlackBoxAMFlow"), self._load)
        self._session = self.script.session
        self._session.handlers |= {
            **dict.fromkeys(_SOLVERS, self._solve),
            **dict.fromkeys(_HOUSEKEEPING, self.script.pass_over),
            "BlackBoxAMFlow": self._solve_at_each_eps,
            "SetAMFOptions": self._set_options,
        }

    def _load(self, arguments: Arguments) -> WolframExpression:
        if self._dimension != "4":
            raise NotFollowedError("loading AMFlow again may undo its options")
        return self.script.pass_over(arguments)

    def _set_options(self, arguments: Arguments) -> WolframExpression:
        """Of all of AMFlow's options only the dimension changes a result. Its first rule counts."""
        dimensions = [value for name, value in _options(arguments) if name == "D0"]
        if not dimensions:
            return self.script.pass_over(arguments)
        self._require_certain("SetAMFOptions")
        self._dimension = text_of(self._session.evaluated(dimensions[0]))
        return NULL

    def _require_certain(self, name: str) -> None:
        if not self._session.is_certain:
            raise NotFollowedError(f"smallq cannot tell whether, or how often, {name} is called")

    def _entry(self, key: str) -> WolframExpression:
        is_set = key in self._session.entries(_INFO) or _INFO in self._session.values
        return self._session.evaluated(call(_INFO, key) if is_set else call("List"))

    def _list(self, key: str) -> Arguments:
        return list_of(self._entry(key), f'{_INFO}["{key}"]')

    def _rules(self, key: str) -> list[list[str]]:
        return rule_texts(self._session, self._entry(key), f'{_INFO}["{key}"]')

    def _solve(self, arguments: Arguments) -> WolframExpression:
        if len(arguments) != 3:
            raise InputError("SolveIntegrals takes a list of integrals, the digits and the order")
        digits = whole_within("the digits", arguments[1], 1, limits.DIGITS)
        self._add_job(
            arguments[0], digits, whole_within("the order", arguments[2], 0, limits.ORDER)
        )
        return opaque()

    def _solve_at_each_eps(self, arguments: Arguments) -> WolframExpression:
        if len(arguments) != 2:
            raise InputError("BlackBoxAMFlow takes a list of integrals, and one of values for eps")
        if self._dimension != "4":
            raise NotFollowedError('smallq does not follow BlackBoxAMFlow with the option "D0"')
        for eps in list_of(arguments[1], "the values of eps"):
            self._add_job(arguments[0], _DIGITS_AT_ONE_EPS, 0, value_text(eps))
        return opaque()

    def _add_job(self, targets: WolframExpression, digits: int, order: int, eps: str = "") -> None:
        self._require_certain("SolveIntegrals")
        known = self._session.entries(_INFO)
        if unknown := [key for key in known if key not in _KEYS]:
            raise InputError(f"{_INFO} has no key {unknown[0]!r}{suggestion(unknown[0], _KEYS)}")
        if missing := [key for key in _NEEDED if key not in known]:
            raise InputError(f'{_INFO}["{missing[0]}"] has no value yet')
        if not (listed := list_of(targets, "the integrals")):
            raise InputError("the list of integrals is empty")
        self._session.spend(_STEPS_AN_INTEGRAL * len(listed))
        keys, point = self._family()
        point |= {"eps": eps} if eps else {}
        integrals = dict(self._integral({**keys, "values": point}, x) for x in listed)
        self.jobs.append(
            AmflowJob(self.script.line, integrals, digits, order, point | {**self._values})
        )

    def _integral(
        self, keys: Mapping[str, object], target: WolframExpression
    ) -> tuple[str, Diagram]:
        family, count = require_known(self._entry("Family")), len(self._list("Propagator"))
        match target:
            case WolframCall(Symbol("j"), [head, *indices]) if (
                head == family and len(indices) == count
            ):
                most = limits.EXPONENT
                powers = [whole_within("an index", x, -most, most) for x in indices]
            case _:
                raise InputError(
                    f"a target is no integral j[...] of the family, with its {count} indices"
                )
        shown = [head if isinstance(head, str) else text_of(head), *map(str, powers)]
        with located(name := f"j[{','.join(shown)}]"):
            return name, from_source({**keys, "powers": powers}, self._values)

    def _family(self) -> tuple[dict[str, object], dict[str, str]]:
        """Return the keys of a diagram file but for `powers` and `values`, and those values."""
        lines, kinematics = [*map(text_of, self._list("Propagator"))], self._rules("Replacement")
        numeric = {rule[0]: rule[1] for rule in reversed(self._rules("Numeric"))}
        if stray := [name for name in numeric if not name.removesuffix("^2").isidentifier()]:
            raise InputError(
                f'"Numeric" gives a value to {excerpt(stray[0])}, which is no name; was that name '
                "assigned a value before?"
            )
        texts = (*lines, *(side for rule in kinematics for side in rule))
        used = {"eps", *(word for text in texts for word in re.findall(r"\w+", text))}
        loops = [*map(text_of, self._list("Loop"))]
        keys: dict[str, object] = {
            "loop_momenta": loops,
            "external_momenta": [*map(text_of, self._list("Leg"))],
            "conservation": [" = ".join(rule) for rule in self._rules("Conservation")],
            "kinematics": kinematics,
            "propagators": lines,
            "dimensionality": f"({self._dimension}) - 2*eps",
        }
        point = {x: numeric[x] for x in reversed(numeric) if x.removesuffix("^2") in used}
        return keys | self._cut(loops, len(lines)), point

    def _cut(self, loops: list[str], lines: int) -> dict[str, object]:
        """A loop has the prescription 0 within the cut, and -1 beyond it."""
        cut = [whole_within('an entry of "Cut"', x, 0, 1) for x in self._list("Cut")]
        signs = [whole_within("a prescription", x, -1, 1) for x in self._list("Prescription")]
        if len(cut) not in (0, lines) or len(signs) not in (0, len(loops)):
            raise InputError('"Cut" has an entry for each line, and "Prescription" for each loop')
        if signs and signs.count(0) != max(sum(cut) - 1, 0):
            raise InputError('"Prescription" must have one 0 less than "Cut" has lines')
        beyond = [loop for loop, sign in zip(loops, signs, strict=False) if sign < 0]
        keys = {"cut": [n for n, is_cut in enumerate(cut, start=1) if is_cut], "conjugate": beyond}
        return {key: value for key, value in keys.items() if value}


def _options(arguments: Arguments) -> list[tuple[str, WolframExpression]]:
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
