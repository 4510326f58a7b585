"""The scalar products of loop momenta and legs, as generators of a ring."""

from collections.abc import Callable, Hashable, Sequence
from math import prod

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Ring, held_in
from smallq.families import linear
from smallq.families.linear import Vector
from smallq.families.lines import Form, Line
from smallq.rewrite.factors import Factor, Label, factor, numbered, products

Gram = tuple[tuple[fmpq_mpoly, ...], ...]
"""This matrix has the scalar products of the legs."""


def loop_products(loops: int, legs: int) -> list[Factor]:
    """List the scalar products that hold a loop momentum, those with a leg first."""
    momenta = numbered("loop", loops)
    return [*products(momenta, numbered("leg", legs)), *products(momenta, momenta)]


def integrand_ring(loops: int, legs: int, scalars: Ring) -> Ring:
    return Ring([*loop_products(loops, legs), *scalars.generators])


def inner(
    ring: Ring, gram: Gram, first: Sequence[fmpq_mpoly | fmpq], second: Sequence[fmpq_mpoly | fmpq]
) -> fmpq_mpoly:
    return ring.sum(
        gram[i][j] * a * b for i, a in enumerate(first) if a for j, b in enumerate(second) if b
    )


def place_of(label: Label, loops: int) -> int:
    """Return the component of a momentum that a label such as k2 or q1 stands for."""
    return label.position if label.kind == "loop" else loops + label.position


class ScalarProducts:
    """Numerators are polynomials in these scalar products.

    Their ring has the `scalars`, and perhaps `more`.
    """

    def __init__(
        self, loops: int, gram: Gram, scalars: Ring, more: Sequence[Hashable] = ()
    ) -> None:
        self.loops, self.gram, self.scalars = loops, gram, scalars
        self.ring = ring = Ring([*more, *loop_products(loops, len(gram)), *scalars.generators])
        self.labels = numbered("loop", loops) + numbered("leg", len(gram))
        self.units = linear.units(len(self.labels))
        self._table = tuple(
            tuple(
                ring.convert(gram[i - loops][j - loops])
                if min(i, j) >= loops
                else ring[factor("dot", a, b)]
                for j, b in enumerate(self.labels)
            )
            for i, a in enumerate(self.labels)
        )

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        return inner(self.ring, self._table, first, second)

    def square(self, momentum: Vector) -> fmpq_mpoly:
        return self.product(momentum, momentum)

    def _of_form(self, form: Form) -> fmpq_mpoly:
        return self.ring.sum(map(self.product, form, self.units))

    def numerator(self, lines: Sequence[Line[fmpq_mpoly]], indices: Sequence[int]) -> fmpq_mpoly:
        """Multiply out the lines that have a negative index and no offset."""
        pairs = ((x, -n) for x, n in zip(lines, indices, strict=True) if n < 0 and not x.offset)
        factors = ((self._of_form(x.whole_form) - self.ring.convert(x.mass)) ** n for x, n in pairs)
        return prod(factors, start=self.ring.one)

    def rewritten(self, numerator: fmpq_mpoly, change: Sequence[Vector]) -> fmpq_mpoly:
        """Bring a numerator into these momenta. `change` gives each of its own in them."""
        loops = len(change) - len(self.gram)
        return self.with_momenta(numerator, lambda label: change[place_of(label, loops)])

    def with_momenta(self, numerator: fmpq_mpoly, image: Callable[[Label], Vector]) -> fmpq_mpoly:
        """Put the image of each momentum in its place."""
        ring = self.ring
        images = {x: self.product(*map(image, x.labels)) for x in held_in(numerator, Factor)}
        moved = {x: y for x, y in images.items() if x not in ring or y != ring[x]}
        return ring.convert(numerator, moved)
