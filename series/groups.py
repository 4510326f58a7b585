"""The integrals of a diagram in groups, each of which is a sum of integrals of one curve."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring, common_multiple
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import is_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Combination, Family
from smallq.families.lines import Line, Propagator
from smallq.families.products import Gram
from smallq.families.routing import lines_of, route
from smallq.reduction.numerators import as_integrals


class Member(NamedTuple):
    """This is an integral of a group. It is to be multiplied by jacobian^(-2 eps)."""

    lines: list[Propagator]
    gram: Gram
    scalars: Ring
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly
    jacobian: fmpq

    @staticmethod
    def of(diagram: Diagram, integral: Integral) -> "Member":
        """Ordinary lines get the standard routing, and others stay as they were written."""
        if integral.is_ordinary:
            x = route(diagram, integral)
            return Member(lines_of(x), x.gram, x.scalars, x.numerator, x.denominator, x.jacobian)
        sides = integral.numerator, integral.denominator
        return Member(list(integral.lines), diagram.gram, diagram.scalars, *sides, fmpq(1))

    @property
    def shared(self) -> object:
        """All integrals of a family have this in common."""
        special = [(x.with_mass(x.mass), x.scale) for x in self.lines if x.is_cut or x.offset]
        return len(self.lines[0].loop), self.gram, self.jacobian, special


class Group(NamedTuple):
    """These integrals, by their place in the diagram, have their lines among these."""

    members: dict[int, Member]
    lines: list[Line[fmpq_mpoly]]

    @property
    def first(self) -> Member:
        return next(iter(self.members.values()))

    def has_room(self, other: Member) -> bool:
        """Tell whether its new lines are independent of ours, and so just replace numerators."""
        if self.first.shared != other.shared:
            return False
        new = [line for line in _lines(other) if line not in self.lines]
        if new and not all(line.is_ordinary for line in (*self.lines, *new) if not line.is_cut):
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
        divisor = common_multiple(ring.convert(member.denominator) for member in members)
        wanted: Combination = {}
        for member in members:
            multiple, powers = divisor / ring.convert(member.denominator), [0] * len(self.lines)
            for line, held in zip(_lines(member), member.lines, strict=True):
                powers[self.lines.index(line)] += held.power
            for indices, weight in as_integrals(family, powers, member.numerator).items():
                term = simplified(ring.convert(weight, t) * multiple)
                wanted[indices] = wanted.get(indices, 0) + term
        t = dict.fromkeys(variables, curve_ring(is_complex=True)["t"])
        return as_curve(family.without_idle_legs(), t), wanted, divisor


def groups_of(diagram: Diagram, integrals: Sequence[Integral]) -> list[Group]:
    """Group the integrals that are not scaleless, as far as their lines fit into one family."""
    numbers, groups = {id(x): n for n, x in enumerate(diagram.integrals)}, list[Group]()
    held = (x for x in integrals if not is_scaleless(diagram, x))
    for integral in sorted(held, key=lambda x: -len(x.lines)):
        member = Member.of(diagram, integral)
        if not (group := next((x for x in groups if x.has_room(member)), None)):
            groups.append(group := Group({}, []))
        group.members[numbers[id(integral)]] = member
        for line in _lines(member):
            if line not in group.lines:
                group.lines.append(line)
    return groups


def _lines(member: Member) -> list[Line[fmpq_mpoly]]:
    return [x.with_mass(x.mass) for x in member.lines]
