"""The four properties of a rule set: soundness, termination, coverage and agreement."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key
from smallq.reduction.bubbles.family import is_eliminated
from smallq.rewrite.compiled.moves import rule_failure
from smallq.rewrite.factors import Signature, describe, describe_sum
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.rule import RuleSet
from smallq.runtime.errors import RuleError, StoppedError
from smallq.runtime.stages import counted
from smallq.strategies.choice import STRATEGIES
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run, rewriting_budget
from smallq.verification.arenas import Arena, arenas
from smallq.verification.families.bubbles import BubbleProperties
from smallq.verification.families.properties import FamilyProperties
from smallq.verification.scope import ScopePoint, ScopeProperties, by_size
from smallq.verification.search import SMALLEST_FIRST, draws, sampled
from smallq.verification.soundness import soundness, subject_of

_BUDGET = 400_000
_MOST_TO_SCAN = 1000


class Check(NamedTuple):
    """A check is one property of a rule set, or of one `rule` in it.

    `detail` says how it was checked.
    """

    rule_set: str
    rule: str | None
    property: str
    passed: bool
    detail: str

    def __str__(self) -> str:
        name = self.rule_set if self.rule is None else f"{self.rule_set}/{self.rule}"
        if self.passed:
            return f"ok    {name}: {self.property}, {self.detail}"
        return "\n        ".join([f"FAIL  {name}: {self.property}", *self.detail.split("\n")])


def checks(rule_set: RuleSet, examples: int, seed: int) -> Iterator[Check]:
    """Return the checks of a rule set, or raise RuleError if a rule is malformed or cannot be
    compiled.
    """
    require_compiled(rule_set)
    for rule in counted("rules", rule_set.rules):
        problem, method = soundness(rule, subject_of(rule_set), examples, seed)
        yield Check(rule_set.name, rule.name, "soundness", problem is None, problem or method)
    properties = properties_of(rule_set, seed)
    if not (known := properties.cases):  # Each rule gives a closed form, and no family can use it.
        return
    drawn = (
        known
        if len(known) <= examples + SMALLEST_FIRST
        else draws(properties.strategy, examples, seed)
    )
    few = by_size(list(dict.fromkeys([*known[:SMALLEST_FIRST], *drawn])))
    for name, fault, cases in [
        (
            "termination",
            properties.termination,
            [*dict.fromkeys([*known, *few]), *properties.large],
        ),
        ("coverage", properties.coverage, [*few, *properties.large]),
        ("agreement", properties.agreement, few),
    ]:
        if name == "agreement":
            known = cases = list(properties.compared(cases))
        problem = _first_problem(fault, cases, known)
        yield Check(rule_set.name, None, name, problem is None, problem or sampled(len(cases)))
        if problem and name != "coverage":
            return


def require_compiled(rule_set: RuleSet) -> None:
    """Raise RuleError for a malformed rule. What cannot be compiled is not thereby false."""
    for rule in rule_set:
        rule.check()
    for compiled_rule in compiled(rule_set):
        compiled_rule.sides()


def properties_of(rule_set: RuleSet, seed: int) -> ScopeProperties:
    is_derived = rule_set.is_derived
    is_for_family = any(rule.is_for_family for rule in rule_set)
    if not (is_derived or is_for_family or any(rule.has_sums for rule in rule_set)):
        return _ArenaProperties(rule_set, seed)
    is_large = any(is_eliminated(len(rule.line_pattern.loops)) for rule in rule_set)
    is_by_rules = not is_for_family and (is_derived or not is_large)
    return (BubbleProperties if is_by_rules else FamilyProperties)(rule_set, seed)


def problem_at(fault: Callable[[ScopePoint], str | None], case: ScopePoint) -> str | None:
    try:
        return fault(case)
    except (RuleError, StoppedError) as error:
        return str(error)


def _first_problem(
    fault: Callable[[ScopePoint], str | None],
    chosen: Sequence[ScopePoint],
    smallest: Sequence[ScopePoint],
) -> str | None:
    """Return the problem of the smallest case that has one, if one of the chosen cases has one."""
    attempt = partial(problem_at, fault)
    problem = next(filter(None, map(attempt, counted("cases", chosen))), None)
    return problem and next(filter(None, map(attempt, smallest[:_MOST_TO_SCAN])), problem)


class _ArenaProperties(ScopeProperties):
    """These are the properties of the rules for tensors, integrands and small bubbles."""

    steps = 8

    def __init__(self, rule_set: RuleSet, seed: int) -> None:
        self._rule_set = rule_set
        self._arenas = arenas(rule_set, seed)
        self.large = [(n, key) for n, arena in enumerate(self._arenas) for key in arena.large]
        cases = [(n, key) for n, arena in enumerate(self._arenas) for key in arena.keys]
        self.cases, self._known = by_size(cases), set(cases)
        self._rewriter = cache(self._make_rewriter)

    def signature(self, number: int) -> Signature:
        return self._arenas[number].signature

    def may_step(self, number: int, key: Key, other: Key) -> bool:
        holds = self._arenas[number].holds
        return holds(other) if holds else (number, other) in self._known

    @property
    def starts(self) -> Sequence[ScopePoint]:
        """Where steps can reach the whole scope, they start from the smallest integral."""
        arenas = enumerate(self._arenas)
        return [(n, key) for n, x in arenas for key in (x.keys[:1] if x.holds else x.keys)]

    def _make_rewriter(
        self, number: int, strategy: str, strict: bool = False
    ) -> Rewriter[Operand, RationalFunction]:
        arena: Arena = self._arenas[number]

        def leaf(key: Key) -> RationalFunction | None:
            return arena.leaf(key) if not strict or arena.is_final(key) else None

        return Rewriter(
            arena.signature,
            [compiled(rule_set, is_watched=True) for rule_set in arena.rule_sets],
            arena.domain,
            arena.values,
            leaf,
            Run(budget=rewriting_budget(_BUDGET)),
            STRATEGIES[strategy],
        )

    def termination(self, case: ScopePoint) -> str | None:
        number, key = case
        rewriter = self._rewriter(number, "in-order", True)
        for move in rewriter.moves(key):
            try:
                step = (
                    move.apply(key) if move.rule_set is self._rule_set and move.fits(key) else None
                )
            except (ArithmeticError, ValueError) as error:
                where = f"on {describe(rewriter.signature.powers(key))}"
                raise rule_failure(move.compiled, error, where) from None
            if step is not None:
                rewriter.check_step(move, key, step)
        return None

    def coverage(self, case: ScopePoint) -> str | None:
        try:
            self._rewriter(case[0], "in-order", True).normal_form(case[1])
        except StoppedError as error:
            return f"{error}{self._arenas[case[0]].title}"
        return None

    def agreement(self, case: ScopePoint) -> str | None:
        number, key = case
        arena, results = self._arenas[number], {}
        for name in STRATEGIES:
            try:
                results[name] = self._rewriter(number, name).normal_form(key)
            except StoppedError:
                continue  # That is a fault of coverage.
        first = next(iter(results), None)
        for name, result in results.items():
            if first and result != results[first]:
                integral = describe(arena.signature.powers(key)) + arena.title
                sides = (f"{n:18} = {_shown(results[n])}" for n in (first, name))
                return "\n".join([f"on {integral}", *sides])
        return None


def _shown(value: RationalFunction) -> str:
    above, below = map(describe_sum, (value.numerator, value.denominator))
    return above if value.denominator.is_one() else f"({above})/({below})"
