"""Massless integrals that no shipped rule takes, by identities that are derived for just them."""

from collections.abc import Iterator

from smallq.derivation.equation.derive import derivation_budget, reduce_to_masters
from smallq.families.curve import Combination
from smallq.reduction.families import Embedding
from smallq.reduction.massless.space import Integrand, Space
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.errors import UnsupportedError


def embedded(integrand: Integrand, space: Space) -> tuple[Embedding, Combination]:
    """Its family, and it as integrals of that. The denominator of its numerator is left out."""
    lines, numerator = {(p, Formula()): n for p, n in integrand.lines.items()}, integrand.numerator
    embedding = Embedding(list(lines), space.gram, [numerator.numerator])
    if len(embedding.invariants) > 1:
        raise UnsupportedError(
            "a massless cut gives a region whose massless integral is no series in powers and "
            f"logarithms of {', '.join(sorted(embedding.invariants))}; make them multiples of one"
        )
    return embedding, embedding.combination(lines, numerator.numerator, space.scalars)


def in_masters(integrand: Integrand, space: Space) -> Iterator[Integrand]:
    embedding, weights = embedded(integrand, space)
    curve, budget = embedding.curve, derivation_budget("while reducing a massless integral")
    masters, rows = reduce_to_masters(curve, [{x: curve.ring.one} for x in weights], budget)
    t = dict(zip(["t"], map(space.ring.__getitem__, embedding.invariants), strict=False))
    for number, master in enumerate(masters):
        terms = [
            (space.ring.convert(weight), RationalFunction(x, row.denominator).into(space.ring, t))
            for weight, row in zip(weights.values(), rows, strict=True)
            if (x := row.numerators.get(number))
        ]
        total = space.domain.combine(terms, integrand.numerator.denominator)
        yield space.integrand({embedding.momentum(n): x for n, x in enumerate(master)}, total)
