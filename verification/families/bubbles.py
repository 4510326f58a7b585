"""Termination, coverage and agreement of rules for bubbles, with lines like den(k1 - k2, x).

A derived set must finish its bubbles by itself, in any order of its rules. Another is finished by
the derived rules of its family, and must agree with those alone.
"""

from collections.abc import Iterator
from functools import cache
from typing import Literal

from flint import fmpq

from smallq.algebra.ring import Key, Number
from smallq.families.family import Indices, sector_of
from smallq.reduction.bubbles.sums import indices_of, key_of
from smallq.reduction.derivation.cache import derived_for, derived_rules
from smallq.reduction.derivation.completion import Completer, Derived, number_rewriter
from smallq.reduction.derivation.order import Ordering
from smallq.rewrite.factors import Signature, describe
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import RuleSet
from smallq.strategies.choice import least_falling_sum, shuffled
from smallq.strategies.engine import Rewriter
from smallq.verification.families.properties import fitting_integrals, is_in_same_sector
from smallq.verification.oracles.gaussian import random_rational
from smallq.verification.scope import ScopePoint, ScopeProperties, by_size

_Use = Literal["in order", "shuffled", "left out"]


class BubbleProperties(ScopeProperties):
    steps = 3

    def __init__(self, rule_set: RuleSet, seed: int) -> None:
        self._rule_set, self._d = rule_set, random_rational(seed, "d")
        self._is_derived = rule_set.is_derived
        found: dict[Ordering, dict[Key, None]] = {}
        for ordering, indices in self._bubbles(seed):
            found.setdefault(ordering, {})[ordering.signature.canonical(key_of(indices))] = None
        self._families = list(found)
        self._keys = [list(keys) for keys in found.values()]
        cases = [(n, key) for n, keys in enumerate(self._keys) for key in keys]
        self.cases = by_size(cases)
        self._completers: dict[tuple[int, _Use], Completer] = {}
        self._rewriter = cache(self._new_rewriter)
        self._finishing = cache(self._new_finishing)

    def _bubbles(self, seed: int) -> Iterator[tuple[Ordering, Indices]]:
        # A derived rule for scaleless bubbles reaches beyond the sectors that the set is for.
        rules = [rule for rule in self._rule_set if rule.right or not self._is_derived]
        for samples, masses, indices in fitting_integrals(rules, self._d, seed):
            yield self._in_order(samples.ordering(masses), indices)

    def signature(self, number: int) -> Signature:
        return self._families[number].signature

    def may_step(self, number: int, key: Key, other: Key) -> bool:
        return other[-1] == 0 and is_in_same_sector(key, other)

    def _in_order(self, ordering: Ordering, indices: Indices) -> tuple[Ordering, Indices]:
        """Return a bubble with its lines in order.

        A derived set needs its lines in the order of its measure.
        """
        measure = self._rule_set.measure
        if not isinstance(measure, BubbleOrder):
            return ordering, indices
        labels = [line.labels[0] for line in ordering.signature.factors[:-1]]
        order = [labels.index(label) for label in measure.momenta]
        return Ordering(ordering.family.with_lines(order)), tuple(indices[n] for n in order)

    def _new_finishing(self, number: int) -> Derived:
        ordering = self._families[number]
        sectors = (sector_of(indices_of(key)) for key in self._keys[number])
        top = tuple(sorted({n for sector in sectors for n in sector}))
        return Derived(ordering, ()) if self._is_derived else derived_for(ordering, top)

    def _new_rewriter(self, number: int, use: _Use) -> Rewriter[Number, fmpq]:
        derived = self._finishing(number)
        rule_sets = [] if use == "left out" else [compiled(self._rule_set, is_watched=True)]
        rule_sets += [] if self._is_derived else [derived_rules(derived)]
        strategy = shuffled() if use == "shuffled" else least_falling_sum
        self._completers[number, use] = completer = Completer(derived)
        return number_rewriter(completer, self._d, rule_sets, strategy)

    def termination(self, case: ScopePoint) -> str | None:
        rewriter, key = self._rewriter(case[0], "in order"), case[1]
        for move in rewriter.moves(key):
            if move.compiled_set.is_watched and move.fits(key):
                rewriter.check_step(move, key, move.apply(key))
        return None

    def coverage(self, case: ScopePoint) -> str | None:
        """Check that the rules reduce a bubble.

        A derived set may end only on bubbles for which no rule can be found.
        """
        number, key = case
        self._rewriter(number, "in order").normal_form(key)
        gaps = self._completers[number, "in order"].completed
        if not (gaps and self._is_derived):
            return None
        return f"no rule fits {describe(self._families[number].signature.powers(gaps[0]))}"

    def agreement(self, case: ScopePoint) -> str | None:
        number, key = case
        uses: tuple[_Use, _Use] = ("in order", "shuffled" if self._is_derived else "left out")
        agrees = len({self._rewriter(number, used).normal_form(key) for used in uses}) == 1
        other = "in another order of the rules" if self._is_derived else "without these rules"
        shown = describe(self._families[number].signature.powers(key))
        return None if agrees else f"on {shown}\nit differs {other}"
