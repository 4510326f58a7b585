"""The momenta of a massless integral, and its numerators as polynomials in their products."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, held_in
from smallq.families import linear
from smallq.families.diagram import inner, loop_products, product_table
from smallq.families.family import Gram
from smallq.families.linear import Vector
from smallq.reduction.tensors.space import covariances
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import Factor, factor, numbered

SHARES = factor("share", *numbered("leg", 1)), factor("share", numbered("leg", 2)[1])
"""The Feynman parameters of a loop."""

LOWERED = factor("lowered")
"""Stands for a square that cancels against a line."""

Lines = dict[Vector, int]
"""The power of each line, by its momentum. That lists the loop momenta and then the legs."""


class Integrand(NamedTuple):
    lines: Lines
    numerator: RationalFunction


class Space:
    """For a loop that is done first, the other loop momentum is one more leg."""

    def __init__(self, loops: int, gram: Gram, scalars: Ring) -> None:
        self.loops, self.gram, self.scalars = loops, gram, scalars
        self.labels = numbered("loop", loops) + numbered("leg", len(gram))
        products = [*loop_products(1, len(gram) + loops - 1), *loop_products(loops, len(gram))]
        self.domain = ExactDomain(
            [*products, *SHARES, LOWERED, *covariances(1), *scalars.generators]
        )
        self.ring = self.domain.ring
        self._table = product_table(loops, gram, self.ring)
        self.units = linear.units(len(self.labels))

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        return inner(self.ring, self._table, first, second)

    def square(self, momentum: Vector) -> fmpq_mpoly:
        return self.product(momentum, momentum)

    def integrand(self, indices: Mapping[Vector, int], weight: RationalFunction) -> Integrand:
        """Lines with a negative index go into the numerator."""
        squares = (self.square(p) ** -index for p, index in indices.items() if index < 0)
        lines = {p: index for p, index in indices.items() if index > 0}
        return Integrand(lines, weight * prod(squares, start=self.ring.one))

    def change(self, momenta: Sequence[Vector]) -> list[Vector]:
        """Each old momentum, if these are the new loop momenta. Their determinant is 1 or -1."""
        return linear.inverse([*momenta, *self.units[self.loops :]])

    def changed(self, numerator: RationalFunction, change: Sequence[Vector]) -> RationalFunction:
        images = {
            item: self.product(*(change[self.labels.index(label)] for label in item.labels))
            for item in held_in(numerator.numerator, Factor)
        }
        moved = {item: image for item, image in images.items() if image != self.ring[item]}
        return RationalFunction(
            self.ring.convert(numerator.numerator, moved), numerator.denominator
        )
