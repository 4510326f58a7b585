"""What all rewriting for one job shares: its budget, its trace and a count of its work."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from smallq.rewrite.compiled.form import CompiledRule
from smallq.rewrite.factors import Factor, describe
from smallq.runtime.budget import Budget
from smallq.strategies.work import Work


def rewriting_budget(steps: int | None = None) -> Budget:
    """A step is one application of a rule."""
    return Budget("while rewriting", "ask for a lower order or rank", steps=steps)


class TraceStep(NamedTuple):
    """One application of a rule.

    Attributes:
        rule: Its name.
        integral: The exponent of each factor in what it rewrote.
        results: The same for each integral that came out.
    """

    rule: str
    integral: Mapping[Factor, int]
    results: list[Mapping[Factor, int]]

    def __str__(self) -> str:
        results = ", ".join(dict.fromkeys(map(describe, self.results))) or "0"
        return f"{self.rule}: {describe(self.integral)} -> {results}"


@dataclass
class Run:
    """`trace` is called after each rule application, and `applied` gets each watched rule."""

    trace: Callable[[TraceStep], None] | None = None
    budget: Budget = field(default_factory=rewriting_budget)
    work: Work = field(default_factory=Work)
    applied: dict[CompiledRule, None] = field(default_factory=dict)
