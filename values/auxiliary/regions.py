"""An integral at a large auxiliary mass t, as sums of products of simpler integrals.

In a region some lines without that mass are soft, and so is every sum of their loop momenta. The
other loop momenta h are as large as the root of t. With q for the rest of its momentum, a line is
then expanded as in the paper, by the `expansion` rules:

    hard, with t:      t [(h^2 - 1) + 2 h.q/sqrt(t) + (q^2 - m^2)/t]
    hard, without t:   t [h^2 + 2 h.q/sqrt(t) + (q^2 - m^2)/t]
    soft, with t:      t [-1 + (q^2 - m^2)/t].

After the tensor rules each term is a bubble with the masses 1 and 0, times an integral of the soft
lines. With t on all lines there is one region, which is the paper's own expansion.
"""

from functools import cached_property, partial
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import held_in
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.family import Family, Indices, Sector
from smallq.families.linear import Vector
from smallq.families.lines import Line, total_offset
from smallq.families.master import mass_dimension
from smallq.families.regions import Region, hard_first, regions
from smallq.reduction.numerators import product_in_ring
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorReducer
from smallq.reduction.tensors.space import TensorSpace, covariances
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, factor, numbered
from smallq.series.routes.integrand import PropagatorTerms

_SMALL = "(small)"
"""This generator is 1/sqrt(t)."""


class _Line(NamedTuple):
    """This is the generator for a line of the hard or of the soft family, or for its inverse."""

    is_hard: bool
    number: int
    is_inverse: bool = False


class RegionTerm(NamedTuple):
    """This is the weight of each product of a hard and a soft integral, over a polynomial in d."""

    weights: dict[tuple[Indices, Indices], fmpq_mpoly]
    divisor: fmpq_mpoly


def large_mass_regions(
    curve: Curve, heavy: Sector, settings: Settings, dimension: fmpq | None = None
) -> list["LargeMassRegion"]:
    """List the regions of a curve without t, if its `heavy` lines get that mass.

    The momenta of cut lines are bounded, so those are always soft.
    """
    light = [n for n in curve.denominators if n not in heavy]
    cut = {n for n in light if curve.lines[n].is_cut}
    possible = (x for x in regions(curve.lines, light) if cut <= set(x.inside))
    return [LargeMassRegion(curve, heavy, x, settings, dimension) for x in possible]


class LargeMassRegion:
    """This expands the integrals of a curve in one region.

    Attributes:
        hard, soft: These are the two families. One without a loop is None.
        jacobian: The measure has its power d.
        exponent: Each term has 1/t to this power, and to a whole one. Its own whole part is below
            1. With a `dimension`, that number stands for d in it.
    """

    def __init__(
        self,
        curve: Curve,
        heavy: Sector,
        region: Region[Line[fmpq_mpoly]],
        settings: Settings,
        dimension: fmpq | None,
    ) -> None:
        self._curve, self._heavy, self._settings = curve, heavy, settings
        self._inside = inside = region.inside
        self.hard_loops = count = curve.loops - region.loops
        hard = [curve.lines[n] for n in (*heavy, *curve.denominators)]
        change, self.jacobian = hard_first(hard, region.soft)
        moved = [linear.combination(p, change) for p in curve.momenta]
        self._parts = [(p[:count], p[count:]) for p in moved]
        self._hard_places = {
            n: (max(h := moved[n][:count], linear.scaled(h, -1)), int(n in heavy))
            for n in curve.denominators
            if n not in inside
        }
        self._hard_lines = list(dict.fromkeys(self._hard_places.values()))
        self._soft_lines = [n for n in inside if n in curve.denominators and n not in heavy]
        expanded = (x for n, x in enumerate(curve.lines) if self._is_expanded(n))
        power = total_offset(expanded).plus(mass_dimension(count, 0).times(-1))
        if dimension is not None:
            power = Exponent(power.at(dimension), fmpq(0))
        self._shift = int(power.whole.floor())
        self.exponent = Exponent(power.whole - self._shift, power.slope)

    @cached_property
    def _hard_offsets(self) -> list[Exponent]:
        """Lines that become one hard line add their offsets, which may give a whole number."""
        lines, places = self._curve.lines, self._hard_places.items()
        return [
            total_offset(lines[n] for n, x in places if x == place) for place in self._hard_lines
        ]

    @cached_property
    def hard(self) -> Curve | None:
        if not self.hard_loops:
            return None
        lines = (
            Line(momentum, (), curve_ring().constant(mass), offset=None if _is_whole(x) else x)
            for (momentum, mass), x in zip(self._hard_lines, self._hard_offsets, strict=True)
        )
        return as_curve(Family(tuple(lines)))

    @cached_property
    def soft(self) -> Curve | None:
        if not (held := self._soft_lines):
            return None
        loops = self._curve.loops - self.hard_loops
        moved = {
            n: self._curve.lines[n].with_momentum(self._parts[n][1], loops) for n in self._inside
        }
        others = (line.as_numerator() for n, line in moved.items() if n not in held)
        return as_curve(Family((*(moved[n] for n in held), *others), self._curve.gram))

    def first_order(self, indices: Indices) -> int | None:
        """Return the whole power of 1/t with which an integral starts, unless it is zero."""
        sector = self._curve.sector(indices)
        hard = {self._hard_place(n) for n in sector if n not in self._inside}
        soft = [place for place, n in enumerate(self._soft_lines) if n in sector]
        for family, lines in ((self.hard, sorted(hard)), (self.soft, soft)):
            if family and family.is_scaleless(tuple(lines)):
                return None
        return self._shift + sum(x for n, x in enumerate(indices) if self._is_expanded(n))

    def _hard_place(self, line: int) -> int:
        return self._hard_lines.index(self._hard_places[line])

    def _is_expanded(self, line: int) -> bool:
        return line in self._heavy or line not in self._inside

    def terms(self, indices: Indices, later: int) -> RegionTerm:
        """Return the terms that lie so many orders after the first."""
        ring = self._domain.ring
        total, beyond = ring.one, ring[_SMALL] ** (2 * later + 1)
        for line, index in enumerate(indices):
            if index or self._curve.has_offsets[line]:
                total = total * self._series(line, index, 2 * later) % beyond
                self._settings.run.work.product(len(total))
        averaged = RationalFunction(simplified(total // ring[_SMALL] ** (2 * later)))
        if held_in(averaged.numerator, Factor):
            averaged = self._tensors.reduce(averaged)
        return self._in_integrals(averaged)

    def _in_integrals(self, value: RationalFunction) -> RegionTerm:
        scalars, weights = self._curve.ring, dict[tuple[Indices, Indices], fmpq_mpoly]()
        sizes = [len(family.masses) if family else 0 for family in (self.soft, self.hard)]
        wholes = [int(x.whole) if _is_whole(x) else 0 for x in self._hard_offsets]
        # An offset is a power of minus its line.
        signed = simplified(value.numerator) * (-1) ** (sum(wholes) % 2)
        parts = self._domain.ring.split(signed, self._lines)
        for powers, part in parts.items():
            indices = [[0] * size for size in sizes]
            indices[True][: len(wholes)] = wholes
            for line, power in zip(self._lines, powers, strict=True):
                indices[line.is_hard][line.number] += power if line.is_inverse else -power
            key = tuple(indices[True]), tuple(indices[False])
            weights[key] = weights.get(key, 0) + scalars.convert(part)
        return RegionTerm(
            {key: x for key, x in weights.items() if x}, scalars.convert(value.denominator)
        )

    def _series(self, line: int, index: int, highest: int) -> fmpq_mpoly:
        """Return a line to the power -index, without its power of t."""
        ring, (h, q) = self._domain.ring, self._parts[line]
        square = self._soft_product(q, q) - ring.convert(self._curve.masses[line])
        if not self._is_expanded(line):
            if index < 0:
                return square**-index
            return ring[_Line(False, self._soft_lines.index(line), True)] ** index
        small, pairs = ring[_SMALL], zip(self._mixed, (a * b for a in h for b in q), strict=True)
        mixed = ring.sum(ring[item] * weight for item, weight in pairs)
        offset = self._curve.lines[line].offset
        large = self._hard_product(h, h) - int(line in self._heavy)
        if index < 0 and not offset:
            return (large + 2 * mixed * small + square * small**2) ** -index
        inverse = ring[_Line(True, self._hard_place(line), True)] if any(h) else -ring.one
        if not offset:
            term = partial(self._rules.term, index, mixed, square, inverse)
            return ring.sum(term(order) * small**order for order in range(highest + 1))
        power = ring["d"] * offset.slope + offset.whole + index
        term = partial(self._rules.relative_term, power, mixed, square, inverse)
        first = inverse**index if index > 0 else large**-index
        return first * ring.sum(term(order) * small**order for order in range(highest + 1))

    @cached_property
    def _rules(self) -> PropagatorTerms:
        return PropagatorTerms(self._settings)

    @cached_property
    def _lines(self) -> list[_Line]:
        return [
            _Line(is_hard, n, is_inverse)
            for is_hard, family in ((True, self.hard), (False, self.soft))
            if family
            for is_inverse in (False, True)
            for n in (family.denominators if is_inverse else range(len(family.lines)))
        ]

    @cached_property
    def _mixed(self) -> list[Factor]:
        """Return the products of hard loop momenta with soft momenta.

        For the tensor rules, the soft loop momenta are legs too.
        """
        hard, others = numbered("loop", self.hard_loops), numbered("leg", len(self._parts[0][1]))
        return [factor("dot", h, q) for h in hard for q in others]

    @cached_property
    def _domain(self) -> ExactDomain:
        pairs = covariances(self.hard_loops)
        scalars = self._curve.ring.generators
        return ExactDomain([_SMALL, *self._mixed, *pairs, *self._lines, *scalars])

    @cached_property
    def _tensors(self) -> TensorReducer[RationalFunction]:
        legs = len(self._parts[0][1])

        def product(item: Factor) -> fmpq_mpoly:
            is_hard = item.kinds[0] == "loop"
            units = linear.units(self.hard_loops if is_hard else legs)
            vectors = (units[label.position] for label in item.labels)
            return (self._hard_product if is_hard else self._soft_product)(*vectors)

        space = TensorSpace(self.hard_loops, legs, self._domain, product, self._settings)
        return TensorReducer(space)

    def _hard_product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        if not self.hard:
            return self._domain.ring.zero
        return self._product_in(self.hard, True, first, second)

    def _soft_product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        if self.soft:
            return self._product_in(self.soft, False, first, second)
        if not self._curve.gram:
            return self._domain.ring.zero
        loops = self._curve.momenta[0][: self._curve.loops]
        return self._domain.ring.convert(self._curve.product(loops + first, loops + second))

    def _product_in(
        self, family: Curve, is_hard: bool, first: Vector, second: Vector
    ) -> fmpq_mpoly:
        generators = [_Line(is_hard, n) for n in range(len(family.lines))]
        return product_in_ring(family, first, second, self._domain.ring, generators)


def _is_whole(offset: Exponent) -> bool:
    return bool(not offset.slope and offset.whole.q == 1)
