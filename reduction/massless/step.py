"""The massless step: an integral with any numerator, in its masters.

The shipped rules take nested loops, the kite and the planar vertices. For anything else identities
are derived. They end on those, on the crossed vertex, or on masters that are named by their lines.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod

from flint import fmpq

from smallq.algebra.formula import Atom, Formula, arguments_of
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, held_in
from smallq.families.family import USUAL_DIMENSION, Family, Indices
from smallq.families.linear import Vector, difference, direction
from smallq.families.master import Master
from smallq.reduction.family_rules.rewriting import FamilyRules
from smallq.reduction.family_rules.within import within_family
from smallq.reduction.massless.nested import Nested
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
from smallq.reduction.masters.closed_forms import CROSSED
from smallq.reduction.masters.factors import GAMMAS, POWER, logarithm_in, pairs_in, power_atom
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.numerators import as_integrals
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import Factor
from smallq.strategies.choice import in_order

Terms = Iterator[tuple[NamedMaster, RationalFunction]]
"""A master may come more than once. Its weight may have invariants in its denominator."""


class MasslessStep:
    """This step reduces massless integrals.

    Its momenta must be those of a graph, and its dimension even.

    Numerators live in the ring of its `space`.
    """

    def __init__(self, space: SoftProducts, settings: Settings, dimension: Number) -> None:
        self.space, self._settings, self._dimension = space, settings, dimension
        self._nested = Nested(self.space, settings)
        self._users_rules = FamilyRules.of_user(settings, space.scalars)

    @cached_property
    def _ladders(self) -> FamilyRules:
        rule_sets = [self._settings.rule_set("massless_ladder")]
        return FamilyRules(rule_sets, in_order, self._settings.run, self.space.scalars)

    def reduce(self, integrand: MasslessIntegrand) -> Terms:
        left = self._by_rules(self._users_rules, integrand) if self._users_rules else None
        for part in [integrand] if left is None else left:
            for master, weight in self._reduced(part, is_derived=False):
                yield master, prod(map(self._to_own_eps, master.factors), start=weight)

    def _by_rules(
        self, rules: FamilyRules, integrand: MasslessIntegrand
    ) -> list[MasslessIntegrand] | None:
        """Return what some rules leave of an integral, or None if they do not fit it."""
        space, (lines, numerator) = self.space, integrand
        family = space.family([*lines]).completed()
        terms = as_integrals(family, [*lines.values()], numerator.numerator)
        if not any(rules.fit(Master(family, indices)) for indices in terms):
            return None
        (left,) = within_family(rules, family, [{x: RationalFunction(y) for x, y in terms.items()}])
        by_lines: dict[Indices, list[MasslessIntegrand]] = {}
        for indices, weight in left.items():
            powers = dict(zip(family.momenta, indices, strict=True))
            part = space.integrand(powers, weight.into(space.ring))
            by_lines.setdefault(tuple(max(n, 0) for n in indices), []).append(part)
        return [
            MasslessIntegrand(
                parts[0].lines,
                space.domain.combine([(1, x.numerator) for x in parts], numerator.denominator),
            )
            for parts in by_lines.values()
        ]

    def _reduced(self, integrand: MasslessIntegrand, is_derived: bool) -> Terms:
        if not integrand.numerator:
            return
        lines, loops = [*integrand.lines], self.space.loops
        if loops <= 2 and (plan := self._nested.plan(lines)) is not None:
            yield from self._nested.reduce(integrand, plan)
        elif loops == 2 and (lower := self._by_rules(self._ladders, integrand)) is not None:
            yield from (
                term
                for integrand_below in lower
                for term in self._reduced(integrand_below, is_derived)
            )
        elif not is_derived:
            from smallq.reduction.massless.eliminated import in_masters  # This loads NumPy.

            masters = in_masters(integrand, self.space)
            yield from (term for terms in masters for term in self._reduced(terms, True))
        else:
            yield from self._master(integrand)

    def _master(self, integrand: MasslessIntegrand) -> Terms:
        from smallq.reduction.massless.eliminated import named_masters

        (lines, weight), space = integrand, self.space
        family = Family.of(tuple(lines), (0,) * len(lines), space.gram)
        whole = Master(family, tuple(lines.values()))
        if held_in(weight.numerator, Factor) or not family.is_unimodular(whole.sector):
            yield from named_masters(integrand, space)
        elif len(factors := whole.factors()) > 1:
            for terms in product(*map(self._of_factor, factors)):
                master = prod((x for x, _ in terms), start=NamedMaster(()))
                yield master, prod((x.into(space.ring) for _, x in terms), start=weight)
        else:
            yield from self._crossed(integrand) or named_masters(integrand, space)

    def _of_factor(self, factor: Master[int]) -> Terms:
        family, scalars = factor.family, self.space.scalars
        step = MasslessStep(
            SoftProducts(family.loops, family.gram, scalars), self._settings, self._dimension
        )
        lines = dict(zip(family.momenta, factor.indices, strict=True))
        return step._reduced(MasslessIntegrand(lines, step.space.domain.one), is_derived=True)

    def _crossed(self, integrand: MasslessIntegrand) -> list[tuple[NamedMaster, RationalFunction]]:
        """Reduce the crossed vertex.

        It has three chains of two lines, with a light-like leg between those of two chains.
        """
        space, (lines, weight) = self.space, integrand
        chains: dict[Vector, list[Vector]] = {}
        for p in map(direction, lines):
            chains.setdefault(p[: space.loops], []).append(p)
        legs = [space.square(difference(*chain)) for chain in chains.values() if len(chain) == 2]
        is_plain = space.loops == 2 and set(lines.values()) == {1}
        is_vertex = len(space.family([*lines]).flows(range(len(lines)))) == 2
        has_legs = is_vertex and sorted(map(bool, legs)) == [False, False, True]
        if not (is_plain and has_legs and self._dimension == USUAL_DIMENSION):
            return []
        (invariant,) = filter(None, legs)
        power = power_atom(Formula.expanded(space.scalars.convert(invariant)), 2)
        divisor = invariant**2 * (2 - space.domain.d / 2) ** 4
        return [(NamedMaster((Atom(CROSSED), power)), weight / divisor)]

    def _to_own_eps(self, atom: Atom) -> RationalFunction:
        """Return an atom in the diagram's own eps.

        The rules mean (4 - d)/2 by eps, which is the diagram's own less a whole number.
        """
        ring, arguments = self.space.ring, arguments_of(atom)
        found, shift = RationalFunction(ring.one), int(fmpq(self._dimension - USUAL_DIMENSION) / 2)
        if atom.name == POWER:
            invariant, loops = arguments[0], logarithm_in(atom)[1]
            found = RationalFunction(-invariant.in_ring(ring)) ** (loops * shift)
        for multiple, power in pairs_in(atom) if atom.name == GAMMAS else ():
            # Gamma(1 + x + n) over Gamma(1 + x)
            x, n = (self._dimension - ring["d"]) * multiple / 2, -multiple * shift
            steps = prod((x + j for j in range(min(n, 0) + 1, max(n, 0) + 1)), start=ring.one)
            found *= RationalFunction(steps) ** (power if n > 0 else -power)
        return found
