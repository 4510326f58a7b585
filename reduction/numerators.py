"""Scalar products as combinations of the lines of a family.

The rule `cancel` says that the square of a momentum is its line plus its mass, and each scalar
product is a sum of such squares. In the family k^2 - x and (k + q)^2 - x, the numerator k.q is half
the second line, less half the first, less q.q/2. For a line that depends on others, the same gives
partial fractions.
"""

from collections.abc import Hashable, Sequence
from operator import sub
from typing import Protocol, Self, TypeVar, cast

from flint import fmpq_mpoly

from smallq.algebra.ring import Number, Ring, constant_of, held_in
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Combination, Family
from smallq.families.linear import Vector
from smallq.families.products import place_of
from smallq.reduction.symbolic_rules import cancellation
from smallq.rewrite.factors import Factor


class _RingElement(Protocol):
    def __add__(self, other: Self | Number, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | Number, /) -> Self: ...


Entry = TypeVar("Entry", bound=_RingElement)
"""This is a number modulo a prime, or a polynomial."""


def product_in_lines(
    family: Family[Entry], p: Vector, q: Vector
) -> tuple[list[tuple[int, Entry]], Entry]:
    """Return the coefficient of each line in p.q, and the constant."""
    rule, zero, weights = cancellation(), family.masses[0] * 0, family.in_lines(p, q)

    def invariant(first: Vector, second: Vector) -> Entry:
        return cast(Entry, family.product(first, second)) if family.gram else zero

    lines = ((family.lines[n], weight) for n, weight in weights)
    rests = ((x.mass * rule.mass - invariant(x.momentum, x.momentum)) * w for x, w in lines)
    return [(n, zero + w * rule.line) for n, w in weights], sum(rests, invariant(p, q))


def product_in_ring(
    family: Curve, p: Vector, q: Vector, ring: Ring, generators: Sequence[Hashable] = ()
) -> fmpq_mpoly:
    """Write p.q in a ring that has a generator for each line, by default its number."""
    weights, constant = product_in_lines(family, p, q)
    names = generators or range(len(family.lines))
    return ring.sum(ring[names[n]] * constant_of(x) for n, x in weights) + ring.convert(constant)


def numerator_in_ring(
    family: Curve, numerator: fmpq_mpoly, ring: Ring, generators: Sequence[Hashable] = ()
) -> fmpq_mpoly:
    """Write a whole numerator in such a ring."""
    units, images = linear.units(len(family.momenta[0])), {}
    for item in held_in(numerator, Factor):
        p, q = (units[place_of(label, family.loops)] for label in item.labels)
        images[item] = product_in_ring(family, p, q, ring, generators)
    return ring.convert(numerator, images)


def as_integrals(family: Curve, indices: Sequence[int], numerator: fmpq_mpoly) -> Combination:
    """Write an integral with a numerator as integrals of the family. Missing indices are zero."""
    lines = range(len(family.lines))
    ring = Ring([*lines, *family.ring.generators])
    padded = (*indices, *[0] * (len(lines) - len(indices)))
    parts = ring.split(numerator_in_ring(family, numerator, ring), lines)
    return {tuple(map(sub, padded, x)): family.ring.convert(part) for x, part in parts.items()}
