"""Exact results as text, as JSON, and as formulas for other programs."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import starmap
from typing import TYPE_CHECKING, NotRequired, Protocol, TypedDict

from flint import acb, arb

from smallq.algebra.formula import Formula
from smallq.algebra.precision import bits_for, working_precision
from smallq.algebra.ring import Exact, Key, as_fmpq
from smallq.results.bubbles import BubbleSeries, sums_of
from smallq.results.display import Estimate, rounded_total
from smallq.results.series import Series, content_of, single
from smallq.runtime.stages import counted
from smallq.series.balls import BallCoefficients, BallTerm, Powers
from smallq.series.coefficients import Coefficients, log_formula, log_of
from smallq.series.laurent import Logs
from smallq.values.constants import ComplexCoefficientError, coefficient_ball
from smallq.writing.numbers import rounded_down, significant, with_error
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


def _monomial(powers: Mapping[str, Exact], branch: Exact | None = None) -> str:
    def power_of(name: str, power: Exact) -> str:
        shown = text(
            Formula.sum(
                [Formula.number(as_fmpq(power)), Formula.of("eps").scaled(as_fmpq(branch or 0))]
            )
        )
        base = f"({name})" if re.search("[- /]", name) else name
        return f"{base}^{shown}" if power % 1 == 0 and not branch else f"{base}^({shown})"

    if len(powers) > _MOST_VARIABLES_LISTED:
        powers = {name: power for name, power in powers.items() if power}
    return "*".join(starmap(power_of, powers.items())) or "1"


def _in_json(number: Exact) -> int | str:
    return number if isinstance(number, int) else str(number)


def rules_lines(names: Sequence[str]) -> list[str]:
    return [printable(f"with your rules: {', '.join(names)}")] if names else []


IDENTIFIED = "a formula after ~ is identified from the digits, and not proved"


def formulas_for(
    numbers: Sequence[Estimate | arb | acb], constants: Sequence[str]
) -> list[str | None]:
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

    `eps` has "exact" and "value" for each power, or for a number "value" or "re" and "im", and
    "error". Exact in d there is just `exact`.
    """

    powers: dict[str, int | str]
    branch: NotRequired[int | str]
    log: NotRequired[int]
    logs: NotRequired[dict[str, int]]
    eps: NotRequired[dict[str, dict[str, str]]]
    exact: NotRequired[str]


class SeriesReport:
    """With `constants`, which may be none, its numbers are identified."""

    def __init__(self, series: Series, digits: int, constants: Sequence[str] | None = None) -> None:
        self._constants, self._numbers = constants, list[tuple[dict[str, str], arb | acb]]()
        self._series, self._digits = single(content_of(series)), digits
        self._invariants, self._rules = self._series.invariants, series.rules
        limit = self._series.limit
        self._names = [text(limit.parameter)] if limit else list(series.variables)

    def _place(
        self, key: Powers, logs: Logs, branch: Exact | None = None
    ) -> tuple[str, _Coefficient]:
        """Return what a coefficient multiplies, as text and as an entry."""
        powers = dict(zip(self._names, key, strict=True))
        shown = _monomial(powers, branch) + (f"*{text(log_formula(logs))}" if logs else "")
        entry: _Coefficient = {"powers": {name: _in_json(x) for name, x in powers.items()}}
        if branch is not None:
            entry["branch"] = _in_json(branch)
        if self._series.eps is None or not self._invariants:
            return shown, entry
        if len(powers) == 1 and self._invariants == [Formula.of(self._names[0])]:
            return shown, {**entry, "log": sum(n for _, n in logs)}
        return shown, {**entry, "logs": {text(log_of(x)): n for x, n in logs}}

    def _exact(self, series: Coefficients, key: Key, logs: Logs) -> tuple[str, _Coefficient]:
        shown, place = self._place(key, logs)
        if series.eps is None:
            return shown, {**place, "exact": text(series.terms(key)[None])}
        terms = {}
        for power, formula in series.terms(key, logs).items():
            terms[str(power)] = term = {"exact": text(formula)}
            if not any(isinstance(leaf, str) for leaf in formula.leaves()):
                with suppress(ComplexCoefficientError):
                    value = coefficient_ball(series, key, power or 0, self._digits, logs)
                    term["value"] = significant(value, self._digits)
                    self._note(term, value)
        return shown, {**place, "eps": terms}

    def _numerical(self, term: BallTerm) -> tuple[str, _Coefficient]:
        shown, place = self._place(term.powers, term.logs, term.branch)
        terms = {}
        for power, ball in term.balls.items():
            with working_precision(bits_for(self._digits)):
                real, imaginary, error = with_error(ball, ball.rad(), self._digits)
            parts = {"value": real} if ball.imag == 0 else {"re": real, "im": imaginary}
            terms[str(power)] = entry = {**parts, "error": error}
            self._note(entry, ball)
        return shown, {**place, "eps": terms}

    def _note(self, term: dict[str, str], value: arb | acb) -> None:
        if self._constants is not None:
            self._numbers.append((term, value))

    def _coefficients(self) -> list[tuple[str, _Coefficient]]:
        """Return the coefficient of each product of logarithms.

        The last asks the most of the masters, so their numbers then serve all.
        """
        if isinstance(series := self._series, BallCoefficients):
            found = [*map(self._numerical, series.terms(are_apart=True))]
        else:
            keys = counted("coefficients", series.monomials()[::-1])
            found = [self._exact(series, key, x) for key in keys for x in series.logs(key)[::-1]][
                ::-1
            ]
        if self._constants is not None:
            formulas = formulas_for([value for _, value in self._numbers], self._constants)
            for (term, _), formula in zip(self._numbers, formulas, strict=True):
                term |= {"identified": formula} if formula else {}
            self._numbers.clear()
        return found

    def _limit(self) -> dict[str, str]:
        if not (limit := self._series.limit):
            return {}
        return {
            "parameter": self._names[0],
            "radius": rounded_down(limit.radius),
            "side": {1: "+i0", -1: "-i0", 0: "positive"}[limit.side],
        }

    def _remarks(self) -> list[str]:
        remarks = rules_lines(self._rules)
        if limit := self._limit():
            name, radius, side = limit.values()
            taken = "must be positive" if side == "positive" else f"is taken with {side}"
            reach = f"the series converges at least while its modulus is below {radius}"
            reach = "the series ends" if radius == "inf" else reach
            remarks.insert(0, printable(f"{name} {taken}, and {reach}"))
        return remarks

    def json(self) -> Mapping[str, object]:
        names = [text(log_of(x)) for x in self._invariants]
        return {
            "variables": list(self._series.variables),
            **({"limit": self._limit()} if self._series.limit else {}),
            **({"logarithms": names} if names else {}),
            "method": self._series.method,
            **({"rules": list(self._rules)} if self._rules else {}),
            "coefficients": [entry for _, entry in self._coefficients()],
        }

    def text(self) -> str:
        rows = []
        for monomial, entry in self._coefficients():
            # Terms of masters can cancel in numbers alone, and mostly do in the highest poles.
            held = {n: x for n, x in entry.get("eps", {}).items() if x.get("value") != "0"}
            terms = held or entry.get("eps") or {"": {"exact": entry.get("exact", "0")}}
            for power, term in terms.items():
                exact, value = term.get("exact", ""), term.get("value", "")
                if "im" in term:
                    value = f"{term['re']} + {term['im']}i".replace("+ -", "- ").removeprefix(
                        "0 + "
                    )
                if value and len(exact) > _LONGEST_EXACT_SHOWN:
                    exact = "(long; see --format json)"
                formulas = [
                    exact and f"= {exact}",
                    f"~ {term.get('identified')}" * ("identified" in term),
                ]
                shown = " ".join(filter(None, formulas))
                rows.append([monomial, power and f"eps^{power}", value, shown])
        head = [f"method: {self._series.method}", *self._remarks()]
        body = table(rows) if rows else f"all terms up to order {self._series.order} are zero"
        return "\n".join([*head, body, *[IDENTIFIED] * (self._constants is not None)])

    def definitions(self) -> list[Definition]:
        series, remarks = self._series, self._remarks()
        if isinstance(series, BallCoefficients):
            total = rounded_total(series, series.order, self._digits)
            return [
                Definition(total, [*remarks, f"the numbers are rounded to {self._digits} digits"])
            ]
        return [Definition(series.total(series.order), remarks)]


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
