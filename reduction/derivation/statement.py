"""Recurrences as ordinary rules, which is the form in which they run, are shown and are proved."""

from collections.abc import Sequence
from functools import cache

import sympy
from flint import fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.ring import constant_of
from smallq.families.curve import Curve
from smallq.families.family import Indices, Sector
from smallq.families.linear import Vector, scaled
from smallq.families.lines import Line
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import IndexRange, Recurrence
from smallq.reduction.derivation.scales import named_invariants, named_masses
from smallq.reduction.identities import ByParts
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.conversions import rational
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.notation import MomentumSum, d, den, dot, legs, loops, symbols
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import Rule, RuleSet


class RuleWriter:
    """A writer names the lines and indices of a family, and states its rules in them.

    Without `certified`, rules are made sooner.
    """

    def __init__(self, ordering: Ordering, certified: bool) -> None:
        self._family, self._certified = (family := ordering.family), certified
        names = [" ".join(f"{x}{n + 1}" for n in range(count)) for x, count in _counts(family)]
        self._momenta, self._indices = (*loops(names[0]), *legs(names[1])), symbols(names[2])
        self._variables = [sympy.Symbol(str(x)) for x in ordering.index_ring.generators[:-1]]
        masses, ring = named_masses(family), ordering.index_ring
        self._masses = {str(value): sympy.Symbol(name) for name, value in masses.items()}
        self._scales = [
            sympy.Ne(x, 0) if x == value else sympy.Eq(x, value)
            for name, scale in (masses | named_invariants(family)).items()
            if (x := sympy.Symbol(name)) != (value := self._expanded(ring.convert(scale)))
            or name in masses
        ]
        self.denominators = [*map(self._line, family.lines)]
        self._bubble, self._written = cache(self._new_bubble), dict[str, Expression]()

    def _line(self, line: Line[fmpq_mpoly]) -> Expression:
        mass = self._masses.get(str(line.mass)) or rational(constant_of(line.mass))
        if not line.form:
            return den(self._momentum(line.momentum), mass, cut=line.is_cut)
        loop, leg = line.linear_parts
        return den(2 * dot(self._momentum(loop), self._momentum((*scaled(loop, 0), *leg))), mass)

    def _momentum(self, vector: Vector) -> MomentumSum:
        return MomentumSum(dict(zip(self._momenta, vector, strict=False)))

    def _new_bubble(self, shift: Indices) -> Expression:
        parts = zip(self.denominators, self._indices, shift, strict=True)
        return sympy.Mul(*(line ** (-a - step) for line, a, step in parts))

    def rule_set(self, rules: Sequence[Rule]) -> RuleSet:
        kind = "integrals" if self._family.gram else "bubbles"
        description = f"Derived recurrences for a family of {self._family.loops}-loop {kind}."
        return RuleSet("derived", rules, description, measure=BubbleOrder(self.denominators))

    def compiled(self, rule: Rule) -> CompiledSet:
        return compiled(self.rule_set([rule]))

    def scaleless(self, name: str, sector: Sector) -> Rule:
        return Rule(
            name,
            self._bubble((0,) * len(self._indices)),
            0,
            [a <= 0 for n, a in enumerate(self._indices) if n not in sector]
            + [x for x in self._scales if isinstance(x, sympy.Eq)],
            "dimensional regularisation",
            signed=self._indices,
            images=False,
            certificate=Certificate(),
        )

    def rule(self, name: str, recurrence: Recurrence) -> Rule:
        right = [self._term(x, shift) for shift, x in recurrence.terms.items()]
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
        guard = self._guard(pairs, [*map(self._expanded, zeros)])
        return Rule(
            name,
            self._term(recurrence.leading, (0,) * len(self._indices)),
            sympy.Add(*right, evaluate=False),
            [*dict.fromkeys([*guard, *not_all_zero, *self._scales])],
            "integration by parts" + (" and a change of the loop momenta" if is_symmetry else ""),
            signed=[
                a for a, index_range in pairs if index_range.least is None or index_range.least < 0
            ],
            images=False,
            certificate=self._certificate(recurrence) if self._certified else None,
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

    def _certificate(self, recurrence: Recurrence) -> Certificate:
        by_parts, changes = [], []
        for identity, multiplier in recurrence.multipliers.items():
            term = self._term(multiplier, identity.seed)
            if isinstance(identity, ByParts):
                vectors = self._momenta[identity.loop], self._momenta[identity.vector]
                by_parts.append((*vectors, term))
            else:
                changes.append(([*map(self._momentum, identity.images)], term))
        return Certificate(sympy.Mul(*self._factors(recurrence.factor)), by_parts, changes)

    def _term(self, coefficient: fmpq_mpoly, shift: Indices) -> Expression:
        return sympy.Mul(*self._factors(coefficient), self._bubble(shift))

    def _factors(self, polynomial: fmpq_mpoly) -> list[Expression]:
        content, factors = polynomial.factor()
        for x, _ in factors:
            if (text := str(x)) not in self._written:
                self._written[text] = self._expanded(x)
        return [rational(content), *(self._written[str(x)] ** int(n) for x, n in factors)]

    def _expanded(self, polynomial: fmpq_mpoly) -> Expression:
        """Expand a coefficient by powers of d, so that the engine does the rest in whole
        numbers.
        """
        parts: dict[int, list[Expression]] = {}
        for (*powers, degree), number in polynomial.terms():
            monomial = (a ** int(n) for a, n in zip(self._variables, powers, strict=True) if n)
            parts.setdefault(int(degree), []).append(sympy.Mul(rational(number), *monomial))
        return sympy.Add(*(sympy.Add(*terms) * d**degree for degree, terms in parts.items()))


def _counts(family: Curve) -> list[tuple[str, int]]:
    return [("k", family.loops), ("q", len(family.gram)), ("a", len(family.lines))]
