"""The integrals that a rule for the lines of a family is tried on."""

from dataclasses import replace
from functools import cache, cached_property
from itertools import product

from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Key, Number
from smallq.families.curve import Curve, curve_ring
from smallq.families.family import Family, Indices
from smallq.reduction.derivation.order import Ordering
from smallq.rewrite.compiled.moves import Matcher, Move, Placement
from smallq.rewrite.factors import Signature, describe, factor
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.verification.branches.points import Reach
from smallq.verification.cases import FittingPoints, IndexPoint, Masses, masses_for
from smallq.verification.families.claims import all_lines, family_of

_DIMENSION = factor("dimension")
# By whether it has legs, and then by loops: the largest index that an oracle can afford.
_LARGEST = {False: (64, 64, 13), True: (13, 13, 4)}
_MOST_SCALES, _STEPS = 4, 5


class Samples:
    """These are the integrals on which a rule is tried.

    The rule acts on its own lines, without images.
    """

    def __init__(self, rule: Rule, d: fmpq, seed: int) -> None:
        self.rule, self.d, self._seed = rule, d, seed
        self._count, self.signature = len(all_lines(rule.line_pattern)), Signature(rule.factors)
        self._loops = len(rule.line_pattern.loops)
        self._largest = _LARGEST[rule.is_for_family][min(self._loops, 3) - 1]
        self._rule_set = compiled(RuleSet(rule.name, [rule]))
        self.move, self.family = cache(self._new_move), cache(self._new_family)

    def offsets(self, has_offsets: bool) -> list[fmpq]:
        return [fmpq(n + 2, 11 + 2 * n) * has_offsets for n in range(len(self.rule.offsets))]

    def placement(self, masses: Masses, has_offsets: bool = False) -> Placement[Number]:
        size = self._loops + len(self.rule.line_pattern.legs)
        units = tuple(tuple(int(i == j) for j in range(size)) for i in range(size))
        positions = tuple(range(len(self.rule.factors)))
        return Placement(positions, [*masses, *self.offsets(has_offsets)], units)

    def _new_move(self, masses: Masses, has_offsets: bool = False) -> Move[Number] | None:
        placed, domain = [self.placement(masses, has_offsets)], NumberDomain(self.d)
        matcher = Matcher(self.signature, [self._rule_set], domain, lambda _: 0, lambda _: placed)
        shape = [min(signs, default=0) for signs in self.rule.signs]
        return next(iter(matcher.moves(shape)), None)

    def key(self, sample: IndexPoint) -> Key:
        bound = dict(zip(self.rule.exponents, sample.values, strict=True))
        return tuple(multiple * bound.get(variable, 1) for _, multiple, variable in self.rule.slots)

    def fits(self, point: IndexPoint) -> bool:
        move = self.move(point.masses)
        return move is not None and move.fits(self.key(point))

    def indices(self, key: Key) -> Indices:
        rule_indices = [-key[self.signature.position[line]] for line in self.rule.lines]
        return (*rule_indices, *[0] * (self._count - len(rule_indices)))

    def dimension(self, key: Key) -> fmpq:
        return self.d + 2 * self.signature.powers(key).get(_DIMENSION, 0)

    def where(self, sample: IndexPoint, has_offsets: bool = False) -> str:
        """Say at which values a rule is tried."""
        rule, integral = self.rule, describe(self.signature.powers(self.key(sample)))
        values = dict[object, Number](
            zip([*rule.exponents, *rule.scales], (*sample.values, *sample.masses), strict=True)
        )
        for variable, offset in zip(rule.offsets, self.offsets(has_offsets), strict=True):
            values[variable] += offset
        shown = sorted(f"{name} = {x}" for name, x in values.items() if str(name) != str(x))
        return f"at {', '.join([*shown, 'd = '])}{self.d}, on {integral}"

    def _new_family(self, masses: Masses, has_offsets: bool = False) -> Curve:
        ring = curve_ring()
        family = family_of(self.rule, [*map(ring.constant, masses)], ring.zero)
        offsets = dict(zip(self.rule.offsets, self.offsets(has_offsets), strict=True))
        lines = list(family.lines)
        for n, slot in enumerate(self.rule.slots):
            if offset := offsets.get(slot.variable):
                lines[n] = replace(lines[n], offset=Exponent(offset, fmpq(0)))
        return Family(tuple(lines), family.gram)

    def ordering(self, masses: Masses) -> Ordering:
        """Return the family of a rule for bubbles, as derived rules need it."""
        return Ordering.of_bubbles(family_of(self.rule, masses, fmpq(0)))

    @cached_property
    def masses(self) -> list[Masses]:
        """These are values of the scales that the guard allows.

        For bubbles past two loops they are just the plainest and the most general.
        """
        drawn = masses_for(self.rule, self._seed)
        if self._loops <= 2 or self.rule.is_for_family:
            allowed = [masses for masses in drawn if self.move(masses)]
            return allowed[:_MOST_SCALES] if self.rule.is_for_family else allowed
        plain = product((fmpq(1), fmpq(0)), repeat=len(self.rule.masses))
        fitting = [x for x in (*plain, *drawn) if self.move(x)]
        is_zero = (self.family(x).is_scaleless(tuple(range(len(self.rule.lines)))) for x in fitting)
        fitting = [x for x, zero in zip(fitting, is_zero, strict=True) if not zero] or fitting
        most = max(fitting, key=lambda x: len({*x} - {fmpq(0), fmpq(1)}), default=None)
        return [] if most is None else list(dict.fromkeys([fitting[0], most]))

    @cached_property
    def points(self) -> FittingPoints:
        return FittingPoints(
            self.rule, self.masses, self.fits, self._tells, (_STEPS, self._largest)
        )

    @property
    def reach(self) -> Reach:
        """Return how far the indices of the samples go.

        Past two loops, each further index multiplies the work.
        """
        is_costly = self._loops > 2

        def affords(values: Key) -> bool:
            sizes = [*map(abs, values)]
            most = 5 * self._largest // 2 + len(sizes) * self.rule.is_for_family
            return max(sizes, default=0) <= self._largest and sum(sizes) <= most

        if self.rule.is_for_family:
            return Reach(affords, self._tells, 2 - is_costly, 16)
        return Reach(affords, self._tells, 3 if is_costly else 7, 64, is_costly)

    def _tells(self, sample: IndexPoint) -> bool:
        """Tell whether a sample can show a fault.

        A scaleless integral says little of any rule but one that gives zero.
        """
        family = self.family(sample.masses)
        sector = family.sector(self.indices(self.key(sample)))
        return not self.rule.right or not family.is_scaleless(sector)
