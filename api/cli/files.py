"""Runs a command on one file or on many, here, in local processes or on a cluster.

They run here, in local processes or on a Dask cluster.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import click

from smallq.cli.common import Batch
from smallq.cli.terminal import complain, note, show
from smallq.cli.workers import cluster_if_given, local_processes
from smallq.families.diagram import Diagram
from smallq.operations.batch import (
    PIECES,
    Job,
    Outcome,
    Result,
    lost_with_pool,
    run_all,
    run_job,
    shippable,
)
from smallq.reading.diagram import resolve
from smallq.reading.text import normalised, read_text
from smallq.reports.formats import FileReport, prepared, rendered
from smallq.reports.formulas import FormulaReport
from smallq.results.series import Series
from smallq.runtime.budget import budget_of
from smallq.runtime.errors import InputError
from smallq.runtime.workers import Workers, helped_by


def _values_by_file(batch: Batch) -> dict[str, Mapping[str, str]]:
    """Give each file the values of the names that it holds. A name that none holds is an error."""
    if len(batch.files) == 1 or not batch.values:
        return dict.fromkeys(batch.files, batch.values)
    found: dict[str, Mapping[str, str]] = {}
    for file in batch.files:
        try:
            words = set(re.findall(r"\w+", normalised(read_text(resolve(file)))))
        except InputError:
            words = set()  # The job itself will say why.
        words.add("eps")
        found[file] = {n: v for n, v in batch.values.items() if re.split(r"\W", n)[0] in words}
    if unused := set(batch.values).difference(*found.values()):
        raise InputError(f"{min(unused)!r} has a value but occurs in none of the files")
    return found


def _workers(batch: Batch) -> AbstractContextManager[Workers]:
    count = min(batch.jobs, len(batch.files)) if len(batch.files) > 1 else batch.jobs
    if batch.scheduler is None and batch.jobs > 1:
        return local_processes(count)
    return cluster_if_given(batch.jobs, batch.scheduler)


def run_files(
    batch: Batch,
    function_for: Callable[[str], Callable[[Diagram | Series], Result]],
    report: Callable[[Result], FormulaReport],
    style: str,
    notes: Callable[[str, FormulaReport], Iterable[str]] = lambda *_: (),
    has_pieces: bool = False,
) -> None:
    """Print the reports, complain about each failure, and exit with the worst code.

    `report` runs with the job, so that the work of writing is spread over the workers too. With
    `has_pieces`, a single file runs here even if there is a cluster, and sends that its pieces.
    """
    values = _values_by_file(batch)

    def job_for(file: str) -> Job[FormulaReport]:
        function = partial(_reported, function_for(file), report, style, batch.budget)
        return Job(function, batch.diagram or shippable(file, values[file], batch.small))

    def entry(file: str, finished: FormulaReport) -> FileReport:
        for message in notes(file, finished):
            note(message)
        return FileReport(file, finished)

    if len(batch.files) == 1 and (has_pieces or batch.scheduler is None):
        (file,) = batch.files
        helpers = _workers(batch) if has_pieces else nullcontext(Workers())
        with helpers as workers, helped_by(workers, PIECES):
            finished = run_job(job_for(file))
        show(rendered([entry(file, finished)], style))
        return
    with _workers(batch) as workers:
        outcomes = run_all(batch.files, job_for, workers.executor, workers.trouble)
    entries, code = [], 0
    for file, outcome in zip(batch.files, outcomes, strict=True):
        _, result, error = _retried(file, job_for) if lost_with_pool(outcome) else outcome
        if error:
            code = max(code, complain(error, file))
            entries.append(FileReport(file, None, str(error)))
        elif result is not None:
            entries.append(entry(file, result))
    if any(x.report for x in entries) or (style == "json" and len(entries) > 1):
        show(rendered(entries, style))
    click.get_current_context().exit(code)


def _reported(
    function: Callable[[Diagram | Series], Result],
    report: Callable[[Result], FormulaReport],
    style: str,
    budget: int | None,
    source: Diagram | Series,
) -> FormulaReport:
    with budget_of(budget):  # The numbers of masters are computed for the report.
        return prepared(report(function(source)), style)


def _retried(file: str, job_for: Callable[[str], Job[Result]]) -> Outcome[Result]:
    """Run a lost file again, in a process of its own.

    One process that dies takes its whole pool along. So each job gets a pool of its own.
    """
    with local_processes(1) as workers:
        return run_all([file], job_for, workers.executor)[0]
