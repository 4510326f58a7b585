"""The rules and the strategy that a job runs with."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from smallq import rules
from smallq.rewrite.domains import Domain
from smallq.rewrite.domains.polynomials import ExactDomain, PolynomialDomain
from smallq.rewrite.errors import RuleError
from smallq.rewrite.factors import Factor, Family, Key, Label
from smallq.rewrite.language.rule import RuleSet
from smallq.rewrite.moves import Environment
from smallq.strategies.choice import Strategy, in_order, smallest_exponent
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run

SHIPPED = [name for folder, names in rules.FOLDERS.items() if folder != "derived" for name in names]


def is_tensor_set(rule_set: RuleSet) -> bool:
    return all(item.is_mixed for rule in rule_set for item in rule.factors)


def is_vacuum_set(rule_set: RuleSet) -> bool:
    """Whether the patterns are bubbles: lines that each have a momentum of their own."""
    momenta = [[f.labels[0] for f in rule.factors if f.head == "den"] for rule in rule_set]
    distinct = all(len(set(labels)) == len(labels) in (1, 3) for labels in momenta)
    return distinct and rule_set.heads <= {"den", "dimension"}


@dataclass
class Settings:
    """`rules` are the user's. One that has the name of a shipped rule set replaces it."""

    rules: Sequence[RuleSet] = ()
    strategy: Strategy = smallest_exponent
    run: Run = field(default_factory=Run)

    def __post_init__(self) -> None:
        for rule_set in self.rules:
            for rule in rule_set:
                rule.check()
        for rule_set in self.added(lambda _: True):
            if not (is_tensor_set(rule_set) or is_vacuum_set(rule_set)):
                problem = "its patterns must all be products of k.q, or all be bubbles"
                raise RuleError(rule_set.name, problem)

    def rule_set(self, name: str) -> RuleSet:
        own = [rule_set for rule_set in self.rules if rule_set.name == name]
        return own[-1] if own else getattr(rules, name)

    def added(self, fits: Callable[[RuleSet], bool]) -> list[RuleSet]:
        return [s for s in self.rules if s.name not in SHIPPED and fits(s)]

    def split(self, domain: PolynomialDomain, value: Any, by: Sequence[Hashable]) -> dict[Key, Any]:
        """The domain's `split`, counted as work."""
        parts = domain.split(value, by)
        self.run.work += 12 * domain.size(value) + 100 * len(parts)
        return parts

    def counted(self, domain: PolynomialDomain, value: Any) -> Any:
        """A product that has just been made, counted as work together with its addition."""
        self.run.work += 30 + 4 * domain.size(value)
        return value

    def rewriter(
        self,
        family: Family,
        rule_sets: Sequence[RuleSet],
        domain: Domain,
        values: Environment,
        leaf: Callable[[Key], Any],
        strategy: Strategy = in_order,
        names: Mapping[Label, Label] | None = None,
    ) -> Rewriter:
        return Rewriter(
            family, rule_sets, domain, values, leaf, self.run, strategy, self.rules, names
        )


class SingleSteps:
    """One step of a rule set whose right sides are a rational number times one product."""

    def __init__(self, settings: Settings, name: str, factors: Sequence[Factor]) -> None:
        rule_sets, domain = [settings.rule_set(name)], ExactDomain([])
        self._rewriter = settings.rewriter(
            Family(tuple(factors)), rule_sets, domain, lambda _: 0, lambda _: None
        )
        self._known: dict[Key, tuple[fmpq, Key]] = {}

    def __call__(self, *key: int) -> tuple[fmpq, Key]:
        """The coefficient and the new exponents. If no rule fits, nothing changes."""
        if key not in self._known:
            move, (divisor, terms) = self._rewriter.step(key)
            if move and len(terms) > 1:
                raise RuleError(move.rule.name, "its right side must be a single product")
            coefficient, result = terms[0] if terms else (0 if move else 1, key)
            self._known[key] = fmpq(coefficient) / divisor, result
        return self._known[key]
