"""The hard part of a region, as a polynomial in the soft momenta at each level.

Its loops are `InnerLoops`. A heavy line without a hard momentum is a geometric series in its square
and in the small part of its mass.
"""

from collections.abc import Callable, Sequence
from functools import cache

from flint import fmpq

from smallq.algebra.rational import RationalFunction
from smallq.families.diagram import Diagram
from smallq.families.linear import Vector
from smallq.families.lines import Propagator
from smallq.families.routing import Routed
from smallq.reduction.massless.space import SoftProducts
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.series.regions.inner import InnerLoops, Numerators, moved
from smallq.series.routes.integrand import PropagatorTerms


class HardPart:
    """`change` gives each momentum of the integral in the hard ones, the soft ones and the legs."""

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
        own = [moved(line, change, 0, loops) for line in lines]
        self.level: Callable[[int], Numerators]
        if loops:
            hard = InnerLoops(loops, space, like, settings)
            self.level = cache(
                hard.levels([x for x in own if any(x.loop)], routed.numerator, change)
            )
        else:
            whole = space.changed(space.domain.value(space.ring.convert(routed.numerator)), change)
            self.level = lambda level: {} if level else {NamedMaster(()): whole}
        for line in (line for line in own if not any(line.loop)):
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
            return {master: space.domain.combine(own, 1) for master, own in found.items()}

        return numerators
