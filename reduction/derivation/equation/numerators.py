"""A numerator as a polynomial in the lines of a family."""

from collections.abc import Callable

from flint import fmpq_mpoly

from smallq.algebra.ring import Ring, held_in
from smallq.families.family import Indices
from smallq.families.linear import Vector
from smallq.reduction.derivation.identities import Rows
from smallq.rewrite.factors import Factor, Label


def in_lines(
    numerator: fmpq_mpoly,
    rows: Rows[fmpq_mpoly],
    vector: Callable[[Label], Vector],
    scalars: Ring,
) -> dict[Indices, fmpq_mpoly]:
    """The weight in `scalars` of each product of lines.

    `vector` gives each momentum in those of the family.
    """
    lines = range(rows.count)
    ring = Ring([*lines, *scalars.generators])
    images = {}
    for item in held_in(numerator, Factor):
        weights, constant = rows.in_lines(*map(vector, item.labels))
        terms = (ring[line] * ring.convert(weight) for line, weight in weights)
        images[item] = ring.sum(terms) + ring.convert(constant)
    parts = ring.split(ring.convert(numerator, images), lines)
    return {powers: scalars.convert(part) for powers, part in parts.items()}
