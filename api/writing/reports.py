"""Each kind of result as text, as JSON, and as formulas for other programs."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, Protocol

from flint import acb, arb, fmpq

from smallq.diagrams.numerators import Reduced
from smallq.numerics.precision import bits_for, magnitude, working_precision
from smallq.operations.bubble_sums import BubbleSeries
from smallq.results.series import BallSeries, Series
from smallq.results.values import Estimate, Value
from smallq.rewrite.algebra.formula import Atom, Formula, Term
from smallq.rewrite.factors import Key
from smallq.writing.numbers import significant, with_error
from smallq.writing.printers import text
from smallq.writing.programs import Definition
from smallq.writing.terminal import table

_LONGEST_EXACT_SHOWN = 160
_LEAST_DIGITS_SHOWN, _MOST_DIGITS_SHOWN = 12, 50


class Report(Protocol):
    def text(self) -> str: ...

    def json(self) -> dict[str, Any]: ...

    def definitions(self) -> list[Definition]: ...


def _monomial(powers: dict[str, int]) -> str:
    return "*".join(f"{name}^{power}" for name, power in powers.items()) or "1"


class ReductionReport:
    def __init__(self, reduced: Reduced) -> None:
        self._reduced = reduced

    def text(self) -> str:
        return text(self._reduced.formula)

    def json(self) -> dict[str, Any]:
        irreducible = list(dict.fromkeys(map(text, self._reduced.irreducible)))
        return {"result": self.text(), **({"irreducible": irreducible} if irreducible else {})}

    def definitions(self) -> list[Definition]:
        return [Definition(self._reduced.formula)]


class SeriesReport:
    def __init__(self, series: Series, digits: int) -> None:
        self._series, self._digits = series, digits

    def _entry(self, key: Key) -> dict[str, Any]:
        series, digits = self._series, self._digits
        entry: dict[str, Any] = {"powers": dict(zip(series.variables, key, strict=True))}
        if isinstance(series, BallSeries):
            balls = series._balls.get(key, {}).items()
            return entry | {"eps": {str(n): {"value": significant(x, digits)} for n, x in balls}}
        if series.eps is None:
            return entry | {"exact": text(series._terms(key)[None])}
        entry["eps"] = {}
        for power, formula in series._terms(key).items():
            entry["eps"][str(power)] = {"exact": text(formula)}
            if not any(isinstance(leaf, str) for leaf in formula.leaves()):
                entry["eps"][str(power)]["value"] = significant(
                    series._ball(key, power or 0, digits), digits
                )
        return entry

    def json(self) -> dict[str, Any]:
        series = self._series
        coefficients = [self._entry(key) for key in series._keys()]
        return {
            "variables": list(series.variables),
            "method": series.method,
            "coefficients": coefficients,
        }

    def text(self) -> str:
        rows = []
        for entry in self.json()["coefficients"]:
            terms = entry.get("eps") or {"": {"exact": entry.get("exact", "0")}}
            for power, term in terms.items():
                exact = term.get("exact", "")
                if "value" in term and len(exact) > _LONGEST_EXACT_SHOWN:
                    exact = "(long; see --format json)"
                value = term.get("value", "")
                rows.append(
                    [
                        _monomial(entry["powers"]),
                        power and f"eps^{power}",
                        value,
                        exact and f"= {exact}",
                    ]
                )
        return f"method: {self._series.method}\n{table(rows)}"

    def definitions(self) -> list[Definition]:
        return [Definition(self._series._total(self._series.order))]


class BubbleReport:
    def __init__(self, series: BubbleSeries) -> None:
        self.series = series

    def _families(self) -> list[str]:
        return [f"{name}: {', '.join(lines)}" for name, lines in self.series.families.items()]

    def json(self) -> dict[str, Any]:
        coefficients: dict[str, dict[str, Any]] = {}
        for powers, family, indices, coefficient in self.series._entries():
            entry = coefficients.setdefault(str(powers), {"powers": powers, "bubbles": []})
            bubble = {"family": family, "indices": list(indices), "coefficient": text(coefficient)}
            entry["bubbles"].append(bubble)
        return {"families": self.series.families, "coefficients": list(coefficients.values())}

    def text(self) -> str:
        lines = self._families()
        for entry in self.json()["coefficients"]:
            lines.append(f"{_monomial(entry['powers'])}:")
            for bubble in entry["bubbles"]:
                indices = ",".join(map(str, bubble["indices"]))
                lines.append(f"  + {bubble['family']}({indices}) * ({bubble['coefficient']})")
        return "\n".join(lines) or "0"

    def definitions(self) -> list[Definition]:
        return [Definition(self.series._total(), self._families())]


def _ball(number: Any) -> arb:
    sign, mantissa, exponent, _ = number._mpf_
    if not mantissa and exponent:
        return arb.pos_inf()
    return arb((int(-mantissa if sign else mantissa), exponent))


def _rational(decimal: str) -> fmpq:
    return fmpq(*Decimal(decimal).as_integer_ratio())


class ValueReport:
    """Without `digits`, numbers are shown as far as their errors warrant."""

    def __init__(self, values: Sequence[Value], digits: int | None) -> None:
        self.values, self._digits = values, digits

    def _numbers(self, estimate: Estimate) -> dict[str, str]:
        with working_precision(bits_for(self._digits or _MOST_DIGITS_SHOWN) + 128):
            value, error = (
                acb(_ball(estimate.value.real), _ball(estimate.value.imag)),
                _ball(estimate.error),
            )
            known = (magnitude(value) - magnitude(error)) * 0.30103 + 3 if value != 0 else 0
            most = _MOST_DIGITS_SHOWN if self._digits is None else self._digits + 3
            digits = int(min(max(known, _LEAST_DIGITS_SHOWN), most))
            return dict(zip(("re", "im", "error"), with_error(value, error, digits), strict=True))

    def rows(self) -> Iterator[tuple[Value, int, dict[str, str]]]:
        for value in self.values:
            yield from ((value, power, self._numbers(x)) for power, x in value.eps.items())

    def _thresholds(self, value: Value) -> list[dict[str, Any]]:
        with working_precision(128):
            return [
                {
                    "at": {name: _short(_ball(x)) for name, x in threshold.at.items()},
                    "kind": "anomalous" if threshold.anomalous else "normal",
                    "cut": list(threshold.lines),
                }
                for threshold in value.thresholds
            ]

    def json(self) -> dict[str, Any]:
        results = [
            {
                "at": value.at,
                "eps": {str(power): self._numbers(x) for power, x in value.eps.items()},
                "order": value.order,
                "method": value.method,
                "thresholds": self._thresholds(value),
                "warnings": list(value.warnings),
            }
            for value in self.values
        ]
        return {"results": results}

    def text(self) -> str:
        rows = [[place(v.at), f"eps^{n}", x["re"], x["im"], x["error"]] for v, n, x in self.rows()]
        notes = []
        for value in self.values:
            found = [
                place(t["at"]) + " (anomalous)" * (t["kind"] != "normal")
                for t in self._thresholds(value)
            ]
            listed = "; ".join(found) or "none on this line"
            notes.append(f"order {value.order} by {value.method}; thresholds: {listed}")
        return "\n".join(
            [table([["at", "power", "re", "im", "error"], *rows]), *dict.fromkeys(notes)]
        )

    def definitions(self) -> list[Definition]:
        found = []
        for value in self.values:
            terms, remarks = [], [f"at {place(value.at)}"]
            for power, estimate in value.eps.items():
                numbers = self._numbers(estimate)
                remarks.append(f"error of eps^{power}: {numbers['error']}")
                eps = (("eps", power),) if power else ()
                terms += [
                    Term(_rational(numbers["re"]), eps),
                    Term(_rational(numbers["im"]), ((Atom("i"), 1), *eps)),
                ]
            found.append(Definition(Formula(tuple(t for t in terms if t.coefficient)), remarks))
        return found


def place(at: dict[str, str]) -> str:
    return ",".join(f"{name}={value}" for name, value in at.items()) or "-"


def _short(value: arb) -> str:
    shown = significant(value, 12)
    return shown.rstrip("0").rstrip(".") if "." in shown and "e" not in shown else shown


def summary_text(summary: dict[str, Any]) -> str:
    """The result of `describe`."""

    def lines(entries: list[dict[str, Any]]) -> str:
        return ", ".join(
            f"[{x['line']}]" + (f"^{x['power']}" if x["power"] > 1 else "") for x in entries
        )

    def threshold(entry: dict[str, Any]) -> str:
        return f"{entry['invariant']} = {entry['at']}, through {', '.join(entry['cut'])}"

    rows = [
        ["kinematics", ", ".join(f"{a} = {b}" for a, b in summary["kinematics"].items()) or "none"],
        ["variables", ", ".join(summary["variables"]) or "none"],
        ["symbols", ", ".join(summary["symbols"]) or "none"],
    ]
    for integral in summary["integrals"]:
        rows += [
            ["topology", integral["topology"]],
            ["propagators", lines(integral["propagators"])],
        ]
        if integral["scaleless"]:
            rows.append(["value", "zero: the integral is scaleless"])
        elif "routing" in integral:
            rows += [["routing", lines(integral["routing"])], ["method", integral["method"]]]
        rows.append(["divergence", f"superficial degree {integral['degree_of_divergence']}"])
        rows += [["threshold", threshold(entry)] for entry in integral["thresholds"]]
    rows += [["anomalous threshold", threshold(entry)] for entry in summary["anomalous_thresholds"]]
    return table(
        [
            *rows,
            [
                "Taylor series",
                "exists" if summary["taylor_series"] else f"no: {summary['obstacle']}",
            ],
        ]
    )
