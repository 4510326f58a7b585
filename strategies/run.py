"""What all rewriting for one job shares: its budget, its trace and a count of its work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from smallq.rewrite.factors import Factor, describe
from smallq.strategies.work import Work

DEFAULT_BUDGET = 20_000_000


class TraceStep(NamedTuple):
    """One application of a rule: the integral, and the integrals that it was rewritten to."""

    rule: str
    integral: Mapping[Factor, int]
    results: list[Mapping[Factor, int]]

    def __str__(self) -> str:
        results = ", ".join(dict.fromkeys(map(describe, self.results))) or "0"
        return f"{self.rule}: {describe(self.integral)} -> {results}"


@dataclass
class Run:
    """`budget` is the most rule applications allowed, and `trace` is called after each one."""

    budget: int = DEFAULT_BUDGET
    trace: Callable[[TraceStep], None] | None = None
    steps: int = 0
    work: Work = field(default_factory=Work)
