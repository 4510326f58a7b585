"""Recurrences as ordinary rules, which is the form in which they run, are shown and are proved.

A family with one mass is derived at x = 1. Since B(a) goes like x^(-sum of a), the powers of x
come back by dimensional analysis.
"""

from collections.abc import Sequence
from functools import cache

import sympy
from flint import fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.families.family import Indices, Sector
from smallq.families.linear import Vector
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import IndexRange, Recurrence
from smallq.reduction.identities import ByParts
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.conversions import rational
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.notation import MomentumSum, d, den, loops, symbols
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import Rule, RuleSet


class RuleWriter:
    """A writer names the lines and indices of a family, and states its rules in them.

    Without `certified`, rules are made sooner.
    """

    def __init__(self, ordering: Ordering, certified: bool) -> None:
        self._ordering, self._certified = ordering, certified
        self._loops = loops(" ".join(f"k{n + 1}" for n in range(ordering.vacuum.loops)))
        self._indices = symbols(" ".join(f"a{n + 1}" for n in range(len(ordering.vacuum.masses))))
        (x,) = (
            symbols("x")
            if ordering.has_one_mass and any(ordering.vacuum.masses)
            else (sympy.S.One,)
        )
        self._x, self._massive = x, [sympy.Ne(x, 0)] if x.is_Symbol else []
        self.denominators = [
            den(self._momentum(k), rational(mass) * x)
            for k, mass in zip(ordering.vacuum.momenta, ordering.vacuum.masses, strict=True)
        ]
        self._bubble = cache(self._new_bubble)

    def _momentum(self, vector: Vector) -> MomentumSum:
        return MomentumSum(dict(zip(self._loops, vector, strict=True)))

    def _new_bubble(self, shift: Indices) -> Expression:
        parts = zip(self.denominators, self._indices, shift, strict=True)
        return sympy.Mul(*(line ** (-a - step) for line, a, step in parts))

    def rule_set(self, rules: Sequence[Rule]) -> RuleSet:
        description = (
            f"Derived recurrences for a family of {self._ordering.vacuum.loops}-loop bubbles."
        )
        return RuleSet("derived", rules, description, measure=BubbleOrder(self.denominators))

    def compiled(self, rule: Rule) -> CompiledSet:
        return compiled(self.rule_set([rule]))

    def scaleless(self, name: str, sector: Sector) -> Rule:
        return Rule(
            name,
            self._bubble((0,) * len(self._indices)),
            0,
            [a <= 0 for n, a in enumerate(self._indices) if n not in sector],
            "dimensional regularisation",
            signed=self._indices,
            images=False,
            certificate=Certificate(),
        )

    def rule(self, name: str, recurrence: Recurrence) -> Rule:
        lowest = min(map(sum, [(0,), *recurrence.terms]))
        right = [self._term(x, shift, lowest) for shift, x in recurrence.terms.items()]
        is_symmetry = not all(isinstance(x, ByParts) for x in recurrence.multipliers)
        pairs = list(zip(self._indices, recurrence.ranges, strict=True))
        factors = [x for x, _ in recurrence.leading.factor()[1]]
        zeros = [x for x in factors if not x.degrees()[-1]]
        # A factor with d in it is zero only where all its coefficients are.
        in_d = (sympy.Poly(self._expanded(x), d).coeffs() for x in factors if x.degrees()[-1])
        not_all_zero = [
            sympy.Or(*(sympy.Ne(x, 0, evaluate=False) for x in part))
            for part in in_d
            if not any(x.is_number for x in part)
        ]
        return Rule(
            name,
            self._term(recurrence.leading, (0,) * len(self._indices), lowest),
            sympy.Add(*right, evaluate=False),
            [*self._guard(pairs, [*map(self._expanded, zeros)]), *not_all_zero, *self._massive],
            "integration by parts" + (" and a change of the loop momenta" if is_symmetry else ""),
            signed=[
                a for a, index_range in pairs if index_range.least is None or index_range.least < 0
            ],
            images=False,
            certificate=self._certificate(recurrence, lowest) if self._certified else None,
        )

    @staticmethod
    def _guard(
        pairs: Sequence[tuple[Expression, IndexRange]], zeros: list[Expression]
    ) -> list[Expression]:
        """Return the conditions of a rule.

        `zeros` must not vanish. One that cannot within the ranges is left out.
        """
        guard = []
        for a, index_range in pairs:
            if index_range.is_fixed:
                guard.append(sympy.Eq(a, index_range.least, evaluate=False))
            else:
                guard.append(
                    a <= index_range.most if index_range.least is None else a >= index_range.least
                )
            zeros = [x for x in zeros if not (a - x).is_Integer or index_range.holds(int(a - x))]
        return guard + [sympy.Ne(x, 0, evaluate=False) for x in zeros]

    def _certificate(self, recurrence: Recurrence, lowest: int) -> Certificate:
        spare = max(0, *(lowest - sum(identity.seed) for identity in recurrence.multipliers))
        by_parts, changes = [], []
        for identity, multiplier in recurrence.multipliers.items():
            term = self._term(multiplier, identity.seed, lowest - spare)
            if isinstance(identity, ByParts):
                by_parts.append((self._loops[identity.loop], self._loops[identity.vector], term))
            else:
                changes.append(([*map(self._momentum, identity.images)], term))
        factor = sympy.Mul(*self._factors(recurrence.factor), self._x**spare)
        return Certificate(factor, by_parts, changes)

    def _term(self, coefficient: fmpq_mpoly, shift: Indices, lowest: int) -> Expression:
        scale = self._x ** (sum(shift) - lowest)
        return sympy.Mul(*self._factors(coefficient), scale, self._bubble(shift))

    def _factors(self, polynomial: fmpq_mpoly) -> list[Expression]:
        content, factors = polynomial.factor()
        return [rational(content), *(self._expanded(x) ** int(n) for x, n in factors)]

    def _expanded(self, polynomial: fmpq_mpoly) -> Expression:
        """Expand a coefficient by powers of d, so that the engine does the rest in whole
        numbers.
        """
        parts: dict[int, list[Expression]] = {}
        for (*powers, degree), number in polynomial.terms():
            monomial = (a ** int(n) for a, n in zip(self._indices, powers, strict=True) if n)
            parts.setdefault(int(degree), []).append(sympy.Mul(rational(number), *monomial))
        return sympy.Add(*(sympy.Add(*terms) * d**degree for degree, terms in parts.items()))
