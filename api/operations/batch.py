"""Many diagrams at once, on any `concurrent.futures` executor."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from typing import Generic, NamedTuple, TypeVar, Unpack

from smallq.algebra.errors import SmallqError
from smallq.families.diagram import Diagram
from smallq.operations.expansions import expand
from smallq.operations.options import EvaluateOptions, ExpandOptions, watched
from smallq.operations.sources import DiagramSource, opened
from smallq.reading.diagram import from_source, read_source
from smallq.reading.rule_files import portable
from smallq.reading.text import is_saved_result, located
from smallq.reduction.bubbles.family import forget_bubbles, sharing_bubbles
from smallq.results.series import ManyPoints, OnePoint, Series, Value, load_series
from smallq.runtime.errors import InputError, RuleWarning, collected_warnings, warn
from smallq.runtime.stages import stage
from smallq.runtime.workers import PATIENCE_SECONDS, WorkerError, Workers, helped_by

# Jobs hold the interpreter lock anyway, and they share their tables of bubbles.
_ONE_JOB = threading.Lock()
PIECES = "smallq.values.equation.solver"
"""This is what a worker needs for the pieces of one `evaluate`."""

Result = TypeVar("Result")
_Source = TypeVar("_Source", bound=DiagramSource)


class Outcome(NamedTuple, Generic[Result]):
    """An outcome tells what became of one diagram.

    Attributes:
        source: As it was given.
        result: None if there is an error.
        error: What stopped it, if anything did.
    """

    source: DiagramSource
    result: Result | None
    error: SmallqError | None

    def _repr_latex_(self) -> str | None:
        """Show the result in a notebook. An error shows as text."""
        shown: Callable[[], str | None] | None = getattr(self.result, "_repr_latex_", None)
        return shown() if shown else None


class Unparsed(NamedTuple):
    """This is a diagram file that has been read, so that a worker needs no access to it."""

    path: str
    keys: Mapping[str, object]
    values: Mapping[str, str]
    small: Sequence[str] = ()


class Job(NamedTuple, Generic[Result]):
    """A job has an operation and what it works on.

    Both parts can be sent to another process.
    """

    function: Callable[[Diagram | Series], Result]
    source: Diagram | Series | Unparsed


def shippable(
    source: DiagramSource, values: Mapping[str, str] | None = None, small: Sequence[str] = ()
) -> Diagram | Series | Unparsed:
    """Return the source without references to local files."""
    if not isinstance(source, str | os.PathLike):
        return source
    if not is_saved_result(source):
        return Unparsed(str(source), read_source(source), values or {}, small)
    series = load_series(source)
    return opened(series, values, small) if values or small else series


def run_job(job: Job[Result]) -> Result:
    source = job.source
    with _ONE_JOB:
        if isinstance(source, Unparsed):
            with located(source.path):
                source = from_source(source.keys, source.values, source.small)
        return job.function(source)


def _run_among_others(job: Job[Result]) -> tuple[Result, list[str]]:
    """Return the result, and the rules that it never applied.

    A Value carries its other warnings.
    """
    with sharing_bubbles(), collected_warnings() as caught:
        result = run_job(job)
    return result, [name for x in caught if isinstance(x, RuleWarning) for name in x.rules]


def _attempt(action: Callable[[], Result]) -> tuple[Result | None, SmallqError | None]:
    try:
        return action(), None
    except SmallqError as error:
        return None, error
    except Exception as error:
        failure = WorkerError(f"{type(error).__name__}: {error}")
        failure.__cause__ = error
        return None, failure


def run_all(
    sources: Sequence[_Source],
    job_for: Callable[[_Source], Job[Result]],
    executor: Executor | None,
    trouble: Callable[[], str | None] = lambda: None,
) -> list[Outcome[Result]]:
    """Return the outcomes in the order of the sources. A reason from `trouble` ends the waiting."""
    outcomes: dict[int, Outcome[Result]] = {}
    running: dict[Future[tuple[Result, list[str]]], int] = {}
    idle_rules: list[list[str]] = []
    with stage("files", len(sources)) as files:

        def record(
            index: int, done: tuple[Result, list[str]] | None, error: SmallqError | None
        ) -> None:
            outcomes[index] = Outcome(sources[index], done[0] if done else None, error)
            if done:
                idle_rules.append(done[1])
            files.advance()

        def submit(index: int) -> None:
            job = job_for(sources[index])
            if executor is None:
                record(index, _run_among_others(job), None)
            else:
                running[executor.submit(_run_among_others, job)] = index

        try:
            for index in range(len(sources)):
                if error := _attempt(partial(submit, index))[1]:
                    record(index, None, error)
            while running:
                done = wait(running, PATIENCE_SECONDS, FIRST_COMPLETED).done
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
            with _ONE_JOB:
                forget_bubbles()
    if idle_rules and (idle := [x for x in idle_rules[0] if all(x in idle for idle in idle_rules)]):
        warn(RuleWarning(idle))
    return [outcomes[index] for index in range(len(sources))]


def lost_with_pool(outcome: Outcome[Result]) -> bool:
    """Tell whether a job failed only because some process of its pool died."""
    return isinstance(getattr(outcome.error, "__cause__", None), BrokenExecutor)


def _many(
    function: Callable[[Diagram | Series], Result],
    sources: Iterable[DiagramSource],
    executor: Executor | None,
    is_saved: bool = False,
    has_pieces: bool = False,
) -> list[Outcome[Result]]:
    if isinstance(sources, str | os.PathLike) or is_saved:
        raise InputError("a batch takes a list of diagrams, and each result is saved by itself")

    def job_for(source: DiagramSource) -> Job[Result]:
        return Job(function, shippable(source))

    if len(listed := list(sources)) == 1 and has_pieces:
        # An executor does not say how many workers it has.
        with helped_by(Workers(executor, processes=max(os.cpu_count() or 0, 2)), PIECES):
            return run_all(listed, job_for, None)
    return run_all(listed, job_for, executor)


def expand_many(
    sources: Iterable[DiagramSource],
    order: int,
    *,
    executor: Executor | None = None,
    **options: Unpack[ExpandOptions],
) -> list[Outcome[Series]]:
    """Call `expand` for each source, with its options. One failure does not stop the rest.

    Args:
        sources: Diagrams, Series, or the paths of either.
        order: The highest total degree in the variables.
        executor: Any executor of `concurrent.futures`. Without one, all runs in this process.
        **options: Those of `expand`, but for `save`. A function for `progress` runs where the job
            does.
    """
    options["rules"] = portable(options.get("rules", ()))
    with watched(options.get("progress")) as options["progress"]:
        function = partial(expand, order=order, **options)
        return _many(function, sources, executor, bool(options.get("save")))


def evaluate_many(
    sources: Iterable[DiagramSource],
    at: OnePoint | ManyPoints,
    *,
    executor: Executor | None = None,
    **options: Unpack[EvaluateOptions],
) -> list[Outcome[Value | list[Value]]]:
    """Call `evaluate` for each source, with its options. Warnings are in each Value.

    A single source runs here, and sends the executor the pieces of its differential equation.

    Args:
        sources: Diagrams, Series, or the paths of either.
        at: A point or many, as for `evaluate`.
        executor: Any executor of `concurrent.futures`. Without one, all runs in this process.
        **options: Those of `evaluate`. A function for `progress` runs where the job does.
    """
    from smallq.operations.evaluation import evaluate

    options["rules"] = portable(options.get("rules", ()))
    with watched(options.get("progress")) as options["progress"]:
        return _many(partial(evaluate, at=at, **options), sources, executor, has_pieces=True)
