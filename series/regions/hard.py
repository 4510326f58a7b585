"""The hard part of a region, as a polynomial in the soft momenta at each level.

The soft loop momenta are further legs of a diagram of the hard lines, and their products are its
variables. So it takes the same steps as any Taylor series. A massive line without a hard momentum
is a geometric series in its square.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from flint import fmpq_mpoly

from smallq.diagrams.model import (
    Diagram,
    Integral,
    Line,
    inner,
    integrand_ring,
    loop_products,
    product_table,
    scalar_ring,
)
from smallq.diagrams.topology.routing import Routed, route
from smallq.families.linear import Vector, combination
from smallq.numerics.masters.master import NamedMaster
from smallq.reduction.massless.space import Space
from smallq.reduction.settings import Settings
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import held_in
from smallq.rewrite.factors import Factor, numbered
from smallq.series.arithmetic import ExactInD
from smallq.series.routes.integrand import PropagatorTerms
from smallq.series.taylor import TaylorTerms

Numerators = dict[NamedMaster, RationalFunction]
"""What multiplies each hard master."""

_LEVEL = "(level)"
"""Multiplies the products of the legs. No name that a user can type looks like it."""


class HardPart:
    """`change` gives each momentum of the integral in the hard ones, the soft ones and the legs."""

    def __init__(
        self,
        routed: Routed,
        lines: Sequence[Line],
        change: Sequence[Vector],
        space: Space,
        like: Diagram,
        settings: Settings,
    ) -> None:
        self._space, self._loops = space, routed.loops - space.loops
        self._products = loop_products(space.loops, len(space.gram))
        moved = ((combination((*line.loop, *line.external), change), line) for line in lines)
        own = [replace(x, loop=p[: self._loops], external=p[self._loops :]) for p, x in moved]
        self._terms = PropagatorTerms(settings)
        self.level: Callable[[int], Numerators]
        self.level = cache(self._of_loops(routed, own, change, like, settings))
        for line in (line for line in own if not any(line.loop)):
            self.level = cache(self._with_line(self.level, line))

    def _of_loops(
        self,
        routed: Routed,
        lines: Sequence[Line],
        change: Sequence[Vector],
        like: Diagram,
        settings: Settings,
    ) -> Callable[[int], Numerators]:
        space, domain = self._space, self._space.domain
        if not self._loops:
            whole = space.changed(domain.value(space.ring.convert(routed.numerator)), change)
            return lambda level: {} if level else {NamedMaster(()): whole}
        diagram = self._diagram(routed, [line for line in lines if any(line.loop)], change, like)
        arithmetic = ExactInD(diagram)
        own = route(diagram, diagram.integrals[0])
        terms = TaylorTerms(
            [own], diagram, "recurrence", arithmetic, arithmetic.bubble_step(settings), settings
        )

        def numerators(level: int) -> Numerators:
            found: dict[NamedMaster, list[tuple[fmpq_mpoly, RationalFunction]]] = {}
            for powers, master, weight in terms(level):
                monomial = space.ring.monomial(dict(zip(self._products, powers, strict=False)))
                found.setdefault(master, []).append((monomial, weight.function.into(space.ring)))
            return {master: domain.combine(own, 1) for master, own in found.items()}

        return numerators

    def _diagram(
        self, routed: Routed, lines: Sequence[Line], change: Sequence[Vector], like: Diagram
    ) -> Diagram:
        space, symbols = self._space, (*like.variables, *like.symbols)
        variables = (*(f"({item})" for item in self._products), _LEVEL)
        scalars = scalar_ring(variables, symbols)
        names = {item: scalars[f"({item})"] for item in self._products}

        def entry(first: Vector, second: Vector) -> fmpq_mpoly:
            product = space.product(first, second)
            return scalars.convert(product, names) * (
                1 if held_in(product, Factor) else scalars[_LEVEL]
            )

        gram = tuple(tuple(entry(a, b) for b in space.units) for a in space.units)
        ring = integrand_ring(self._loops, len(gram), scalars)
        table = product_table(self._loops, gram, ring)
        labels = numbered("loop", routed.loops) + numbered("leg", len(routed.legs))
        images = {
            item: inner(ring, table, *(change[labels.index(label)] for label in item.labels))
            for item in held_in(routed.numerator, Factor)
        }
        integral = Integral(
            tuple(label.name for label in labels[: self._loops]),
            tuple(replace(line, mass=scalars.convert(line.mass)) for line in lines),
            ring.convert(routed.numerator, images),
            scalars.one,
        )
        legs = tuple(label.name for label in space.labels)
        return Diagram(legs, variables, symbols, gram, (integral,), scalars.one, like.source)

    def _with_line(
        self, rest: Callable[[int], Numerators], line: Line
    ) -> Callable[[int], Numerators]:
        space = self._space
        square = space.square(line.external)
        at_rest = space.domain.value(-space.ring.convert(line.mass))

        def numerators(level: int) -> Numerators:
            found: dict[NamedMaster, list[tuple[RationalFunction, RationalFunction]]] = {}
            for n in range(level + 1):
                coefficient, power, index = self._terms.in_square(n, line.power)
                term = at_rest**-index * (square**power * coefficient)
                for master, numerator in rest(level - n).items():
                    found.setdefault(master, []).append((term, numerator))
            return {master: space.domain.combine(own, 1) for master, own in found.items()}

        return numerators
