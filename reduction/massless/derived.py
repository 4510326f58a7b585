"""Massless integrals that no shipped rule takes, by identities that are derived for just them."""

from collections.abc import Iterator

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.families.curve import Combination
from smallq.reduction.derivation.equation.derive import derivation_budget
from smallq.reduction.families import Embedding, reduced_weights
from smallq.reduction.massless.space import Integrand, Space


def embedded(integrand: Integrand, space: Space) -> tuple[Embedding, Combination]:
    """Its family, and it as integrals of that. The denominator of its numerator is left out."""
    lines, numerator = {(p, Formula()): n for p, n in integrand.lines.items()}, integrand.numerator
    embedding = Embedding(list(lines), space.gram, [numerator.numerator], space.scalars)
    if len(embedding.invariants) > 1:
        raise UnsupportedError(
            "a massless cut gives a region whose massless integral is no series in powers and "
            f"logarithms of {', '.join(sorted(embedding.invariants))}; make them multiples of one"
        )
    return embedding, embedding.combination(lines, numerator.numerator)


def in_masters(integrand: Integrand, space: Space) -> Iterator[Integrand]:
    embedding, weights = embedded(integrand, space)
    budget = derivation_budget("while reducing a massless integral")
    divisor = integrand.numerator.denominator
    own = {
        x: RationalFunction(space.ring.convert(weight), divisor) for x, weight in weights.items()
    }
    for master, total in reduced_weights(own, embedding.family, space.ring, budget):
        yield space.integrand({embedding.momentum(n): x for n, x in enumerate(master)}, total)
