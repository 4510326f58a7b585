"""Runs rules on sums of integrals of any family.

The engine runs within one family, on the rules whose lines that family has. An integral on which it
ends may still fit a rule in other lines, or a rule that leaves the family. What those give goes
round again, in its own family.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import TypeVar, cast

from flint import fmpq_mpoly

from smallq.algebra.domain import Scalar
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, Ring
from smallq.families.curve import Curve
from smallq.families.family import Combination, Sector
from smallq.families.master import Master
from smallq.reduction.family_rules.integrals import FamilyIntegral, factors_of, in_family, shown
from smallq.reduction.family_rules.leaving import GAMMA_FUNCTIONS, GammaTerm, LeavingSteps
from smallq.reduction.family_rules.placements import embeddings, matches, placements
from smallq.reduction.settings import Settings
from smallq.rewrite.compiled.form import CompiledRule, CompiledSet
from smallq.rewrite.compiled.moves import Move, Placement, rule_failure
from smallq.rewrite.domains.gamma_functions import PLAIN, GammaProduct, GammaSum
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Signature, describe
from smallq.rewrite.lines import LinePattern
from smallq.runtime.errors import RuleError
from smallq.strategies.choice import OneImageOfEach, Strategy
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run, TraceStep

Weights = dict[int, RationalFunction]
"""An integral has a weight in each of several sums, by their numbers."""

_Item = TypeVar("_Item")
_MOST_ROUNDS = 200


def add_to(
    total: dict[_Item, Weights], item: _Item, weights: Weights, multiple: Operand = 1
) -> None:
    known = total.setdefault(item, {})
    for n, weight in weights.items():
        term = weight * multiple
        if not (term := (known.pop(n) + term if n in known else term).reduced()):
            continue
        known[n] = term
    if not known:
        del total[item]


def negated(key: Key) -> Key:
    """The engine has the exponent of each line, which is minus its index."""
    return tuple([-n for n in key])


class _SeveralSums:
    """In this domain a value has a rational function for each sum."""

    def __init__(self, ring: Ring) -> None:
        self._exact = ExactDomain(ring.generators)
        self.d, self.quotient = self._exact.d, self._exact.quotient

    def combine(self, terms: Sequence[tuple[Operand, Weights]], divisor: Operand) -> Weights:
        by_sum: dict[int, list[tuple[Operand, RationalFunction]]] = {}
        for scalar, weights in terms:
            for n, weight in weights.items():
                by_sum.setdefault(n, []).append((scalar, weight))
        return {n: x for n, parts in by_sum.items() if (x := self._exact.combine(parts, divisor))}

    def size(self, value: Weights) -> int:
        return sum(map(self._exact.size, value.values()))


class FamilyRules:
    """These rules rewrite integrals whose scales and weights are all in one ring, which holds d.

    Each family must have enough lines to express every scalar product.
    """

    def __init__(
        self, rule_sets: Sequence[CompiledSet], strategy: Strategy, run: Run, ring: Ring
    ) -> None:
        self._rule_sets, self._strategy, self._run = rule_sets, OneImageOfEach(strategy), run
        self.ring, self._leaving = ring, LeavingSteps(ring)
        self._by_pattern: dict[LinePattern, list[CompiledRule]] = {}
        for rule in (rule for rule_set in rule_sets for rule in rule_set if rule.takes_families):
            self._by_pattern.setdefault(rule.line_pattern, []).append(rule)
        self._matches, self.rewriter = cache(matches), cache(self._new_rewriter)
        self._embeddings = cache(self._families_with)
        self._moved = cache(self._in_other_lines)

    @staticmethod
    def of_user(settings: Settings, ring: Ring) -> "FamilyRules | None":
        """Return the user's rules, if any is for a family and is no plain rule for bubbles."""
        rule_sets = settings.for_families
        return FamilyRules(rule_sets, settings.strategy, settings.run, ring) if rule_sets else None

    def _new_rewriter(self, family: Curve) -> Rewriter[Operand, Weights]:
        def placed(rule: CompiledRule) -> Sequence[Placement[Operand]]:
            found = self._matches(rule.line_pattern, family) if rule.takes_families else []
            return cast(Sequence[Placement[Operand]], placements(rule, found, family))

        def strategy(moves: Sequence[Move[Scalar]], key: Key) -> Iterable[Move[Scalar]]:
            is_zero = family.is_scaleless(family.sector(negated(key)))
            return () if is_zero else self._strategy(moves, key)

        signature, domain = Signature(factors_of(family)), _SeveralSums(self.ring)
        return Rewriter(
            signature,
            self._rule_sets,
            domain,
            lambda _: 0,
            lambda _: None,
            self._run,
            strategy,
            placements=placed,
        )

    def move_for(self, integral: FamilyIntegral) -> Move[Operand] | None:
        """Return the move that is taken on an integral, in its own lines."""
        return self.rewriter(integral.family).chosen(negated(integral.indices))

    def fit(self, integral: FamilyIntegral) -> bool:
        return bool(self.move_for(integral) or self._moved(integral))

    def _families_with(self, family: Curve, sector: Sector) -> list[Curve]:
        """Return the families that have these denominators, in the lines of a rule that may fit."""
        found: dict[Curve, None] = {}
        for pattern, rules in self._by_pattern.items():
            if self._matches(pattern, family) and not any(rule.images for rule in rules):
                continue
            found |= dict.fromkeys(embeddings(rules, family, sector))
        return list(found)

    def _in_other_lines(self, integral: FamilyIntegral) -> tuple[Curve, Combination] | None:
        """Return it in another family, if rules there take each term with all its denominators."""
        for other in self._embeddings(integral.family, integral.sector):
            terms = in_family(integral, other) or {}
            top = [Master(other, x) for x in terms if len(other.sector(x)) >= len(integral.sector)]
            if top and all(map(self.move_for, top)):
                return other, terms
        return None

    def staying(self, sums: Mapping[FamilyIntegral, Weights]) -> dict[FamilyIntegral, Weights]:
        """Apply rules until none fits, or just one that leaves the family."""
        left: dict[FamilyIntegral, Weights] = {}
        for _ in range(_MOST_ROUNDS):
            by_family: dict[Curve, dict[Key, Weights]] = {}
            for integral, weights in sums.items():
                by_family.setdefault(integral.family, {})[negated(integral.indices)] = weights
            sums = pending = dict[FamilyIntegral, Weights]()
            for family, summands in by_family.items():
                for key, weights in self.rewriter(family).rewrite_sum(summands):
                    self._sort(Master(family, negated(key)), weights, left, pending)
            if not pending:
                return left
        raise self._circle(sums)

    def _sort(
        self,
        integral: FamilyIntegral,
        weights: Weights,
        left: dict[FamilyIntegral, Weights],
        pending: dict[FamilyIntegral, Weights],
    ) -> None:
        if not weights or integral.family.is_scaleless(integral.sector):
            return
        if self.move_for(integral) or not (moved := self._moved(integral)):
            add_to(left, integral, weights)
            return
        for indices, multiple in moved[1].items():
            add_to(pending, Master(moved[0], indices), weights, multiple)

    def rewritten(self, sums: Mapping[FamilyIntegral, Weights]) -> dict[GammaTerm, Weights]:
        """Apply rules until none fits."""
        left: dict[GammaTerm, Weights] = {}
        waiting: Mapping[GammaProduct, Mapping[FamilyIntegral, Weights]] = {PLAIN: sums}
        for _ in range(_MOST_ROUNDS):
            pending: dict[GammaProduct, dict[FamilyIntegral, Weights]] = {}
            for product, integrals in waiting.items():
                for integral, weights in self.staying(integrals).items():
                    if not (move := self.move_for(integral)):
                        add_to(left, GammaTerm(product, integral), weights)
                        continue
                    for (more, other), multiple in self._left_by(move, integral, product):
                        if other:
                            add_to(pending.setdefault(more, {}), other, weights, multiple)
                        else:
                            add_to(left, GammaTerm(more, None), weights, multiple)
            if not any((waiting := pending).values()):
                return left
        raise self._circle(next(filter(None, waiting.values())))

    def _left_by(
        self, move: Move[Operand], integral: FamilyIntegral, product: GammaProduct
    ) -> Iterator[tuple[GammaTerm, RationalFunction]]:
        """Take a step out of the family, on an integral that has this product as a factor."""
        rule, placement = move.compiled, cast(Placement[fmpq_mpoly], move.placement)
        try:
            parts = list(self._leaving.parts(rule, placement, integral))
        except (ArithmeticError, ValueError, TypeError) as error:
            raise rule_failure(rule, error, f"on {describe(shown(integral))}") from None
        self.rewriter(integral.family).count(move, negated(integral.indices))
        if self._run.trace:
            results = (
                ({GAMMA_FUNCTIONS: 1} if x else {}) | (shown(y) if y else {}) for (x, y), _ in parts
            )
            self._run.trace(TraceStep(rule.name, shown(integral), [*results]))
        for (more, other), weight in parts:
            for whole, multiple in GammaSum.product(self.ring, [*product, *more]).terms.items():
                yield GammaTerm(whole, other), weight * multiple

    def _circle(self, integrals: Iterable[FamilyIntegral]) -> RuleError:
        last = next(reversed(self._run.applied), None) or self._rule_sets[0].rules[0]
        where = describe(shown(next(iter(integrals))))
        return RuleError(
            last.name, f"it loops: after {_MOST_ROUNDS} changes of lines it has {where}"
        )
