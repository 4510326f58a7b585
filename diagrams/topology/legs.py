"""Takes out the combinations of the legs whose products with all legs are zero.

An integral depends on its legs only through their products, so such a combination counts as zero.
A self-energy with a light-like leg thus becomes a bubble.
"""

from dataclasses import replace

from smallq.algebra.ring import constant_of
from smallq.diagrams.model import Diagram, Integral, integrand_ring
from smallq.families import linear
from smallq.rewrite.factors import factor, numbered


def with_independent_legs(diagram: Diagram) -> Diagram:
    """The other legs stay, but no integral holds them. Only real numbers are looked at."""
    if not all(x.is_constant() for row in diagram.gram for x in row):
        return diagram
    rows = [tuple(map(constant_of, row)) for row in diagram.gram]
    if len(basis := linear.independent(rows)) == len(rows):
        return diagram
    units = linear.units(len(rows))
    kept = [units[rows.index(row)] for row in basis] or [linear.scaled(units[0], 0)]
    weights = (linear.coordinates(row, basis) or (0,) for row in rows)
    legs, labels = [linear.combination(x, kept) for x in weights], numbered("leg", len(rows))

    def changed(integral: Integral) -> Integral:
        ring = integrand_ring(integral.loops, len(rows), diagram.scalars)
        images = {
            factor("dot", k, old): ring.sum(
                ring[factor("dot", k, q)] * x for q, x in zip(labels, leg, strict=True)
            )
            for k in numbered("loop", integral.loops)
            for old, leg in zip(labels, legs, strict=True)
        }
        lines = (replace(x, external=linear.combination(x.external, legs)) for x in integral.lines)
        numerator = ring.convert(integral.numerator, images)
        return replace(integral, lines=tuple(lines), numerator=numerator)

    return replace(diagram, integrals=tuple(map(changed, diagram.integrals)))
