"""The options that several public functions share, checked in one place."""

import os
from collections.abc import Callable
from typing import TypedDict

from smallq.diagrams.model import Diagram
from smallq.reading.diagram import load
from smallq.reading.rule_files import Rules, installed_rule_sets, rule_sets
from smallq.reading.text import FilePath, suggestion
from smallq.reduction.settings import Settings
from smallq.rewrite.errors import InputError
from smallq.rewrite.stages import Progress
from smallq.series.routes.table import methods
from smallq.strategies.choice import STRATEGIES, Strategy
from smallq.strategies.run import DEFAULT_BUDGET, Run, TraceStep

Trace = Callable[[TraceStep], None] | None


class EngineOptions(TypedDict, total=False):
    """The keywords that say how rules run, as `reduce` describes them."""

    rules: Rules
    strategy: Strategy | str
    trace: Trace
    budget: int | None


class ExpansionOptions(EngineOptions, total=False):
    method: str
    progress: Progress


class ExpandOptions(ExpansionOptions, total=False):
    """The keywords of `expand`."""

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
    """The keywords of `evaluate`."""

    eps: int


def known_method(method: str) -> str:
    if method not in methods():
        raise InputError(f"unknown method {method!r}{suggestion(method, methods())}")
    return method


def settings_for(
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
) -> Settings:
    if isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise InputError(f"unknown strategy {strategy!r}{suggestion(strategy, STRATEGIES)}")
        strategy = STRATEGIES[strategy]
    run = Run(DEFAULT_BUDGET if budget is None else budget, trace)
    return Settings([*installed_rule_sets(), *rule_sets(rules)], strategy, run)


def as_diagram(source: Diagram | FilePath) -> Diagram:
    if isinstance(source, Diagram):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Diagram or a path, not {type(source).__name__}")
    return load(source)
