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

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import held_in
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.family import Family, Indices, Sector, sector_of
from smallq.families.linear import Vector
from smallq.reduction.numerators import product_in_ring
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import TensorReducer
from smallq.reduction.tensors.space import TensorSpace, covariances
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, factor, numbered
from smallq.series.routes.integrand import PropagatorTerms

_SMALL = "(small)"
"""1/sqrt(t)"""


class _Line(NamedTuple):
    """The generator for a line of the hard or of the soft family, or for its inverse."""

    is_hard: bool
    number: int
    is_inverse: bool = False


class Terms(NamedTuple):
    """The weight of each product of a hard and a soft integral, over a polynomial in d."""

    weights: dict[tuple[Indices, Indices], fmpq_mpoly]
    divisor: fmpq_mpoly


def regions(curve: Curve, heavy: Sector, settings: Settings) -> Iterator["Region"]:
    """Those with the most soft loops first. The curve is the one without t."""
    light, spans = [n for n in curve.denominators if n not in heavy], []
    parts = [p[: curve.loops] for p in curve.momenta]
    for count in range(curve.loops, -1, -1):
        for basis in combinations(light, count):
            span = [parts[n] for n in basis]
            inside = [n for n, k in enumerate(parts) if not any(linear.modulo(k, span))]
            if linear.rank(span) == count and inside not in spans:
                spans.append(inside)
                yield Region(curve, heavy, basis, inside, settings)


class Region:
    """The lines `basis` give its soft loop momenta, and those `inside` hold no other.

    Attributes:
        hard, soft: The two families. One without a loop is None.
        jacobian: The measure has its power d.
    """

    def __init__(
        self, curve: Curve, heavy: Sector, basis: Sector, inside: Sequence[int], settings: Settings
    ) -> None:
        self._curve, self._heavy, self._inside, self._settings = curve, heavy, inside, settings
        loops = curve.basis([*basis, *heavy, *curve.denominators])
        self.hard_loops = count = curve.loops - len(basis)
        self.jacobian = curve.jacobian(loops)
        new = [curve.momenta[n] for n in (*loops[len(basis) :], *basis)]
        change = linear.inverse([*new, *linear.units(len(new[0]))[curve.loops :]])
        moved = [linear.combination(p, change) for p in curve.momenta]
        self._parts = [(p[:count], p[count:]) for p in moved]
        self._hard_places = {
            n: (max(h := moved[n][:count], linear.scaled(h, -1)), int(n in heavy))
            for n in curve.denominators
            if n not in inside
        }
        self._hard_lines = list(dict.fromkeys(self._hard_places.values()))
        self._soft_lines = [n for n in inside if n in curve.denominators and n not in heavy]

    @cached_property
    def hard(self) -> Curve | None:
        if not self.hard_loops:
            return None
        momenta, masses = zip(*self._hard_lines, strict=True)
        return as_curve(Family.of(momenta, map(curve_ring().constant, masses)))

    @cached_property
    def soft(self) -> Curve | None:
        if not (held := self._soft_lines):
            return None
        lines = [*held, *(n for n in self._inside if n not in held)]
        momenta, masses = [self._parts[n][1] for n in lines], [self._curve.masses[n] for n in lines]
        return as_curve(Family.of(momenta, masses, self._curve.gram, len(held)))

    def first_order(self, indices: Indices) -> int | None:
        """The n in t^(hard_loops d/2 - n) with which an integral starts, unless it is zero."""
        sector = sector_of(indices)
        hard = {self._hard_place(n) for n in sector if n not in self._inside}
        soft = [place for place, n in enumerate(self._soft_lines) if n in sector]
        for family, lines in ((self.hard, sorted(hard)), (self.soft, soft)):
            if family and family.is_scaleless(tuple(lines)):
                return None
        return sum(x for n, x in enumerate(indices) if self._is_expanded(n))

    def _hard_place(self, line: int) -> int:
        return self._hard_lines.index(self._hard_places[line])

    def _is_expanded(self, line: int) -> bool:
        return line in self._heavy or line not in self._inside

    def terms(self, indices: Indices, later: int) -> Terms:
        """Those so many orders after its first."""
        ring = self._domain.ring
        total, beyond = ring.one, ring[_SMALL] ** (2 * later + 1)
        for line, index in enumerate(indices):
            if index:
                total = total * self._series(line, index, 2 * later) % beyond
                self._settings.run.work.product(len(total))
        averaged = RationalFunction(simplified(total // ring[_SMALL] ** (2 * later)))
        if held_in(averaged.numerator, Factor):
            averaged = self._tensors.reduce(averaged)
        return self._in_integrals(averaged)

    def _in_integrals(self, value: RationalFunction) -> Terms:
        scalars, weights = self._curve.ring, dict[tuple[Indices, Indices], fmpq_mpoly]()
        sizes = [len(family.masses) if family else 0 for family in (self.soft, self.hard)]
        parts = self._domain.ring.split(simplified(value.numerator), self._lines)
        for powers, part in parts.items():
            indices = [[0] * size for size in sizes]
            for line, power in zip(self._lines, powers, strict=True):
                indices[line.is_hard][line.number] += power if line.is_inverse else -power
            key = tuple(indices[True]), tuple(indices[False])
            weights[key] = weights.get(key, 0) + scalars.convert(part)
        return Terms(
            {key: x for key, x in weights.items() if x}, scalars.convert(value.denominator)
        )

    def _series(self, line: int, index: int, highest: int) -> fmpq_mpoly:
        """A line to the power -index, without its power of t."""
        ring, (h, q) = self._domain.ring, self._parts[line]
        square = self._soft_product(q, q) - ring.convert(self._curve.masses[line])
        if not self._is_expanded(line):
            if index < 0:
                return square**-index
            return ring[_Line(False, self._soft_lines.index(line), True)] ** index
        small, pairs = ring[_SMALL], zip(self._mixed, (a * b for a in h for b in q), strict=True)
        mixed = ring.sum(ring[item] * weight for item, weight in pairs)
        if index < 0:
            large = self._hard_product(h, h) - int(line in self._heavy)
            return (large + 2 * mixed * small + square * small**2) ** -index
        inverse = ring[_Line(True, self._hard_place(line), True)] if any(h) else -ring.one
        found = ring.zero
        for in_product in range(highest + 1 if mixed else 1):
            for in_square in range((highest - in_product) // 2 + 1):
                first, power, raised = self._rules.in_product(in_product, index)
                second, square_power, raised = self._rules.in_square(in_square, raised)
                factors = (mixed * small, square * small**2, inverse), (power, square_power, raised)
                found += prod(map(pow, *factors), start=ring.one) * (first * second)
        return found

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
        """For the tensor rules, the soft loop momenta are legs too."""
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
