"""The soft step: an integral of light and massless lines with any numerator, in its masters.

A factor with a light mass has one scale u, which is a variable or its square. With L loops it is
u^(L d/2) times a rational power of u times the same integral at u = 1.

- Without a cut that is a sum of bubbles. Their loops are done first, as `InnerLoops`.
- With a cut, integration by parts leads to masters, which are named by their lines.

If no mass is left, the massless step does the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import product
from math import prod

from flint import fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction, over_one_divisor
from smallq.algebra.ring import held_in
from smallq.families import linear
from smallq.families.cuts import cuts
from smallq.families.diagram import Diagram, weighted_degrees
from smallq.families.family import USUAL_DIMENSION, Family, sector_of
from smallq.families.lines import Propagator
from smallq.families.master import Master, mass_dimension, propagators_of
from smallq.families.regions import factors_of
from smallq.families.symmetries import Symmetries, in_standard_momenta
from smallq.reduction.family_rules.rewriting import FamilyRules
from smallq.reduction.family_rules.within import within_family
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
from smallq.reduction.massless.step import MasslessStep, Terms
from smallq.reduction.masters.by_lines import SOFT, atom_of
from smallq.reduction.masters.factors import power_atom
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.numerators import as_integrals
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import Factor
from smallq.series.regions.hard import InnerLoops, inner_first, moved


class SoftStep:
    """This step reduces the soft factors with so many loops and the legs of the diagram.

    Numerators live in the ring of its `space`.
    """

    def __init__(self, loops: int, like: Diagram, settings: Settings) -> None:
        self._like, self._settings = like, settings
        self.space = SoftProducts(loops, like.gram, like.scalars)
        self._without = cache(self._without_loops)
        self._users_rules = FamilyRules.of_user(settings, like.scalars)

    def reduce(
        self, lines: Sequence[Propagator], numerator: RationalFunction, is_reduced: bool = False
    ) -> Terms:
        """Reduce a soft integral that is not scaleless.

        If it `is_reduced`, no identities are derived for it.
        """
        if not numerator:
            return
        if not lines:
            yield NamedMaster(()), numerator
        elif not any(line.mass for line in lines):
            powers = {line.momentum: line.power for line in lines}
            yield from self._massless.reduce(MasslessIntegrand(powers, numerator))
        elif bubble := next(filter(self._is_bubble, factors_of(lines)), None):
            others = [line for line in lines if line not in bubble]
            yield from self._bubble_first(bubble, others, numerator, is_reduced)
        else:
            yield from self._with_cuts(lines, numerator, is_reduced)

    @cached_property
    def _massless(self) -> MasslessStep:
        return MasslessStep(self.space, self._settings, self._like.dimension)

    def _without_loops(self, loops: int) -> "tuple[InnerLoops, SoftStep]":
        rest = SoftStep(self.space.loops - loops, self._like, self._settings)
        return InnerLoops(loops, rest.space, self._like, self._settings), rest

    def _is_bubble(self, lines: Sequence[Propagator]) -> bool:
        """Tell whether the rules for bubbles can reduce it.

        Past two loops, rules are derived only for masses that are numbers, or all the same.
        """
        masses = [line.mass for line in lines if line.mass]
        if not masses or cuts(self._like, lines):
            return False
        is_numeric = all((x / self._scale(lines)[0]).is_constant() for x in masses)
        is_derived = linear.rank([line.loop for line in lines]) > 2
        return not is_derived or is_numeric or all(x == masses[0] for x in masses)

    def _scale(self, lines: Sequence[Propagator]) -> tuple[fmpq_mpoly, str, int]:
        """Return the scale u, which is this variable to this power."""
        held = held_in(next(line.mass for line in lines if line.mass), str)
        (name,) = (name for name in self._like.variables if name in held)
        return self._like.scalars[name] ** held[name], name, held[name]

    def _powers_of_scale(
        self, lines: Sequence[Propagator], indices: int
    ) -> tuple[NamedMaster, RationalFunction]:
        """Return u to the mass dimension, as its part with eps and the rest."""
        loops, (_, name, degree) = linear.rank([line.loop for line in lines]), self._scale(lines)
        whole = mass_dimension(loops, indices).at(self._like.dimension) * degree
        power = power_atom(Formula.expanded(-self._like.scalars[name]), loops * degree)
        return NamedMaster((power,)), RationalFunction(self.space.ring[name]) ** int(whole)

    def _bubble_first(
        self,
        bubble: Sequence[Propagator],
        others: Sequence[Propagator],
        numerator: RationalFunction,
        is_reduced: bool,
    ) -> Terms:
        """Reduce a soft bubble.

        At u = 1, each product in the numerator or in the result has lost a factor u.
        """
        ring, scale = self.space.ring, self._scale(bubble)[0]
        loops, change = linear.rank([line.loop for line in bubble]), inner_first(bubble, others)
        inner, rest = self._without(loops)
        power, weight = self._powers_of_scale(bubble, sum(line.power for line in bubble))
        products = dict.fromkeys(held_in(numerator.numerator, Factor), 1)
        images = {x: ring[x] * ring.convert(scale) for x in products}
        scaled = ring.convert(numerator.numerator, images)
        lines = [moved(replace(x, mass=x.mass / scale), change, 0, loops) for x in bubble]
        level = inner.levels(lines, scaled, change)
        unit = RationalFunction(rest.space.ring.convert(scale))
        terms: dict[NamedMaster, list[tuple[RationalFunction, RationalFunction]]] = {}
        for n in range(max(weighted_degrees(scaled, products)) + 1):
            for master, part in level(n).items():
                terms.setdefault(master, []).append((unit**-n, part))
        divisor = (RationalFunction(numerator.denominator) / weight).into(rest.space.ring)
        left = [moved(line, change, loops, self.space.loops) for line in others]
        for master, coefficient in terms.items():
            for other, x in rest.reduce(
                left, rest.space.domain.combine(coefficient, divisor), is_reduced
            ):
                yield master * power * other, x.into(ring)

    def _with_cuts(
        self, lines: Sequence[Propagator], numerator: RationalFunction, is_reduced: bool
    ) -> Terms:
        """Reduce by elimination. With more than one ratio, each scalar integral stays as it is."""
        from smallq.reduction.elimination.equations import derivation_budget  # These load NumPy.
        from smallq.reduction.elimination.reduce import reduce, weights_of_masters

        space, scale = self.space, self._scale(lines)[0]
        whole = Family(tuple(x.with_mass(x.mass) for x in lines), space.gram)
        whole = whole.completed([numerator.numerator])
        family, budget = (
            whole.without_idle_legs(),
            derivation_budget("while reducing a soft integral"),
        )
        at_one = family.mapped(partial(_in_units, scale))
        every = as_integrals(whole, [line.power for line in lines], numerator.numerator)
        total = {x: weight for x, weight in every.items() if not family.is_scaleless(sector_of(x))}
        below = numerator.denominator
        if self._users_rules and not is_reduced:
            given = {x: RationalFunction(weight) for x, weight in total.items()}
            (by_rules,) = within_family(self._users_rules, family, [given])
            total, divisor = over_one_divisor(by_rules, family.ring.one)
            below = below * space.ring.convert(divisor)
        terms = [(indices, RationalFunction(weight)) for indices, weight in total.items()]
        ratios = {name for x in at_one.scales for name in held_in(x, str)}
        if total and not is_reduced and len(ratios) <= 1:
            terms = list(weights_of_masters(reduce(family, [total], budget)))
        for indices, scalar in terms:
            weight, master = (
                scalar.into(space.ring) / below,
                Master(family, indices),
            )
            left = propagators_of(Master(whole, indices))
            is_product = min(indices) >= 0 and len(factors_of(left)) > 1
            if len(left) < len(lines):
                weight *= space.numerator(whole.lines, indices)
                yield from self.reduce(left, weight, is_reduced=True)
            elif is_product and family.is_unimodular(master.sector):
                yield from ((x, y * weight) for x, y in self._product(master))
            else:
                power, factor = self._powers_of_scale(left, sum(indices))
                standard, jacobian = in_standard_momenta(
                    at_one, indices, Symmetries(at_one, budget)
                )
                named = NamedMaster((atom_of(SOFT, standard),)).with_jacobian(jacobian)
                yield named * power, weight * factor * jacobian**USUAL_DIMENSION

    def _product(self, master: Master[fmpq_mpoly]) -> Terms:
        def of_factor(factor: Master[fmpq_mpoly]) -> Iterator[tuple[NamedMaster, RationalFunction]]:
            loops, like = factor.family.loops, replace(self._like, gram=factor.family.gram)
            step = SoftStep(loops, like, self._settings)
            terms = step.reduce(propagators_of(factor), step.space.domain.one, is_reduced=True)
            return ((master, weight.into(self.space.ring)) for master, weight in terms)

        for terms in product(*map(of_factor, master.factors())):
            masters, weights = zip(*terms, strict=True)
            yield prod(masters, start=NamedMaster(())), prod(weights, start=self.space.domain.one)


def _in_units(scale: fmpq_mpoly, value: fmpq_mpoly) -> fmpq_mpoly:
    quotient, rest = divmod(value, scale)
    if rest:
        raise UnsupportedError(
            "a cut through light lines needs all products of the external momenta to be small, "
            "also those of a vector that only the numerator holds"
        )
    return quotient
