"""The options that several public functions share, checked in one place."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isnan
from typing import TypedDict

from smallq.algebra.borders import Expression
from smallq.families.diagram import Diagram
from smallq.limits import whole
from smallq.reading.diagram import Names, Values, load
from smallq.reading.rule_files import Rules, installed, loaded
from smallq.reading.text import suggestion
from smallq.reduction.masters.closed_forms import users_form
from smallq.reduction.settings import Settings
from smallq.runtime.budget import budget_of
from smallq.runtime.errors import InputError, RuleWarning, warn
from smallq.runtime.files import FilePath
from smallq.runtime.stages import Progress, reporting
from smallq.series.routes.table import methods
from smallq.strategies.choice import STRATEGIES, Strategy
from smallq.strategies.run import Run, TraceStep
from smallq.writing.terminal import progress_line

Watcher = Progress | bool
"""A watcher is told of the progress, and True asks for a progress line."""


@contextmanager
def watched(progress: Watcher) -> Iterator[Progress]:
    """Watch the progress of the code within, and give the user's function if there is one."""
    if progress is True:
        with progress_line():
            yield None
    elif progress is False or progress is None:
        yield None
    elif callable(progress):
        yield progress
    else:
        raise InputError(f"progress is True or a function, not {type(progress).__name__}")


@contextmanager
def watched_steps(progress: Watcher) -> Iterator[None]:
    """Watch the progress of work that has no orders."""
    with watched(progress) as function, reporting(function):
        yield


_MOST_STEPS = 10**30

Trace = Callable[[TraceStep], None] | None


class EngineOptions(TypedDict, total=False):
    """These are the keywords that say how rules run, as `reduce` describes them."""

    rules: Rules
    strategy: Strategy | str
    trace: Trace
    budget: int | None


class ExpansionOptions(EngineOptions, total=False):
    method: str
    progress: Watcher


class ExpandOptions(ExpansionOptions, total=False):
    """These are the keywords of `expand`."""

    values: Values | None
    small: Names
    around: object
    digits: int | None
    branches: bool
    eps: int | None
    check: bool
    save: FilePath | None
    balls: int | None


class AccuracyOptions(ExpansionOptions, total=False):
    digits: int | None
    order: int | None
    pade: tuple[int, int] | None
    max_order: int | None
    threshold: object


class EvaluateOptions(AccuracyOptions, total=False):
    """These are the keywords of `evaluate`."""

    values: Values | None
    variable: str | Expression
    eps: int
    check: bool


def known_method(method: str, *others: str) -> str:
    """Return the method, if it is a known one.

    `others` are known too, beside the routes to a series.
    """
    if method not in (known := [*methods(), *others]):
        raise InputError(f"unknown method {method!r}{suggestion(method, known)}")
    return method


def checked_budget(budget: int | None) -> int | None:
    if isinstance(budget, float) and not isnan(budget):  # Such as 1e9, or infinity.
        budget = int(min(budget, _MOST_STEPS))
    return None if budget is None else whole("budget", budget, 0, _MOST_STEPS)


@contextmanager
def job_settings(
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
) -> Iterator[Settings]:
    """Give the settings of a job.

    The work within has this budget. At its end, rules that it never applied get a warning.
    """
    if isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise InputError(f"unknown strategy {strategy!r}{suggestion(strategy, STRATEGIES)}")
        strategy = STRATEGIES[strategy]
    given, others = loaded(rules), installed()
    masters = [*map(users_form, [*given.masters[::-1], *others.masters])]
    with budget_of(checked_budget(budget)):
        sets = [*others.rule_sets, *given.rule_sets]
        yield (settings := Settings(sets, strategy, Run(trace), masters))
    unused = (x.title for x in masters[: len(given.masters)] if x not in settings.applied_masters)
    if idle := [*settings.never_applied(given.rule_sets), *unused]:
        warn(RuleWarning(idle))


def as_diagram(source: Diagram | FilePath) -> Diagram:
    if isinstance(source, Diagram):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Diagram or a path, not {type(source).__name__}")
    return load(source)
