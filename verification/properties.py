"""The four properties of a rule set: soundness, termination, coverage and agreement."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, terms_of
from smallq.rewrite.compiled.moves import rule_failure
from smallq.rewrite.factors import describe
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import RuleSet
from smallq.runtime.errors import RuleError, StoppedError
from smallq.runtime.stages import counted
from smallq.strategies.choice import STRATEGIES
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run, rewriting_budget
from smallq.verification.arenas import Arena, arenas
from smallq.verification.bubbles.properties import BubbleCase, BubbleProperties
from smallq.verification.search import sample, sampled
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
    for rule in rule_set:
        rule.check()
    for compiled_rule in compiled(rule_set):
        compiled_rule.sides()  # What cannot be compiled is not thereby false.
    for rule in counted("rules", rule_set.rules):
        problem, method = soundness(rule, subject_of(rule_set), examples, seed)
        yield Check(rule_set.name, rule.name, "soundness", problem is None, problem or method)
    is_derived = isinstance(rule_set.measure, BubbleOrder)
    has_sums = is_derived or any(rule.has_sums for rule in rule_set)
    properties = (BubbleProperties if has_sums else _Properties)(rule_set, seed)
    for name, fault, count in [
        ("termination", properties.termination, len(properties.cases)),
        ("coverage", properties.coverage, examples),
        ("agreement", properties.agreement, examples),
    ]:
        is_compared = name == "agreement"
        known, large = (
            (properties.compared, []) if is_compared else (properties.cases, properties.large)
        )
        cases = [*sample(known, count, seed), *large]
        problem = _first_problem(fault, cases, known)
        yield Check(rule_set.name, None, name, problem is None, problem or sampled(len(cases)))
        if problem and name != "coverage":
            return


def _first_problem(
    fault: Callable[[BubbleCase], str | None],
    chosen: Sequence[BubbleCase],
    by_size: Sequence[BubbleCase],
) -> str | None:
    """Return the problem of the smallest case that has one, if one of the chosen cases has one."""

    def attempt(case: BubbleCase) -> str | None:
        try:
            return fault(case)
        except (RuleError, StoppedError) as error:
            return str(error)

    problem = next(filter(None, map(attempt, counted("cases", chosen))), None)
    return problem and next(filter(None, map(attempt, by_size[:_MOST_TO_SCAN])), problem)


class _Properties:
    def __init__(self, rule_set: RuleSet, seed: int) -> None:
        self._rule_set = rule_set
        self._arenas = arenas(rule_set, seed)
        self.large = [(n, key) for n, arena in enumerate(self._arenas) for key in arena.large]
        cases = [(n, key) for n, arena in enumerate(self._arenas) for key in arena.keys]
        self.cases = self.compared = sorted(cases, key=lambda case: sum(map(abs, case[1])))
        self._rewriter = cache(self._make_rewriter)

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

    def termination(self, case: BubbleCase) -> str | None:
        """Check that every rule that fits, whether or not a strategy would take it, lowers the
        measure.
        """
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

    def coverage(self, case: BubbleCase) -> str | None:
        try:
            self._rewriter(case[0], "in-order", True).normal_form(case[1])
        except StoppedError as error:
            return f"{error}{self._arenas[case[0]].title}"
        return None

    def agreement(self, case: BubbleCase) -> str | None:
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
    def polynomial(part: fmpq_mpoly) -> str:
        terms = (f"{c}*{describe(powers)}".removesuffix("*1") for powers, c in terms_of(part))
        return " + ".join(terms) or "0"

    numerator = polynomial(value.numerator)
    return (
        numerator
        if value.denominator.is_one()
        else f"({numerator})/({polynomial(value.denominator)})"
    )
