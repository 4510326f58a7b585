"""The output formats, for one report or for those of many files."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from smallq.reports.formulas import BubbleReport, FormulaReport
from smallq.reports.values import ValueReport, place
from smallq.runtime.stages import stage
from smallq.writing import programs
from smallq.writing.matad import matad
from smallq.writing.programs import Definition
from smallq.writing.terminal import printable


class FileReport(NamedTuple):
    file: str
    report: FormulaReport | None
    error: str | None = None


class _Written(NamedTuple):
    """This is a report of which only what one format needs is filled in."""

    as_text: str = ""
    as_json: Mapping[str, object] = {}
    as_definitions: Sequence[Definition] = ()

    def text(self) -> str:
        return self.as_text

    def json(self) -> Mapping[str, object]:
        return self.as_json

    def definitions(self) -> list[Definition]:
        return list(self.as_definitions)


@stage("writing")
def prepared(report: FormulaReport, style: str) -> FormulaReport:
    """Return a report with the costly part of `rendered` done, and cheap to send to another
    process.
    """
    if style == "matad" or isinstance(report, ValueReport):
        return report
    if style == "text":
        return _Written(as_text=report.text())
    if style == "json":
        return _Written(as_json=report.json())
    return _Written(as_definitions=report.definitions())


@stage("writing")
def rendered(files: Sequence[FileReport], style: str) -> str:
    many = len(files) > 1
    reports = [(entry.file, entry.report) for entry in files if entry.report]
    if style == "json":
        entries = [{"file": f, **(r.json() if r else {"error": error})} for f, r, error in files]
        return json.dumps({"files": entries} if many else reports[0][1].json(), indent=1)
    if style == "text":
        return "\n\n".join(
            f"== {printable(file)}\n" * many + report.text() for file, report in reports
        )
    if style == "matad":
        return matad([([f] * many, r.series) for f, r in reports if isinstance(r, BubbleReport)])
    values = [(file, report) for file, report in reports if isinstance(report, ValueReport)]
    if style == "csv":
        return _csv(values, many)
    if style == "latex" and values:
        return "\n".join(_latex_table(file, report, many) for file, report in values)
    definitions = [
        definition._replace(remarks=[*[file] * many, *definition.remarks])
        for file, report in reports
        for definition in report.definitions()
    ]
    return programs.WRITERS[style](definitions)


def _guarded(text: str) -> str:
    """Escape a text for a spreadsheet.

    A spreadsheet would run a user's text that starts like a formula.
    """
    return f"'{text}" if text[:1] in ("=", "+", "-", "@", "\t", "\r") else text


def _csv(reports: Sequence[tuple[str, ValueReport]], many: bool) -> str:
    names = list(
        dict.fromkeys(n for _, report in reports for value in report.values for n in value.at)
    )
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(_guarded, ["file"] * many + [*names, "eps", "re", "im", "error"]))
    for file, report in reports:
        for value, power, numbers in report.rows():
            at = [value.decimals.get(name, "") for name in names]
            writer.writerow([_guarded(file)] * many + [*at, str(power), *numbers.values()])
    return output.getvalue().rstrip("\n")


def _latex_table(file: str, report: ValueReport, many: bool) -> str:
    def number(decimal: str) -> str:
        shown = re.sub(r"e\+?(-?\d+)", r" \\times 10^{\1}", decimal)
        return {"Infinity": r"$\infty$", "NaN": "--"}.get(decimal, f"${shown}$")

    rows = [
        " & ".join(
            [programs.latex_text(place(v.at)), rf"$\varepsilon^{{{n}}}$", *map(number, x.values())]
        )
        for v, n, x in report.rows()
    ]
    body = [r"point & order & Re & Im & error \\ \hline", *(rf"{row} \\" for row in rows)]
    return "\n".join(
        [
            *programs.latex_comments([*[file] * many, *report.remarks]),
            r"\begin{tabular}{llrrr}",
            *body,
            r"\end{tabular}",
        ]
    )
