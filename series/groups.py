"""The integrals of a diagram in groups, each of which is a sum of integrals of one curve."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import common_multiple
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import is_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Combination, Family
from smallq.families.lines import Line
from smallq.families.routing import Routed, lines_of, route
from smallq.reduction.numerators import as_integrals


class Group(NamedTuple):
    """These integrals, by their place in the diagram, have their lines among these."""

    members: dict[int, Routed]
    lines: list[Line[fmpq_mpoly]]

    @property
    def first(self) -> Routed:
        return next(iter(self.members.values()))

    def has_room(self, other: Routed, lines: Sequence[Line[fmpq_mpoly]]) -> bool:
        """Tell whether its new lines are independent of ours, and so just replace numerators."""
        first, new = self.first, [line for line in lines if line not in self.lines]
        if (first.loops, first.gram, first.jacobian) != (other.loops, other.gram, other.jacobian):
            return False
        family = Family((*self.lines, *new))
        return not new or len(family.independent) == len(family.lines)

    def on_curve(self, variables: Sequence[str]) -> tuple[Curve, Combination, fmpq_mpoly]:
        """Return the family, and the sum as integrals of it over a divisor. A variable becomes t.

        The weights may be complex where the family is not.
        """
        members = self.members.values()
        family = Family(tuple(self.lines), self.first.gram).completed(x.numerator for x in members)
        ring = curve_ring(IMAGINARY in self.first.scalars)
        t = dict.fromkeys(variables, ring["t"])
        divisor = common_multiple(ring.convert(routed.denominator) for routed in members)
        wanted: Combination = {}
        for routed in members:
            multiple, powers = divisor / ring.convert(routed.denominator), [0] * len(self.lines)
            for line, held in zip(_lines(routed), routed.lines, strict=True):
                powers[self.lines.index(line)] = held.power
            for indices, weight in as_integrals(family, powers, routed.numerator).items():
                term = simplified(ring.convert(weight, t) * multiple)
                wanted[indices] = wanted.get(indices, 0) + term
        t = dict.fromkeys(variables, curve_ring(is_complex=True)["t"])
        return as_curve(family.without_idle_legs(), t), wanted, divisor


def groups_of(diagram: Diagram, integrals: Sequence[Integral]) -> list[Group]:
    """Group the integrals that are not scaleless, as far as their lines fit into one family."""
    numbers, groups = {id(x): n for n, x in enumerate(diagram.integrals)}, list[Group]()
    held = (x for x in integrals if not is_scaleless(diagram, x))
    for integral in sorted(held, key=lambda x: -len(x.lines)):
        lines = _lines(routed := route(diagram, integral))
        if not (group := next((x for x in groups if x.has_room(routed, lines)), None)):
            groups.append(group := Group({}, []))
        group.members[numbers[id(integral)]] = routed
        group.lines.extend([line for line in lines if line not in group.lines])
    return groups


def _lines(routed: Routed) -> list[Line[fmpq_mpoly]]:
    return [Line(x.loop, x.external, x.mass) for x in lines_of(routed)]
