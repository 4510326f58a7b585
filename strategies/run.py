"""All rewriting for one job shares a budget, a trace and a count of its work.

A count of the work done, which unlike time is the same on every machine.

A limit that is based on it keeps results reproducible. The unit is one operation on one term of a
FLINT polynomial, and the costs are rough ratios of times to that.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.rewrite.compiled.form import CompiledRule
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, describe
from smallq.runtime.budget import Budget

# A step of the budget is ten rule steps' worth of arithmetic, and the first seconds are free.
_UNITS_A_STEP, _FREE_UNITS = 3000, 10**8


class Work:
    """This counts the work of an expansion.

    `size` is that of a value, as its domain gives it.
    """

    def __init__(self, steps: int | None = None) -> None:
        advice = "ask for a lower order or rank"
        self._budget = Budget("of arithmetic on polynomials", advice, _UNITS_A_STEP, steps)
        self._budget.most += _FREE_UNITS
        self._spend, self.products, self.size_of_products = self._budget.spend, 0, 0

    @property
    def units(self) -> int:
        return self._budget.spent

    def rule_step(self) -> None:
        """Count a step in which Python finds a move and computes its coefficients."""
        self._budget.spent += 300

    def combination(self, count: int, size: int) -> None:
        """Count a sum of `count` values, each times a short scalar."""
        self._spend(count * size)

    def product(self, size: int) -> None:
        """Count a value times a short polynomial, and its addition to a sum."""
        self.products, self.size_of_products = self.products + 1, self.size_of_products + size
        self._spend(30 + 4 * size)

    def convolution(self, size: int) -> None:
        """Count one order of the product of two series."""
        self._spend(10 * size)

    def split(self, size: int, parts: int) -> None:
        """Count a split, in which FLINT divides the value several times and Python handles each
        part.
        """
        self._spend(12 * size + 100 * parts)

    def reading_terms(self, count: int) -> None:
        """Count the work of going through the terms of a polynomial one by one."""
        self._spend(40 * count)

    def building_terms(self, count: int) -> None:
        """Count the work of making a polynomial for each term."""
        self._spend(50 * count)


def rewriting_budget(steps: int | None = None) -> Budget:
    """Return the budget for rewriting.

    A step is one application of a rule.
    """
    return Budget("while rewriting", "ask for a lower order or rank", steps=steps)


class TraceStep(NamedTuple):
    """A step of a trace is one application of a rule.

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
    """A run has what all rewriters of one job share.

    `trace` is called after each rule application, and `applied` gets each watched rule.
    `last_order` is that which a series is about to reach.
    """

    trace: Callable[[TraceStep], None] | None = None
    budget: Budget = field(default_factory=rewriting_budget)
    work: Work = field(default_factory=Work)
    applied: dict[CompiledRule, None] = field(default_factory=dict)
    last_order: int = 0

    def count(self, rule: CompiledRule, is_watched: bool, where: Callable[[], str]) -> None:
        """Charge a step to the budget."""
        self.work.rule_step()
        self.budget.spent += 1
        if is_watched:
            self.applied[rule] = None
        if self.budget.spent > self.budget.most:
            raise self.budget.exhausted(where=where())


class Metered(Generic[Polynomial]):
    def __init__(self, domain: PolynomialDomain[Polynomial], work: Work) -> None:
        self._domain = domain
        self._work = work

    def split(self, value: Polynomial, by: Sequence[Hashable]) -> dict[Key, Polynomial]:
        parts = self._domain.split(value, by)
        self._work.split(self._domain.size(value), len(parts))
        return parts

    def times(self, first: Polynomial, second: Polynomial | fmpq_mpoly) -> Polynomial:
        product = first * second
        self._work.product(self._domain.size(product))
        return product

    def times_plus(self, first: Polynomial, second: Polynomial, added: Polynomial) -> Polynomial:
        total = self._domain.times_plus(first, second, added)
        self._work.product(self._domain.size(total))
        return total
