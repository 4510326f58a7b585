"""The momenta of a massless integral, and its numerators as polynomials in their products."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring
from smallq.families import linear
from smallq.families.family import Family
from smallq.families.linear import Vector
from smallq.families.products import Gram, ScalarProducts, loop_products
from smallq.reduction.tensors.space import covariances
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.factors import factor, numbered

SHARES = factor("share", *numbered("leg", 1)), factor("share", numbered("leg", 2)[1])
"""These are the Feynman parameters of a loop."""

LOWERED = factor("lowered")
"""This generator stands for a square that cancels against a line."""

Lines = dict[Vector, int]
"""This is the power of each line, by its momentum. That lists the loop momenta and then the legs.
"""


class MasslessIntegrand(NamedTuple):
    lines: Lines
    numerator: RationalFunction


class SoftProducts(ScalarProducts):
    """These are the products of the soft momenta, in a domain that the massless rules run in.

    For a loop that is done first, the other loop momentum is one more leg.
    """

    def __init__(self, loops: int, gram: Gram, scalars: Ring) -> None:
        products = [*loop_products(1, len(gram) + loops - 1), *loop_products(loops, len(gram))]
        super().__init__(loops, gram, scalars, [*products, *SHARES, LOWERED, *covariances(1)])
        self.domain = ExactDomain(self.ring.generators)

    def family(self, momenta: Sequence[Vector]) -> Family[fmpq_mpoly]:
        return Family.of(momenta, [self.scalars.zero] * len(momenta), self.gram)

    def integrand(
        self, indices: Mapping[Vector, int], weight: RationalFunction
    ) -> MasslessIntegrand:
        """Return an integrand, in which lines with a negative index go into the numerator."""
        squares = (self.square(p) ** -index for p, index in indices.items() if index < 0)
        lines = {p: index for p, index in indices.items() if index > 0}
        return MasslessIntegrand(lines, weight * prod(squares, start=self.ring.one))

    def change(self, momenta: Sequence[Vector]) -> list[Vector]:
        """Return each old momentum, if these are the new loop momenta.

        Their determinant is 1 or -1.
        """
        return linear.inverse([*momenta, *self.units[self.loops :]])

    def changed(self, numerator: RationalFunction, change: Sequence[Vector]) -> RationalFunction:
        return RationalFunction(self.rewritten(numerator.numerator, change), numerator.denominator)
