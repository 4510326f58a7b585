"""The soft step: an integral of light and massless lines with any numerator, in its masters.

A factor with a light mass has one scale u, which is a variable or its square. With L loops it is
u^(L d/2) times a rational power of u times the same integral at u = 1.

- Without a cut that is a sum of bubbles. Their loops are done first, as `InnerLoops`.
- With a cut, integration by parts leads to masters, which are named by their lines.

If no mass is left, the massless step does the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from math import prod

from flint import fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import held_in
from smallq.families import linear
from smallq.families.cuts import cuts
from smallq.families.diagram import Diagram, Line, weighted_degrees
from smallq.families.master import Master
from smallq.families.regions import factors_of
from smallq.reduction.massless.space import Integrand, Space
from smallq.reduction.massless.step import MasslessStep, Terms
from smallq.reduction.masters.massless import Power
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import Factor
from smallq.series.regions.inner import InnerLoops, inner_first, moved


class SoftStep:
    """For so many loops and the legs of the diagram. Numerators live in the ring of its `space`."""

    def __init__(self, loops: int, like: Diagram, settings: Settings) -> None:
        self._like, self._settings = like, settings
        self.space = Space(loops, like.gram, like.scalars)
        self._without = cache(self._without_loops)

    def reduce(
        self, lines: Sequence[Line], numerator: RationalFunction, is_reduced: bool = False
    ) -> Terms:
        """It must not be scaleless. If it `is_reduced`, no identities are derived for it."""
        if not numerator:
            return
        if not lines:
            yield NamedMaster(()), numerator
        elif not any(line.mass for line in lines):
            powers = {(*line.loop, *line.external): line.power for line in lines}
            yield from self._massless.reduce(Integrand(powers, numerator))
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

    def _is_bubble(self, lines: Sequence[Line]) -> bool:
        """Past two loops, rules are derived only for masses that are numbers, or all the same."""
        masses = [line.mass for line in lines if line.mass]
        if not masses or cuts(self._like, lines):
            return False
        is_numeric = all((x / self._scale(lines)[0]).is_constant() for x in masses)
        is_derived = linear.rank([line.loop for line in lines]) > 2
        return not is_derived or is_numeric or all(x == masses[0] for x in masses)

    def _scale(self, lines: Sequence[Line]) -> tuple[fmpq_mpoly, str, int]:
        """u, which is this variable to this power."""
        held = held_in(next(line.mass for line in lines if line.mass), str)
        (name,) = (name for name in self._like.variables if name in held)
        return self._like.scalars[name] ** held[name], name, held[name]

    def _powers_of_scale(self, lines: Sequence[Line]) -> tuple[NamedMaster, RationalFunction]:
        """u^(L d/2) over u to all indices, in its part with eps and the rest."""
        loops, (_, name, degree) = linear.rank([line.loop for line in lines]), self._scale(lines)
        whole = (self._like.dimension * loops / 2 - sum(line.power for line in lines)) * degree
        power = Power.of(Formula.expanded(-self._like.scalars[name]), loops * degree)
        return NamedMaster((power,)), RationalFunction(self.space.ring[name]) ** int(whole)

    def _bubble_first(
        self,
        bubble: Sequence[Line],
        others: Sequence[Line],
        numerator: RationalFunction,
        is_reduced: bool,
    ) -> Terms:
        """At u = 1, each product in the numerator or in the result has lost a factor u."""
        ring, scale = self.space.ring, self._scale(bubble)[0]
        loops, change = linear.rank([line.loop for line in bubble]), inner_first(bubble, others)
        (inner, rest), (power, weight) = self._without(loops), self._powers_of_scale(bubble)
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
        for master, own in terms.items():
            for other, x in rest.reduce(left, rest.space.domain.combine(own, divisor), is_reduced):
                yield master * power * other, x.into(ring)

    def _with_cuts(
        self, lines: Sequence[Line], numerator: RationalFunction, is_reduced: bool
    ) -> Terms:
        from smallq.reduction.light import LightFamily  # This loads NumPy.

        family = LightFamily(lines, numerator, self.space, self._scale(lines)[0])
        for indices, weight in family.integrals(is_reduced):
            own, master = family.lines(indices), Master(family.unscaled, indices)
            is_product = min(indices) >= 0 and len(factors_of(own)) > 1
            if len(own) < len(lines):
                yield from self.reduce(own, family.numerator(indices) * weight, is_reduced=True)
            elif is_product and master.family.is_unimodular(master.sector):
                yield from ((x, y * weight) for x, y in self._product(master))
            else:
                power, scale = self._powers_of_scale(own)
                lowered = -sum(n for n in indices if n < 0)
                scale *= self.space.ring.convert(self._scale(own)[0]) ** lowered
                named, factor = family.named(indices)
                yield named * power, weight * scale * factor

    def _product(self, master: Master[fmpq_mpoly]) -> Terms:
        def of_factor(factor: Master[fmpq_mpoly]) -> Iterator[tuple[NamedMaster, RationalFunction]]:
            loops, like = factor.family.loops, replace(self._like, gram=factor.family.gram)
            step = SoftStep(loops, like, self._settings)
            lines = [Line(p[:loops], p[loops:], mass, n, "") for p, mass, n in factor.lines]
            terms = step.reduce(lines, step.space.domain.one, is_reduced=True)
            return ((own, weight.into(self.space.ring)) for own, weight in terms)

        for terms in product(*map(of_factor, master.factors())):
            masters, weights = zip(*terms, strict=True)
            yield prod(masters, start=NamedMaster(())), prod(weights, start=self.space.domain.one)
