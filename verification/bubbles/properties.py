"""Termination, coverage and agreement of a rule set with lines such as den(k1 - k2, x).

A derived set must finish its bubbles by itself, in any order of its rules. Another is finished by
the derived rules of its family, or past three loops by elimination, and must agree with that alone.
"""

import random
from collections.abc import Iterator
from functools import cache
from typing import Literal

from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.ring import Key, Number
from smallq.families.family import Indices, sector_of
from smallq.reduction.bubbles.family import is_eliminated
from smallq.reduction.bubbles.sums import indices_of, key_of
from smallq.reduction.derivation.cache import derived_for, derived_rules
from smallq.reduction.derivation.completion import Completer, Derived, number_rewriter
from smallq.reduction.derivation.order import Ordering
from smallq.rewrite.factors import describe
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import RuleSet
from smallq.strategies.choice import least_falling_sum, shuffled
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run
from smallq.verification.bubbles.elimination import eliminated_values, is_small
from smallq.verification.bubbles.samples import Samples
from smallq.verification.oracles.gaussian import random_rational

BubbleCase = tuple[int, Key]
"""This is the number of a family, and a bubble in it."""

_Use = Literal["in order", "shuffled", "left out"]
_SAMPLES, _HIGHEST_INDEX = 120, 4


class BubbleProperties:
    def __init__(self, rule_set: RuleSet, seed: int) -> None:
        self._rule_set, self._d = rule_set, random_rational(seed, "d")
        self._is_derived = isinstance(rule_set.measure, BubbleOrder)
        found: dict[Ordering, dict[Key, None]] = {}
        for ordering, indices in self._bubbles(seed):
            found.setdefault(ordering, {})[ordering.signature.canonical(key_of(indices))] = None
        self._families = list(found)
        self._keys = [list(keys) for keys in found.values()]
        cases = [(n, key) for n, keys in enumerate(self._keys) for key in keys]
        self.cases = sorted(cases, key=lambda case: sum(map(abs, case[1])))
        self.large: list[BubbleCase] = []
        self._completers: dict[tuple[int, _Use], Completer] = {}
        self._rewriter = cache(self._new_rewriter)
        self._finishing = cache(self._new_finishing)
        self._is_eliminated = not self._is_derived and any(
            is_eliminated(x.vacuum.loops) for x in found
        )
        self._values = cache(self._eliminated_values)
        self.compared = self.cases
        if self._is_eliminated:
            small = [case for case in self.cases if is_small(indices_of(case[1]))]
            self.compared = small or self.cases[:1]

    def _bubbles(self, seed: int) -> Iterator[tuple[Ordering, Indices]]:
        """Return some bubbles that each rule fits, and others at random in the same sectors."""
        source, count = random.Random(seed), max(_SAMPLES // len(self._rule_set.rules), 6)
        # A derived rule for scaleless bubbles reaches beyond the sectors that the set is for.
        for rule in (x for x in self._rule_set if x.right or not self._is_derived):
            samples = Samples(rule, self._d, seed)
            for sample in samples.chosen(count):
                ordering, indices = (
                    samples.lines(sample.masses),
                    samples.indices(samples.key(sample)),
                )
                if sample.masses == samples.masses[0] and max(map(abs, indices)) <= _HIGHEST_INDEX:
                    steps = source.choices([0, 0, 0, 1, 2], k=len(indices))
                    other = [1 + n if x > 0 else -n for x, n in zip(indices, steps, strict=True)]
                    yield self._in_order(ordering, indices)
                    yield self._in_order(ordering, tuple(other))

    def _in_order(self, ordering: Ordering, indices: Indices) -> tuple[Ordering, Indices]:
        """Return a bubble with its lines in order.

        A derived set needs its lines in the order of its measure.
        """
        measure = self._rule_set.measure
        if not isinstance(measure, BubbleOrder):
            return ordering, indices
        labels = [line.labels[0] for line in ordering.signature.factors[:-1]]
        order = [labels.index(label) for label in measure.momenta]
        return Ordering(ordering.vacuum.with_lines(order)), tuple(indices[n] for n in order)

    def _new_finishing(self, number: int) -> Derived:
        ordering = self._families[number]
        sectors = (sector_of(indices_of(key)) for key in self._keys[number])
        top = tuple(sorted({n for sector in sectors for n in sector}))
        return Derived(ordering, ()) if self._is_derived else derived_for(ordering, top)

    def _new_rewriter(self, number: int, use: _Use) -> Rewriter[Number, fmpq]:
        if self._is_eliminated:
            ordering, compiled_sets = (
                self._families[number],
                [compiled(self._rule_set, is_watched=True)],
            )
            masses, domain = ordering.mass_values.__getitem__, NumberDomain(self._d)
            return Rewriter(
                ordering.signature,
                compiled_sets,
                domain,
                masses,
                lambda _: None,
                Run(),
                least_falling_sum,
            )
        derived = self._finishing(number)
        rule_sets = [] if use == "left out" else [compiled(self._rule_set, is_watched=True)]
        rule_sets += [] if self._is_derived else [derived_rules(derived)]
        strategy = shuffled() if use == "shuffled" else least_falling_sum
        self._completers[number, use] = completer = Completer(derived)
        return number_rewriter(completer, self._d, rule_sets, strategy)

    def termination(self, case: BubbleCase) -> str | None:
        rewriter, key = self._rewriter(case[0], "in order"), case[1]
        for move in rewriter.moves(key):
            if move.compiled_set.is_watched and move.fits(key):
                rewriter.check_step(move, key, move.apply(key))
        return None

    def coverage(self, case: BubbleCase) -> str | None:
        """Check that the rules reduce a bubble.

        A derived set may end only on bubbles for which no rule can be found.
        """
        number, key = case
        if self._is_eliminated:
            self._left_by_rules(case)  # Elimination takes whatever they end on.
            return None
        self._rewriter(number, "in order").normal_form(key)
        gaps = self._completers[number, "in order"].completed
        if not (gaps and self._is_derived):
            return None
        return f"no rule fits {describe(self._families[number].signature.powers(gaps[0]))}"

    def agreement(self, case: BubbleCase) -> str | None:
        number, key = case
        uses: tuple[_Use, _Use] = ("in order", "shuffled" if self._is_derived else "left out")
        if self._is_eliminated:
            agrees = any(
                self._agrees_with_elimination(case, is_least) for is_least in (False, True)
            )
        else:
            agrees = len({self._rewriter(number, used).normal_form(key) for used in uses}) == 1
        other = "in another order of the rules" if self._is_derived else "without these rules"
        shown = describe(self._families[number].signature.powers(key))
        return None if agrees else f"on {shown}\nit differs {other}"

    def _left_by_rules(self, case: BubbleCase) -> dict[Indices, fmpq]:
        left = self._rewriter(case[0], "in order").rewrite_sum({case[1]: fmpq(1)})
        return {indices_of(key): weight for key, weight in left}

    def _agrees_with_elimination(self, case: BubbleCase, is_least: bool) -> bool:
        values, left = self._values(case[0], is_least), self._left_by_rules(case).items()
        return bool(values[indices_of(case[1])] == sum(x * values[indices] for indices, x in left))

    def _eliminated_values(self, number: int, is_least: bool) -> dict[Indices, fmpq]:
        """Return the values of all cases, with one elimination for each family."""
        cases = [case for case in self.compared if case[0] == number]
        left = (indices for case in cases for indices in self._left_by_rules(case))
        bubbles = dict.fromkeys([*(indices_of(key) for _, key in cases), *left])
        return eliminated_values(self._families[number], bubbles, self._d, is_least)
