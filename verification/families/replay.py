"""Applies derived rules once more, at one point modulo a prime, without the engine.

A rule is proved before its first use, and what is applied is the very relation that was proved.
"""

from functools import cache
from heapq import heappop, heappush
from itertools import combinations_with_replacement
from typing import NamedTuple, cast

from flint import fmpq, fmpq_mpoly, nmod

from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.order import BubbleOrder, complexity
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.runtime.errors import RuleError
from smallq.verification.equations.point import PRIME, CurveAtPoint, residue_of
from smallq.verification.families.certificates import proof_from, proves
from smallq.verification.families.claims import claims


class _Relation(NamedTuple):
    """The sum of coefficient * B(a + shift) is zero. `leading` is that without a shift."""

    leading: fmpq_mpoly
    others: list[tuple[Indices, fmpq_mpoly]]


class Replay:
    def __init__(self, rule_set: RuleSet, family: Curve, seed: int) -> None:
        self._family, self._point, self._rules = family, CurveAtPoint(family, seed), rule_set.rules
        self._lines = cast(BubbleOrder, rule_set.measure).lines
        self._places = [*map(self._rules[0].lines.index, self._lines)]
        scales = {x.labels[-1].name: m for x, m in zip(self._lines, family.masses, strict=True)}
        pairs = combinations_with_replacement(range(len(family.gram)), 2)
        scales |= {f"q{a + 1}.q{b + 1}": family.gram[a][b] for a, b in pairs}
        self._scales = {name: self._point.value(x) for name, x in scales.items()}
        self._relation, self._within = cache(self._proved), cache(self._rules_within)

    def _proved(self, rule: Rule) -> _Relation:
        """Return the rule with the numbers of the point, and the indices as its first variables."""
        (claim,) = claims(rule)
        numbers = {name: fmpq(int(x)) for name, x in (self._scales | {"d": self._point.d}).items()}

        def at_point(polynomial: fmpq_mpoly) -> fmpq_mpoly:
            return polynomial.subs({claim.ring.index[name]: x for name, x in numbers.items()})

        def shape(family: Curve, lines: list[int]) -> list[object]:
            return [(family.lines[n].whole_form, family.lines[n].is_cut) for n in lines]

        zero = [0] * len(claim.ring.generators)
        scales = {str(x): residue_of(at_point(claim.values[x])(*zero)) for x in rule.scales}
        is_ours = shape(claim.family, self._places) == shape(self._family, sorted(self._places))
        proof = proof_from(rule.certificate or Certificate(), claim)
        if not (is_ours and scales == self._scales and proves(proof, claim)):
            raise RuleError(rule.name, "it is not proved for this family")
        row = {
            tuple(shift[n] for n in self._places): at_point(x.numerator / x.denominator)
            for shift, x in claim.row().items()
        }
        return _Relation(row.pop((0,) * len(self._lines)), list(row.items()))

    def _rules_within(
        self, sector: tuple[int, ...]
    ) -> list[tuple[Rule, list[tuple[float, float]]]]:
        bounds = ((x, [x.bounds[x.exponents[n]] for n in self._places]) for x in self._rules)
        return [
            (rule, ends)
            for rule, ends in bounds
            if all(high > 0 if n in sector else low <= 0 for n, (low, high) in enumerate(ends))
        ]

    def _step(self, indices: Indices) -> list[tuple[Indices, nmod]] | None:
        values = [x for _, x in sorted(zip(self._places, indices, strict=True))]
        values += [0] * (len(self._scales) + 1)
        for rule, ends in self._within(self._point.denominators(indices)):
            if all(low <= n <= high for n, (low, high) in zip(indices, ends, strict=True)):
                leading, others = self._relation(rule)
                if divisor := -residue_of(leading(*values)):
                    return [
                        (tuple(map(int.__add__, indices, shift)), residue_of(value) / divisor)
                        for shift, x in others
                        if (value := x(*values))
                    ]
        return None

    def left_of(self, integral: Indices) -> Combination:
        """Return the integrals that no rule fits, with their residues as constant weights."""
        weights, left = {integral: nmod(1, PRIME)}, Combination()
        heap, massless = [(list[int](), integral)], [not x for x in self._family.masses]
        while heap:
            weight = weights.pop(indices := heappop(heap)[1])
            if self._point.is_zero(self._point.denominators(indices)):
                continue
            if (terms := self._step(indices)) is None:
                left[indices] = left.get(indices, 0) + self._family.ring.constant(int(weight))
            for lower, multiple in terms or ():
                if lower not in weights:
                    heappush(heap, ([-n for n in complexity(lower, massless)], lower))
                weights[lower] = weights.get(lower, 0) + weight * multiple
        return left
