"""Many diagrams at once, on any `concurrent.futures` executor."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from typing import Any, NamedTuple

from smallq.operations.evaluation import evaluate
from smallq.operations.expansions import expand
from smallq.operations.growth import Source
from smallq.reading.diagram import from_source, read_source
from smallq.reading.rule_files import portable
from smallq.reading.text import is_saved_series, located
from smallq.results import storage
from smallq.results.values import AccuracyWarning
from smallq.rewrite.errors import InputError, SmallqError
from smallq.rewrite.stages import stage

# Jobs hold the interpreter lock anyway, and FLINT's precision and the warning filters are global.
_ONE_JOB = threading.Lock()
_PATIENCE_SECONDS = 2


class WorkerError(SmallqError):
    """A job died, or failed in a way that smallq did not foresee."""


class Outcome(NamedTuple):
    """What became of one diagram: a `result`, or else the `error` that stopped it."""

    source: Any
    result: Any
    error: SmallqError | None


class Unparsed(NamedTuple):
    """A diagram file that has been read, so that a worker needs no access to it."""

    path: str
    keys: Mapping[str, Any]
    values: Mapping[str, str]


class Job(NamedTuple):
    function: Callable[..., Any]
    source: Any
    options: Mapping[str, Any]


def shippable(source: Source, values: Mapping[str, str] | None = None) -> Any:
    """The source without references to local files."""
    if not isinstance(source, str | os.PathLike):
        return source
    if not is_saved_series(source):
        return Unparsed(str(source), read_source(source), values or {})
    series = storage.load_series(source)
    if not values:
        return series
    if storage.same_diagram(from_source(series.diagram.source, values), series.diagram):
        return series
    return Unparsed(str(source), series.diagram.source, values)


def run_job(job: Job) -> Any:
    source = job.source
    with _ONE_JOB, warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # Each Value carries its own.
        if isinstance(source, Unparsed):
            with located(source.path):
                source = from_source(source.keys, source.values)
        return job.function(source, **job.options)


def _attempt(action: Callable[[], Any]) -> tuple[Any, SmallqError | None]:
    try:
        return action(), None
    except SmallqError as error:
        return None, error
    except Exception as error:
        failure = WorkerError(f"{type(error).__name__}: {error}")
        failure.__cause__ = error
        return None, failure


def run_all(
    sources: Sequence[Any],
    job_for: Callable[[Any], Job],
    executor: Executor | None,
    trouble: Callable[[], str | None] = lambda: None,
) -> list[Outcome]:
    """The outcomes in the order of the sources. A reason from `trouble` ends the waiting."""
    outcomes: dict[int, Outcome] = {}
    running: dict[Future[Any], int] = {}
    with stage("files", len(sources)) as files:

        def record(index: int, result: Any, error: SmallqError | None) -> None:
            outcomes[index] = Outcome(sources[index], result, error)
            files.advance()

        def submit(index: int) -> None:
            job = job_for(sources[index])
            if executor is None:
                record(index, run_job(job), None)
            else:
                running[executor.submit(run_job, job)] = index

        try:
            for index in range(len(sources)):
                if error := _attempt(partial(submit, index))[1]:
                    record(index, None, error)
            while running:
                done = wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED).done
                # A future that its executor has cancelled is not always reported as done.
                done |= {future for future in running if future.cancelled()}
                ended = {future: _attempt(future.result) for future in done}
                reason = None if any(not error for _, error in ended.values()) else trouble()
                for future in list(running) if reason else ended:
                    outcome = (None, WorkerError(reason)) if reason else ended[future]
                    record(running.pop(future), *outcome)
        finally:
            for future in running:
                future.cancel()
    return [outcomes[index] for index in range(len(sources))]


def lost_with_pool(outcome: Outcome) -> bool:
    """Whether a job failed only because some process of its pool died."""
    return isinstance(getattr(outcome.error, "__cause__", None), BrokenExecutor)


def _many(
    function: Any, sources: Iterable[Source], executor: Executor | None, options: dict[str, Any]
) -> list[Outcome]:
    if isinstance(sources, str | os.PathLike) or options.get("save"):
        raise InputError("a batch takes a list of diagrams, and each result is saved by itself")
    options["rules"] = portable(options.get("rules", ()))
    return run_all(
        list(sources), lambda source: Job(function, shippable(source), options), executor
    )


def expand_many(
    sources: Iterable[Source], order: int, *, executor: Executor | None = None, **options: Any
) -> list[Outcome]:
    """`expand` for each source, with its options. One failure does not stop the rest."""
    return _many(expand, sources, executor, {"order": order, **options})


def evaluate_many(
    sources: Iterable[Source], at: Any, *, executor: Executor | None = None, **options: Any
) -> list[Outcome]:
    """`evaluate` for each source, with its options. Warnings are in each Value."""
    return _many(evaluate, sources, executor, {"at": at, **options})
