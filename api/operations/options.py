"""The options that several public functions share, checked in one place."""

import os
from collections.abc import Callable

from smallq.diagrams.model import Diagram
from smallq.diagrams.settings import Settings
from smallq.reading.diagram import load
from smallq.reading.rule_files import Rules, installed_rule_sets, rule_sets
from smallq.reading.text import suggestion
from smallq.rewrite.errors import InputError
from smallq.strategies.choice import STRATEGIES, Strategy
from smallq.strategies.run import DEFAULT_BUDGET, Run, TraceStep

Path = str | os.PathLike[str]
Trace = Callable[[TraceStep], None] | None
Progress = Callable[[int], None] | None
"""Is called with each order when that is finished."""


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


def as_diagram(source: Diagram | Path) -> Diagram:
    if isinstance(source, Diagram):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a Diagram or a path, not {type(source).__name__}")
    return load(source)
