"""The hard part of a region, as a polynomial in the soft momenta at each level.

Its loops are `InnerLoops`. A heavy line without a hard momentum is a geometric series in its square
and in the small part of its mass.

Inner loops are a polynomial in the other momenta at each level.
The other loop momenta are further legs of a diagram of these loops, and their products are its
variables. So it takes the same steps as any Taylor series.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from flint import fmpq, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import held_in
from smallq.families import linear
from smallq.families.diagram import Diagram, Integral, scalar_ring
from smallq.families.linear import Vector
from smallq.families.lines import Propagator
from smallq.families.products import ScalarProducts, loop_products, place_of
from smallq.families.regions import hard_first
from smallq.families.routing import Routed, route
from smallq.reduction.massless.space import SoftProducts
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import Factor
from smallq.series.arithmetic import ExactInD
from smallq.series.routes.integrand import PropagatorTerms
from smallq.series.taylor import TaylorTerms

Numerators = dict[NamedMaster, RationalFunction]
"""These numerators multiply the masters of the inner loops."""

_LEVEL = "(level)"
"""This generator multiplies the products of the legs and the small parts of masses.

No user can type it.
"""


def inner_first(lines: Sequence[Propagator], outer: Sequence[Propagator]) -> list[Vector]:
    """Give each old momentum in new ones: the inner loops, the `outer` ones, and the legs."""
    change, jacobian = hard_first(lines, outer)
    if jacobian != 1:
        raise UnsupportedError("with soft lines, the momenta must be those of a Feynman graph")
    return change


def moved(line: Propagator, change: Sequence[Vector], start: int, end: int) -> Propagator:
    """Return a polynomial in the new momenta.

    Those from `start` to `end` are its loops, and later ones its legs.
    """
    momentum = linear.combination(line.momentum, change)
    return line.with_momentum(momentum[start:], end - start)


class InnerLoops:
    """These are so many hard loops, whose legs are all momenta of the space.

    `like` has the space's scalars.
    """

    def __init__(self, loops: int, space: SoftProducts, like: Diagram, settings: Settings) -> None:
        self._loops, self._space, self._like, self._settings = loops, space, like, settings
        self._products = loop_products(space.loops, len(space.gram))
        variables = (*(f"({item})" for item in self._products), _LEVEL)
        symbols = (*like.variables, *like.symbols)
        scalars = scalar_ring(variables, symbols)
        names = {item: scalars[f"({item})"] for item in self._products}

        def entry(first: Vector, second: Vector) -> fmpq_mpoly:
            product = space.product(first, second)
            level = 1 if held_in(product, Factor) else scalars[_LEVEL]
            return scalars.convert(product, names) * level

        gram = tuple(tuple(entry(a, b) for b in space.units) for a in space.units)
        legs = tuple(label.name for label in space.labels)
        self._empty = Diagram(legs, variables, symbols, gram, (), scalars.one, like.source)
        self._arithmetic = ExactInD(self._empty)
        self._step = self._arithmetic.bubble_step(settings)

    def levels(
        self, lines: Sequence[Propagator], numerator: fmpq_mpoly, change: Sequence[Vector]
    ) -> Callable[[int], Numerators]:
        """Return a function that gives the numerators of each level.

        The lines are in the new momenta, and the numerator in the old ones.
        """
        space, diagram = self._space, self._diagram(lines, numerator, change)
        family = [route(diagram, diagram.integrals[0])]
        terms = TaylorTerms(
            family, diagram, "recurrence", self._arithmetic, self._step, self._settings
        )

        def numerators(level: int) -> Numerators:
            found: dict[NamedMaster, list[tuple[fmpq_mpoly, RationalFunction]]] = {}
            for powers, master, weight in terms(level):
                monomial = space.ring.monomial(dict(zip(self._products, powers, strict=False)))
                found.setdefault(master, []).append((monomial, weight.function.into(space.ring)))
            return {
                master: space.domain.combine(numerator, 1) for master, numerator in found.items()
            }

        return numerators

    def _diagram(
        self, lines: Sequence[Propagator], numerator: fmpq_mpoly, change: Sequence[Vector]
    ) -> Diagram:
        gram, scalars, space = self._empty.gram, self._empty.scalars, self._space
        products, loops = ScalarProducts(self._loops, gram, scalars), self._loops + space.loops

        def with_level(mass: fmpq_mpoly) -> fmpq_mpoly:
            large = scalars.convert(self._like.at_zero(mass))
            return large + (scalars.convert(mass) - large) * scalars[_LEVEL]

        integral = Integral(
            tuple(label.name for label in products.labels[: self._loops]),
            tuple(replace(line, mass=with_level(line.mass)) for line in lines),
            products.with_momenta(numerator, lambda label: change[place_of(label, loops)]),
            scalars.one,
        )
        return replace(self._empty, integrals=(integral,))


class HardPart:
    """This is the hard factor of a region.

    `change` gives each momentum of the integral in the hard ones, the soft ones and the legs.
    """

    def __init__(
        self,
        routed: Routed,
        lines: Sequence[Propagator],
        change: Sequence[Vector],
        space: SoftProducts,
        like: Diagram,
        settings: Settings,
    ) -> None:
        self._space, self._like, self._terms = space, like, PropagatorTerms(settings)
        loops = routed.loops - space.loops
        new_lines = [moved(line, change, 0, loops) for line in lines]
        self.level: Callable[[int], Numerators]
        if loops:
            hard = InnerLoops(loops, space, like, settings)
            self.level = cache(
                hard.levels([x for x in new_lines if any(x.loop)], routed.numerator, change)
            )
        else:
            whole = space.changed(space.domain.value(space.ring.convert(routed.numerator)), change)
            self.level = lambda level: {} if level else {NamedMaster(()): whole}
        for line in (line for line in new_lines if not any(line.loop)):
            self.level = cache(self._with_line(self.level, line))

    def _with_line(
        self, rest: Callable[[int], Numerators], line: Propagator
    ) -> Callable[[int], Numerators]:
        space, large = self._space, self._space.ring.convert(self._like.at_zero(line.mass))
        square, excess = space.square(line.external), space.ring.convert(line.mass) - large

        def term(in_mass: int, in_square: int) -> RationalFunction:
            first, power, index = fmpq(1), 0, line.power
            if excess:
                first, power, index = self._terms.in_mass(in_mass, index)
            second, square_power, index = self._terms.in_square(in_square, index)
            small = excess**power * square**square_power * (first * second)
            return space.domain.value(-large) ** -index * small

        @cache
        def of_line(level: int) -> RationalFunction:
            return space.domain.sum(term(n, level - n) for n in range(level + 1 if excess else 1))

        def numerators(level: int) -> Numerators:
            found: dict[NamedMaster, list[tuple[RationalFunction, RationalFunction]]] = {}
            for n in range(level + 1):
                for master, numerator in rest(level - n).items():
                    found.setdefault(master, []).append((of_line(n), numerator))
            return {
                master: space.domain.combine(numerator, 1) for master, numerator in found.items()
            }

        return numerators
