"""Exact results as text, as JSON, and as formulas for other programs."""

from typing import Any, Protocol

from smallq.diagrams.numerators import Reduced
from smallq.operations.bubble_sums import BubbleSeries
from smallq.results.series import BallSeries, Series
from smallq.rewrite.factors import Key
from smallq.rewrite.stages import counted
from smallq.writing.numbers import significant
from smallq.writing.printers import text
from smallq.writing.programs import Definition
from smallq.writing.terminal import table

_LONGEST_EXACT_SHOWN = 160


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
        coefficients = [self._entry(key) for key in counted("coefficients", series._keys())]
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
