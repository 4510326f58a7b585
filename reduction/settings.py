"""The rules and the strategy that a job runs with. Its patterns show which step a set joins."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from smallq import rules
from smallq.algebra.ring import Number
from smallq.families.curve import Curve
from smallq.families.family import Combination
from smallq.rewrite.compiled.form import CompiledSet
from smallq.runtime.errors import RuleError
from smallq.strategies.choice import Strategy, smallest_exponent
from smallq.strategies.run import Run
from smallq.strategies.shipped import shipped

if TYPE_CHECKING:
    from smallq.reduction.elimination.certificate import ProvedReduction
    from smallq.reduction.masters.closed_forms import ClosedForm
    from smallq.reduction.masters.master import NamedMaster
    from smallq.rewrite.language.rule import Rule, RuleSet


def is_tensor_set(rule_set: "RuleSet") -> bool:
    return all(item.is_mixed for rule in rule_set for item in rule.factors)


def is_set_for_lines(rule_set: "RuleSet") -> bool:
    """Tell whether each rule is for bubbles, or for the integrals of some other family."""
    return all(rule.momenta or rule.is_for_family for rule in rule_set)


class UsersRule(NamedTuple):
    """`name` is "rule set/rule", and `statement` is the rule as `smallq rules` shows it."""

    name: str
    statement: str


@dataclass
class Settings:
    """The settings of a job are its rules, its strategy, its trace and its budget.

    `rules` are the user's. One that has the name of a shipped rule set replaces it.

    `masters` are the values that the user has given, the one that goes before the others first.
    `eliminations` gets each reduction of bubbles that took no rules, with its certificate.
    """

    rules: Sequence["RuleSet"] = ()
    strategy: Strategy = smallest_exponent
    run: Run = field(default_factory=Run)
    masters: "Sequence[ClosedForm]" = ()
    eliminations: "list[tuple[Curve, Sequence[Combination], ProvedReduction]]" = field(
        default_factory=list
    )

    def __post_init__(self) -> None:
        self._compiled = [*map(_checked, self.rules)]
        self.applied_masters: dict[ClosedForm, None] = {}
        self._names = {
            rule: f"{rule_set.name}/{rule.name}"
            for rule_set in self._compiled
            for rule in rule_set
            if not _is_shipped(rule.statement(), rule_set.name)
        }

    @property
    def applied_rules(self) -> list[UsersRule]:
        applied = (rule for rule in self.run.applied if rule in self._names)
        users = [UsersRule(self._names[rule], _shown(rule.statement())) for rule in applied]
        return [*users, *(UsersRule(x.title, x.statement) for x in self.applied_masters)]

    def apply_masters(self, held: "Iterable[NamedMaster]", dimension: Number) -> None:
        """Note the user's values that serve any of these masters."""
        atoms = {atom: None for master in held for atom in master.factors} if self.masters else {}
        for atom in atoms:
            if given := next((x for x in self.masters if x.serves(atom, dimension)), None):
                self.applied_masters[given] = None

    def never_applied(self, rule_sets: Sequence["RuleSet"]) -> list[str]:
        """Return the names of the user's rules among those of these sets."""
        applied = {rule.statement() for rule in self.run.applied}
        # A derived set has a rule for every case, and few jobs meet them all.
        watched = (x for x in rule_sets if not (x.is_derived and applied & {*x}))
        given = {rule for rule_set in watched for rule in rule_set}
        idle = (rule for rule in self._names if rule not in self.run.applied)
        return [self._names[rule] for rule in idle if rule.statement() in given]

    @property
    def is_plain(self) -> bool:
        """This tells whether nobody has changed the rules or is watching them run."""
        return not (self.rules or self.masters) and self.run.trace is None

    @property
    def changes_bubbles(self) -> bool:
        """This tells whether the user has any rules for bubbles, each step of which is checked."""
        return any(map(is_set_for_lines, self.rules))

    def rule_set(self, name: str) -> CompiledSet:
        named = [rule_set for rule_set in self._compiled if rule_set.name == name]
        return named[-1] if named else shipped(name)

    @cached_property
    def for_families(self) -> list[CompiledSet]:
        """These are the user's sets with a rule for a family that is no plain one for bubbles."""
        return [x for x in self.added(is_set_for_lines) if any(rule.is_for_family for rule in x)]

    def added(self, fits: Callable[["RuleSet"], bool]) -> list[CompiledSet]:
        return [s for s in self._compiled if s.name not in rules.SHIPPED and fits(s.statement())]


@lru_cache(maxsize=4096)
def _shown(rule: "Rule") -> str:
    return str(rule)


def _is_shipped(rule: "Rule", rule_set: str) -> bool:
    """Tell whether a rule is one that smallq ships.

    A copy of a shipped set holds rules that its user has not touched.
    """
    shipped_rules = getattr(rules, rule_set) if rule_set in rules.SHIPPED else ()
    names = [item.name for item in fields(rule)]
    return any(all(getattr(x, n) == getattr(rule, n) for n in names) for x in shipped_rules)


def _checked(rule_set: "RuleSet") -> CompiledSet:
    from smallq.rewrite.language.lowering import compiled

    for rule in rule_set:
        rule.check()
    if not (
        rule_set.name in rules.SHIPPED or is_tensor_set(rule_set) or is_set_for_lines(rule_set)
    ):
        problem = "its patterns must all be products of k.q, or all list the lines of a family"
        other_way = "any other set must take the name of the shipped one that it replaces"
        raise RuleError(rule_set.name, f"{problem}; {other_way}")
    return compiled(rule_set, is_watched=True)
