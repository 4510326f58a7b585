"""`evaluate` on an input file of AMFlow."""

from collections.abc import Sequence

import click
from click.core import ParameterSource

from smallq.cli.common import assigned
from smallq.cli.terminal import note, show
from smallq.operations.amflow import amflow_values
from smallq.reports.formats import FileReport, rendered
from smallq.reports.values import AmflowReport
from smallq.runtime.errors import InputError, collected_warnings

_TAKEN = ("files", "settings", "digits", "eps", "check", "budget", "style", "identify", "constants")


def run_amflow(
    file: str,
    settings: Sequence[str],
    digits: int | None,
    eps: int,
    check: bool,
    budget: int | None,
    style: str,
    constants: Sequence[str] | None,
) -> None:
    context = click.get_current_context()
    given = {
        str(option.name): option.opts[0]
        for option in context.command.params
        if context.get_parameter_source(str(option.name)) != ParameterSource.DEFAULT
    }
    if others := [flag for name, flag in given.items() if name not in _TAKEN]:
        raise InputError(f"an input file of AMFlow takes no {others[0]}")
    highest = eps if "eps" in given else None
    with collected_warnings() as warnings:
        calls, passed_over = amflow_values(file, assigned(settings), digits, highest, check, budget)
    if passed_over:
        lines = "line" + "s" * (len(passed_over) > 1)
        listed = ", ".join(map(str, passed_over))
        note(f"note: passed over what cannot change a result, in {lines} {listed}")
    for warning in warnings:
        note(f"warning: {warning}")
    if check:
        note(f"{file}: the two curves agree")
    if style == "csv":  # It has no place for a remark.
        note(f"note: {AmflowReport.remarks[0]}")
    report = AmflowReport(calls, digits, constants)
    show(report.rules() if style == "mathematica" else rendered([FileReport(file, report)], style))
