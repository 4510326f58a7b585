"""Runs a command on one file or on many, here, in local processes or on a cluster."""

import re
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import click

from smallq.cli.common import Batch, complain, progress_bar
from smallq.operations.batch import Job, Outcome, lost_with_pool, run_all, run_job, shippable
from smallq.reading.diagram import resolve
from smallq.reading.text import normalised, read_text
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.writing.formats import FileReport, rendered
from smallq.writing.reports import Report

_CONNECT_SECONDS = 15


def _values_by_file(batch: Batch) -> dict[str, Mapping[str, str]]:
    """Each file gets the values of the names that it holds. A name that none holds is an error."""
    if len(batch.files) == 1 or not batch.values:
        return dict.fromkeys(batch.files, batch.values)
    found: dict[str, Mapping[str, str]] = {}
    for file in batch.files:
        try:
            words = set(re.findall(r"\w+", normalised(read_text(resolve(file)))))
        except InputError:
            words = set()  # The job itself will say why.
        found[file] = {n: v for n, v in batch.values.items() if re.split(r"\W", n)[0] in words}
    if unused := set(batch.values).difference(*found.values()):
        raise InputError(f"{min(unused)!r} has a value but occurs in none of the files")
    return found


@contextmanager
def _executor(batch: Batch) -> Iterator[Executor | None]:
    if batch.scheduler is None:
        if batch.jobs == 1:
            yield None
            return
        with ProcessPoolExecutor(min(batch.jobs, len(batch.files))) as pool:
            yield pool
        return
    if batch.jobs > 1:
        raise InputError("give only one of --jobs and --scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise UnsupportedError(
            "--scheduler needs Dask; install smallq with its extra [cluster]"
        ) from None
    try:
        client = Client(batch.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler {batch.scheduler}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def run_files(
    batch: Batch,
    function: Callable[..., Any],
    options: Callable[[str], dict[str, Any]],
    report: Callable[[str, Any], Report],
    style: str,
    orders: int | None,
) -> None:
    """Print the reports, complain about each failure, and exit with the worst code."""
    values = _values_by_file(batch)

    def job_for(file: str, **more: Any) -> Job:
        return Job(function, batch.diagram or shippable(file, values[file]), options(file) | more)

    if len(batch.files) == 1 and batch.scheduler is None:
        (file,) = batch.files
        with progress_bar(orders, "orders") as progress:
            result = run_job(job_for(file, progress=progress))
        click.echo(rendered([FileReport(file, report(file, result))], style))
        return
    with _executor(batch) as executor, progress_bar(len(batch.files), "files") as progress:
        outcomes = run_all(batch.files, job_for, executor, progress or (lambda _: None))
    entries, code = [], 0
    for outcome in outcomes:
        file, result, error = _retried(outcome, job_for) if lost_with_pool(outcome) else outcome
        if error:
            code = max(code, complain(error, file))
        entries.append(
            FileReport(file, None, str(error)) if error else FileReport(file, report(file, result))
        )
    if any(entry.report for entry in entries) or (style == "json" and len(entries) > 1):
        click.echo(rendered(entries, style))
    click.get_current_context().exit(code)


def _retried(outcome: Outcome, job_for: Callable[[str], Job]) -> Outcome:
    """One process that dies takes its whole pool along. So each job gets a pool of its own."""
    with ProcessPoolExecutor(1) as pool:
        return run_all([outcome.source], job_for, pool)[0]
