"""Exact results as text, as JSON, and as formulas for other programs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NotRequired, Protocol, TypedDict

from flint import arb

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key
from smallq.families.ratios import logarithms
from smallq.results.bubbles import BubbleSeries, sums_of
from smallq.results.display import Estimate
from smallq.results.series import Series, content_of, single
from smallq.runtime.errors import InputError
from smallq.runtime.stages import counted
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import log_formula, log_of
from smallq.series.laurent import Logs
from smallq.values.constants import ComplexCoefficientError, coefficient_ball
from smallq.writing.numbers import significant
from smallq.writing.printers import text
from smallq.writing.programs import Definition
from smallq.writing.terminal import printable, table

if TYPE_CHECKING:  # Only `reduce` needs all that.
    from smallq.reduction.tensors.expressions import Reduced

_LONGEST_EXACT_SHOWN = 160
# With more variables, those to the power 0 are left out.
_MOST_VARIABLES_LISTED = 3


class FormulaReport(Protocol):
    def text(self) -> str: ...

    def json(self) -> Mapping[str, object]: ...

    def definitions(self) -> list[Definition]: ...


def _monomial(powers: dict[str, int]) -> str:
    if len(powers) > _MOST_VARIABLES_LISTED:
        powers = {name: power for name, power in powers.items() if power}
    return "*".join(f"{name}^{power}" for name, power in powers.items()) or "1"


def rules_lines(names: Sequence[str]) -> list[str]:
    return [printable(f"with your rules: {', '.join(names)}")] if names else []


IDENTIFIED = "a formula after ~ is identified from the digits, and not proved"


def formulas_for(numbers: Sequence[Estimate | arb], constants: Sequence[str]) -> list[str | None]:
    from smallq.operations.identification import identified  # This loads SymPy.

    return [None if x is None else str(x) for x in identified(numbers, constants)]


class ReductionReport:
    def __init__(self, reduced: "Reduced") -> None:
        self._reduced = reduced

    def text(self) -> str:
        return text(self._reduced.formula)

    def json(self) -> Mapping[str, object]:
        irreducible = list(dict.fromkeys(map(text, self._reduced.irreducible)))
        return {"result": self.text(), **({"irreducible": irreducible} if irreducible else {})}

    def definitions(self) -> list[Definition]:
        return [Definition(self._reduced.formula)]


class _Coefficient(TypedDict):
    """This is one coefficient in a report.

    `eps` has "exact" and "value" for each power. Exact in d there is just `exact`.
    """

    powers: dict[str, int]
    log: NotRequired[int]
    logs: NotRequired[dict[str, int]]
    eps: NotRequired[dict[str, dict[str, str]]]
    exact: NotRequired[str]


class SeriesReport:
    """With `constants`, which may be none, its numbers are identified."""

    def __init__(self, series: Series, digits: int, constants: Sequence[str] | None = None) -> None:
        self._constants, self._numbers = constants, list[tuple[dict[str, str], arb]]()
        self._series, self._digits = single(content_of(series)), digits
        self._invariants, self._rules = logarithms(series.diagram), series.rules

    def _place(self, key: Key, logs: Logs) -> _Coefficient:
        variables = self._series.diagram.variables
        entry: _Coefficient = {"powers": dict(zip(variables, key, strict=True))}
        if self._series.eps is None or not self._invariants:
            return entry
        if len(variables) == 1 and self._invariants == [Formula.of(variables[0])]:
            return {**entry, "log": sum(n for _, n in logs)}
        return {**entry, "logs": {text(log_of(x)): n for x, n in logs}}

    def _coefficient(self, key: Key, logs: Logs) -> _Coefficient:
        series, digits, place = self._series, self._digits, self._place(key, logs)
        if isinstance(series, BallCoefficients):
            balls = series.balls.get((key, logs), {}).items()
            return {**place, "eps": {str(n): self._with_value({}, x) for n, x in balls}}
        if series.eps is None:
            return {**place, "exact": text(series.terms(key)[None])}
        terms = {}
        for power, formula in series.terms(key, logs).items():
            terms[str(power)] = term = {"exact": text(formula)}
            if not any(isinstance(leaf, str) for leaf in formula.leaves()):
                with suppress(ComplexCoefficientError):
                    self._with_value(term, coefficient_ball(series, key, power or 0, digits, logs))
        return {**place, "eps": terms}

    def _with_value(self, term: dict[str, str], value: arb) -> dict[str, str]:
        term["value"] = significant(value, self._digits)
        if self._constants is not None:
            self._numbers.append((term, value))
        return term

    def _coefficients(self) -> list[tuple[Logs, _Coefficient]]:
        """Return the coefficient of each product of logarithms.

        The last asks the most of the masters, so their numbers then serve all.
        """
        series = self._series
        keys = counted("coefficients", series.monomials()[::-1])
        found = [(x, self._coefficient(key, x)) for key in keys for x in series.logs(key)[::-1]]
        if self._constants is not None:
            formulas = formulas_for([value for _, value in self._numbers], self._constants)
            for (term, _), formula in zip(self._numbers, formulas, strict=True):
                term |= {"identified": formula} if formula else {}
            self._numbers.clear()
        return found[::-1]

    def json(self) -> Mapping[str, object]:
        names = [text(log_of(x)) for x in self._invariants]
        return {
            "variables": list(self._series.diagram.variables),
            **({"logarithms": names} if names else {}),
            "method": self._series.method,
            **({"rules": list(self._rules)} if self._rules else {}),
            "coefficients": [entry for _, entry in self._coefficients()],
        }

    def text(self) -> str:
        rows = []
        for logs, entry in self._coefficients():
            # Terms of masters can cancel in numbers alone, and mostly do in the highest poles.
            held = {n: x for n, x in entry.get("eps", {}).items() if x.get("value") != "0"}
            terms = held or entry.get("eps") or {"": {"exact": entry.get("exact", "0")}}
            for power, term in terms.items():
                exact, value = term.get("exact", ""), term.get("value", "")
                if value and len(exact) > _LONGEST_EXACT_SHOWN:
                    exact = "(long; see --format json)"
                monomial = _monomial(entry["powers"]) + (
                    f"*{text(log_formula(logs))}" if logs else ""
                )
                formulas = [
                    exact and f"= {exact}",
                    f"~ {term.get('identified')}" * ("identified" in term),
                ]
                shown = " ".join(filter(None, formulas))
                rows.append([monomial, power and f"eps^{power}", value, shown])
        head = [f"method: {self._series.method}", *rules_lines(self._rules)]
        return "\n".join([*head, table(rows), *[IDENTIFIED] * (self._constants is not None)])

    def definitions(self) -> list[Definition]:
        if isinstance(self._series, BallCoefficients):
            raise InputError("a series in ball arithmetic has no formula")
        return [Definition(self._series.total(self._series.order), rules_lines(self._rules))]


class _Bubble(TypedDict):
    family: str
    indices: list[int]
    coefficient: str


class _Bubbles(TypedDict):
    powers: dict[str, int]
    bubbles: list[_Bubble]


class BubbleReport:
    def __init__(self, series: BubbleSeries) -> None:
        self.series, self._families = sums_of(series), series.families

    def _family_lines(self) -> list[str]:
        return [f"{name}: {', '.join(lines)}" for name, lines in self._families.items()]

    def _coefficients(self) -> list[_Bubbles]:
        found: dict[str, _Bubbles] = {}
        for powers, family, indices, coefficient in self.series.entries():
            entry = found.setdefault(str(powers), {"powers": powers, "bubbles": []})
            entry["bubbles"].append(
                {"family": family, "indices": list(indices), "coefficient": text(coefficient)}
            )
        return list(found.values())

    def json(self) -> Mapping[str, object]:
        return {"families": self._families, "coefficients": self._coefficients()}

    def text(self) -> str:
        lines = self._family_lines()
        for entry in self._coefficients():
            lines.append(f"{_monomial(entry['powers'])}:")
            for bubble in entry["bubbles"]:
                indices = ",".join(map(str, bubble["indices"]))
                lines.append(f"  + {bubble['family']}({indices}) * ({bubble['coefficient']})")
        return "\n".join(lines) or "0"

    def definitions(self) -> list[Definition]:
        return [Definition(self.series.total(), self._family_lines())]
