"""The integrals of a diagram in groups, each of which is a sum of integrals of one curve."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY, Formula
from smallq.algebra.ring import common_multiple
from smallq.algebra.systems import simplified
from smallq.families.curve import Combination, Curve, curve_ring
from smallq.families.cuts import is_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.products import independent_lines
from smallq.families.routing import Routed, lines_of, route
from smallq.reduction.families import Embedding, FamilyLine


class Group(NamedTuple):
    """Integrals by their place in the diagram, and all their lines."""

    members: dict[int, Routed]
    lines: list[FamilyLine]

    @property
    def first(self) -> Routed:
        return next(iter(self.members.values()))

    def has_room(self, other: Routed, lines: Sequence[FamilyLine]) -> bool:
        """New lines must be independent of ours. They then just stand in for numerators."""
        first, new = self.first, [line for line in lines if line not in self.lines]
        if (first.loops, first.gram, first.jacobian) != (other.loops, other.gram, other.jacobian):
            return False
        momenta = tuple(momentum for momentum, _ in (*self.lines, *new))
        return not new or len(independent_lines(momenta, first.loops)) == len(momenta)

    def on_curve(self, variables: Sequence[str]) -> tuple[Curve, Combination, fmpq_mpoly]:
        """Its family, and its sum as integrals of that over a divisor. A variable becomes t.

        The weights may be complex where the family is not.
        """
        members = self.members.values()
        embedding = Embedding(
            self.lines, self.first.gram, (x.numerator for x in members), self.first.scalars
        )
        ring = curve_ring(IMAGINARY in self.first.scalars)
        t = dict.fromkeys(variables, ring["t"])
        divisor = common_multiple(ring.convert(routed.denominator) for routed in members)
        wanted: Combination = {}
        for routed in members:
            multiple = divisor / ring.convert(routed.denominator)
            weights = embedding.combination(_lines(routed), routed.numerator)
            for indices, weight in weights.items():
                term = simplified(ring.convert(weight, t) * multiple)
                wanted[indices] = wanted.get(indices, 0) + term
        return embedding.curve, wanted, divisor


def groups_of(diagram: Diagram, integrals: Sequence[Integral]) -> list[Group]:
    """Those that are not scaleless share a family as far as their lines fit into one."""
    numbers, groups = {id(x): n for n, x in enumerate(diagram.integrals)}, list[Group]()
    held = (x for x in integrals if not is_scaleless(diagram, x))
    for integral in sorted(held, key=lambda x: -len(x.lines)):
        lines = list(_lines(routed := route(diagram, integral)))
        if not (group := next((x for x in groups if x.has_room(routed, lines)), None)):
            groups.append(group := Group({}, []))
        group.members[numbers[id(integral)]] = routed
        group.lines.extend([line for line in lines if line not in group.lines])
    return groups


def _lines(routed: Routed) -> dict[FamilyLine, int]:
    """With their powers."""
    return {((*x.loop, *x.external), Formula.expanded(x.mass)): x.power for x in lines_of(routed)}
