"""Values as text, as JSON, and as formulas for other programs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import TypedDict

from flint import fmpq

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.precision import bits_for, from_mpmath, magnitude, working_precision
from smallq.reports.formulas import IDENTIFIED, formulas_for, rules_lines
from smallq.results.display import Estimate
from smallq.results.series import Value
from smallq.runtime.stages import counted
from smallq.series.combined.coefficients import ARITHMETIC
from smallq.series.routes.table import AUXILIARY_MASS, EQUATION
from smallq.values.results import SUMMED
from smallq.writing.numbers import shortened, with_error
from smallq.writing.programs import Definition, comment
from smallq.writing.terminal import printable, table

_LEAST_DIGITS_SHOWN, _MOST_DIGITS_SHOWN = 12, 50
_AS_IN_AMFLOW = "that of AMFlow, with no factor exp(EulerGamma*eps) for each loop"


def _rational(decimal: str) -> fmpq:
    return fmpq(*Decimal(decimal).as_integer_ratio())


class _Threshold(TypedDict):
    at: dict[str, str]
    kind: str
    cut: list[str]


class ValueReport:
    """This report shows values.

    Without `digits`, numbers are shown as far as their errors warrant. With `constants`, which may
    be none, they are identified.
    """

    remarks: Sequence[str] = ()
    """This is what every format must say about the values."""

    def __init__(
        self,
        values: Value | list[Value],
        digits: int | None,
        constants: Sequence[str] | None = None,
    ) -> None:
        found = values if isinstance(values, list) else [values]
        numbers = [x for value in found for x in value.eps.values()]
        self._is_identified = constants is not None
        self._formulas = (
            {}
            if constants is None
            else dict(zip(numbers, formulas_for(numbers, constants), strict=True))
        )
        self._rules = [*dict.fromkeys(name for x in found if x.series for name in x.series.rules)]
        self.values, self._digits = [replace(x, series=None) for x in found], digits

    def _numbers(self, estimate: Estimate) -> dict[str, str]:
        if not estimate.has_digits:
            return {"re": "NaN", "im": "NaN", "error": "Infinity"}
        with working_precision(bits_for(self._digits or _MOST_DIGITS_SHOWN) + 128):
            value, error = estimate.ball, from_mpmath(estimate.error)
            known = (magnitude(value) - magnitude(error)) * 0.30103 + 3 if value != 0 else 0
            most = _MOST_DIGITS_SHOWN if self._digits is None else self._digits + 3
            digits = int(min(max(known, _LEAST_DIGITS_SHOWN), most))
            found = dict(zip(("re", "im", "error"), with_error(value, error, digits), strict=True))
        return found | ({"identified": x} if (x := self._formulas.get(estimate)) else {})

    def _table(self, first: str, name: Callable[[Value], str]) -> list[str]:
        rows = [[first, "power", "re", "im", "error", *[""] * self._is_identified]]
        for value, power, x in self.rows():
            formula = f"~ {x['identified']}" if "identified" in x else ""
            numbers = x["re"], x["im"], x["error"], *[formula] * self._is_identified
            rows.append([name(value), f"eps^{power}", *numbers])
        return [table(rows), *[IDENTIFIED] * self._is_identified]

    def rows(self) -> Iterator[tuple[Value, int, dict[str, str]]]:
        for value in counted("points", self.values):
            for power, estimate in value.eps.items():
                yield value, power, self._numbers(estimate)

    def _thresholds(self, value: Value) -> list[_Threshold]:
        with working_precision(128):
            return [
                {
                    "at": {name: shortened(from_mpmath(x), 12) for name, x in threshold.at.items()},
                    "kind": "anomalous" if threshold.anomalous else "normal",
                    "cut": list(threshold.lines),
                }
                for threshold in value.thresholds
            ]

    def json(self) -> Mapping[str, object]:
        results = [
            {
                "at": value.at,
                "eps": {str(power): self._numbers(x) for power, x in value.eps.items()},
                "order": value.order,
                "method": value.method,
                "route": value.route,
                "thresholds": self._thresholds(value),
                "warnings": list(value.warnings),
            }
            for value in counted("points", self.values)
        ]
        return {"results": results, **({"rules": self._rules} if self._rules else {})}

    def text(self) -> str:
        notes = []
        for value in self.values:
            found = [
                place(t["at"]) + ("" if t["kind"] == "normal" else " (anomalous)")
                for t in self._thresholds(value)
            ]
            listed = "; ".join(dict.fromkeys(found)) or "none on this line"
            route = f"order {value.order} by {value.method}"
            route = "from the differential equation" if value.route == EQUATION else route
            if value.route == AUXILIARY_MASS:
                notes.append("by an auxiliary mass" + (f"; thresholds: {listed}" if found else ""))
            elif value.route == ARITHMETIC:
                notes.append("from the values of its parts")
            elif value.route == SUMMED:
                notes.append(f"the sum of the series to {route}")
            else:
                notes.append(f"{route}; thresholds: {listed}")
        return "\n".join(
            [
                *self._table("at", lambda value: place(value.at)),
                *dict.fromkeys(notes),
                *rules_lines(self._rules),
            ]
        )

    def definitions(self) -> list[Definition]:
        found = []
        for value in self.values:
            terms, remarks = [], [f"at {place(value.at)}", *self.remarks]
            for power, estimate in value.eps.items():
                numbers = self._numbers(estimate)
                remarks.append(f"error of eps^{power}: {numbers['error']}")
                eps = (("eps", power),) if power else ()
                if numbers["error"] == "Infinity":
                    terms.append(
                        Term(fmpq(1), ((Atom("Unknown", (Formula.number(power),)), 1), *eps))
                    )
                    continue
                terms += [
                    Term(_rational(numbers["re"]), eps),
                    Term(_rational(numbers["im"]), ((Atom("i"), 1), *eps)),
                ]
            found.append(Definition(Formula(tuple(t for t in terms if t.coefficient)), remarks))
        return found


def place(at: dict[str, str]) -> str:
    return ",".join(f"{name}={value}" for name, value in at.items()) or "-"


class AmflowReport(ValueReport):
    """In this report each value has the name of its integral before its point."""

    remarks = (f"normalisation: {_AS_IN_AMFLOW}",)

    def __init__(
        self,
        calls: Sequence[Sequence[tuple[str, Value]]],
        digits: int | None,
        constants: Sequence[str] | None = None,
    ) -> None:
        named = (({"integral": name, **x.at}, x) for of_call in calls for name, x in of_call)
        super().__init__(
            [replace(x, at=name, decimals=name) for name, x in named], digits, constants
        )
        self._counts = [*map(len, calls)]

    def json(self) -> Mapping[str, object]:
        return {**super().json(), "normalisation": _AS_IN_AMFLOW}

    def text(self) -> str:
        def name(value: Value) -> str:
            (_, integral), *point = value.at.items()
            return printable(f"{integral} at {place(dict(point))}" if point else integral)

        return "\n".join(
            [*self._table("integral", name), f"by an auxiliary mass; {self.remarks[0]}"]
        )

    def rules(self) -> str:
        """Return a list of rules as `SolveIntegrals` does, or a list of such lists."""
        rules = map(self._rule, self.values)
        lists = ["{\n" + ",\n".join(islice(rules, count)) + "\n}" for count in self._counts]
        listed = "{" + ",\n".join(lists) + "}" if lists[1:] else lists[0]
        return f"(* {comment(self.remarks[0])} *)\n{listed}"

    def _rule(self, value: Value) -> str:
        (_, integral), *point = value.at.items()
        numbers = {power: self._numbers(x) for power, x in value.eps.items()}
        errors = ", ".join(f"{x['error']} at eps^{power}" for power, x in numbers.items())
        remark = f"at {place(dict(point))}, " * bool(point) + f"errors: {errors}"
        terms = (
            f"{_wolfram(x)}{f'*eps^({n})' * bool(n)}" for n, x in numbers.items() if _wolfram(x)
        )
        return f"(* {comment(remark)} *)\n{integral.replace(',', ', ')} -> {' + '.join(terms) or 0}"


def _wolfram(numbers: Mapping[str, str]) -> str:
    """Return a number as Mathematica writes it, and nothing for zero."""
    if numbers["error"] == "Infinity":
        return "Indeterminate"
    parts = ((numbers[key], unit) for key, unit in [("re", ""), ("im", "*I")])
    texts = [x.replace("e+", "e").replace("e", "*^") + unit for x, unit in parts if Decimal(x)]
    return f"({' + '.join(texts)})" if texts else ""
