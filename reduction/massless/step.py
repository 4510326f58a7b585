"""The massless step: an integral with one or two loops and any numerator, in its masters.

The shipped rules take nested loops, the kite and the planar vertices. For anything else identities
are derived. They end on those, or on the crossed vertex.
"""

from collections.abc import Iterator

from smallq.diagrams.obstacles import missing_massless
from smallq.families.family import Gram
from smallq.families.linear import Vector, difference, direction
from smallq.numerics.masters.massless import Crossed, Power
from smallq.numerics.masters.master import NamedMaster
from smallq.reduction.massless.ladders import Ladders
from smallq.reduction.massless.nested import Nested
from smallq.reduction.massless.space import Integrand, Space
from smallq.reduction.settings import Settings
from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, held_in
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Factor, line_label


class MasslessStep:
    """Its momenta must be those of a graph. Numerators live in the ring of its `space`."""

    def __init__(self, loops: int, gram: Gram, scalars: Ring, settings: Settings) -> None:
        self.space = Space(loops, gram, scalars)
        self._nested, self._ladders = Nested(self.space, settings), Ladders(self.space, settings)

    def reduce(
        self, integrand: Integrand, is_derived: bool = False
    ) -> Iterator[tuple[NamedMaster, RationalFunction]]:
        """A master may come more than once. Its weight may have invariants in its denominator."""
        if not integrand.numerator:
            return
        lines = [*integrand.lines]
        if (plan := self._nested.plan(lines)) is not None:
            yield from self._nested.reduce(integrand, plan)
        elif self.space.loops == 2 and (lower := self._ladders.lowered(integrand)) is not None:
            yield from (term for own in lower for term in self.reduce(own, is_derived))
        elif not is_derived:
            from smallq.reduction.massless.derived import in_masters  # This loads NumPy.

            masters = in_masters(integrand, self.space)
            yield from (term for own in masters for term in self.reduce(own, True))
        else:
            yield self._crossed(integrand)

    def _crossed(self, integrand: Integrand) -> tuple[NamedMaster, RationalFunction]:
        """It has three chains of two lines, with a light-like leg between those of two chains."""
        space, (lines, weight) = self.space, integrand
        chains: dict[Vector, list[Vector]] = {}
        for p in map(direction, lines):
            chains.setdefault(p[: space.loops], []).append(p)
        legs = [space.square(difference(*own)) for own in chains.values() if len(own) == 2]
        is_plain = set(lines.values()) == {1} and not held_in(weight.numerator, Factor)
        if not (is_plain and sorted(map(bool, legs)) == [False, False, True]):
            names = [label.name for label in space.labels]
            shown = [f"({line_label(dict(zip(names, p, strict=True)))})^2" for p in lines]
            raise UnsupportedError(missing_massless(f"{space.loops}-loop integral", shown))
        (invariant,) = filter(None, legs)
        power = Power.of(Formula.expanded(space.scalars.convert(invariant)), 2)
        divisor = invariant**2 * (2 - space.domain.d / 2) ** 4
        return NamedMaster((Atom(Crossed.name), power)), weight / divisor
