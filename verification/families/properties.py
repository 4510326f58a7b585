"""Termination, coverage and agreement of the rules for a family.

Elimination takes whatever they leave. So under each strategy they must end, and what they leave
must reduce to the same masters as the integral itself does.
"""

import random
from collections.abc import Iterator, Sequence
from functools import cache

from flint import fmpq

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key
from smallq.families.curve import Curve
from smallq.families.family import Indices
from smallq.families.master import Master
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.search import Search
from smallq.reduction.family_rules.integrals import FamilyIntegral, factors_of, shown
from smallq.reduction.family_rules.rewriting import FamilyRules, negated
from smallq.reduction.family_rules.within import within_family
from smallq.rewrite.factors import Signature, describe
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.strategies.choice import STRATEGIES
from smallq.strategies.run import Run, rewriting_budget
from smallq.verification.arenas import with_helpers
from smallq.verification.cases import Masses
from smallq.verification.families.elimination import eliminated_values, is_small
from smallq.verification.families.samples import Samples
from smallq.verification.oracles.gaussian import random_rational
from smallq.verification.scope import ScopePoint, ScopeProperties, by_size

_SAMPLES, _HIGHEST_INDEX, _BUDGET = 120, 4, 400_000


def fitting_integrals(
    rules: Sequence[Rule], d: fmpq, seed: int
) -> Iterator[tuple[Samples, Masses, Indices]]:
    """Yield some integrals that each rule fits, and others at random in the same sectors."""
    source, count = random.Random(seed), _SAMPLES // (2 * max(len(rules), 1))
    for rule in rules:
        samples = Samples(rule, d, seed)
        for point in samples.points.chosen(count, seed, has_large=False):
            indices = samples.indices(samples.key(point))
            if (
                point.masses == samples.points.starts[0].masses
                and max(map(abs, indices)) <= _HIGHEST_INDEX
            ):
                steps = source.choices([0, 0, 0, 1, 2], k=len(indices))
                other = [1 + n if x > 0 else -n for x, n in zip(indices, steps, strict=True)]
                yield from ((samples, point.masses, x) for x in (indices, tuple(other)))


def is_in_same_sector(key: Key, other: Key) -> bool:
    return all((a < 0) == (b < 0) for a, b in zip(key, other, strict=True))


class FamilyProperties(ScopeProperties):
    steps = 3

    def __init__(self, rule_set: RuleSet, seed: int) -> None:
        self._rule_set, self._d = rule_set, random_rational(seed, "d")
        found: dict[Curve, dict[Key, None]] = {}
        rules = [rule for rule in rule_set if rule.takes_families]
        for samples, masses, indices in fitting_integrals(rules, self._d, seed):
            found.setdefault(samples.family(masses), {})[negated(indices)] = None
        self._families = list(found)
        self.cases = by_size([(n, key) for n, keys in enumerate(found.values()) for key in keys])
        self._rules, self._left = cache(self._new_rules), cache(self._left_by_rules)
        self._expected: Sequence[ScopePoint] = ()
        self._values, self._is_gap = cache(self._eliminated_values), cache(self._could_get_rule)

    def signature(self, number: int) -> Signature:
        return Signature(factors_of(self._families[number]))

    def may_step(self, number: int, key: Key, other: Key) -> bool:
        return is_in_same_sector(key, other)

    def _new_rules(self, strategy: str) -> FamilyRules:
        rule_sets = [compiled(x, is_watched=True) for x in with_helpers(self._rule_set)]
        run = Run(budget=rewriting_budget(_BUDGET))
        return FamilyRules(rule_sets, STRATEGIES[strategy], run, self._families[0].ring)

    def termination(self, case: ScopePoint) -> str | None:
        rewriter, key = self._rules("in-order").rewriter(self._families[case[0]]), case[1]
        for move in rewriter.moves(key):
            if not move.compiled.leaves_family and move.fits(key):
                rewriter.check_step(move, key, move.apply(key))
        return None

    def coverage(self, case: ScopePoint) -> str | None:
        family = self._families[case[0]]
        weights = {0: RationalFunction(family.ring.one)}
        left = self._rules("in-order").rewritten({Master(family, negated(case[1])): weights})
        gaps = (x.integral for x in left if x.integral and self._is_gap(x.integral))
        return next((f"no rule fits {describe(shown(x))}" for x in gaps), None)

    def _could_get_rule(self, integral: FamilyIntegral) -> bool:
        """A derived set may end only on integrals for which no rule can be found."""
        if not isinstance(measure := self._rule_set.measure, BubbleOrder):
            return False
        order = [*map(self._rule_set.rules[0].factors.index, measure.lines)]
        search = Search(Ordering(integral.family.with_lines(order)), lambda _: None)
        return search.recurrence_for(tuple(integral.indices[n] for n in order)) is not None

    def compared(self, cases: Sequence[ScopePoint]) -> Sequence[ScopePoint]:
        self._expected = [case for case in cases if is_small(negated(case[1]))] or cases[:1]
        return self._expected

    def agreement(self, case: ScopePoint) -> str | None:
        number, key = case
        keys = (
            tuple(x for n, x in self._expected if n == number) if case in self._expected else (key,)
        )
        for strategy in STRATEGIES:
            left = self._left(number, keys, strategy)[keys.index(key)].items()
            # A difference needs the fewest masters to be sure.
            valuations = (self._values(number, keys, is_least) for is_least in (False, True))
            if not any(x[negated(key)] == sum(c * x[y] for y, c in left) for x in valuations):
                place = describe(self.signature(number).powers(key))
                return f"on {place}\nit differs without these rules, from the strategy {strategy}"
        return None

    def _left_by_rules(
        self, number: int, keys: tuple[Key, ...], strategy: str
    ) -> list[dict[Indices, fmpq]]:
        family, point = self._families[number], (fmpq(0), self._d)
        sums = [{negated(key): RationalFunction(family.ring.one)} for key in keys]
        return [
            {indices: x.numerator(*point) / x.denominator(*point) for indices, x in total.items()}
            for total in within_family(self._rules(strategy), family, sums)
        ]

    def _eliminated_values(
        self, number: int, keys: tuple[Key, ...], is_least: bool
    ) -> dict[Indices, fmpq]:
        """Return the values that all these cases need, from one elimination."""
        left = (x for name in STRATEGIES for total in self._left(number, keys, name) for x in total)
        integrals = dict.fromkeys([*map(negated, keys), *left])
        return eliminated_values(self._families[number], integrals, self._d, is_least)
