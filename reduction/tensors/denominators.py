"""The average of a product with a linear denominator, past two loops or past two legs.

The polarised recurrences lower the other exponents until the paper's rules can finish.
"""

from collections.abc import Hashable, Sequence
from typing import Generic

from smallq.algebra.errors import UnsupportedError
from smallq.reduction.tensors.space import Powers, Standard, TensorRewriter, TensorSpace
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.rewrite.factors import Signature, numbered, products
from smallq.strategies.shipped import shipped


class Polarisation(Generic[Polynomial]):
    """`rule_sets` are those that finish."""

    def __init__(self, space: TensorSpace[Polynomial], rule_sets: Sequence[CompiledSet]) -> None:
        self._space = space
        self._rule_sets = rule_sets
        self._rewriters: dict[Hashable, TensorRewriter[Polynomial]] = {}

    def takes(self, powers: Powers) -> bool:
        return min(powers.values()) < 0

    def is_faster(self, powers: Powers) -> bool:
        return False

    def average(self, powers: Powers) -> Polynomial:
        powers, momenta, vectors, labels = Standard.of(powers)
        loops, legs = len(momenta), len(vectors)
        if min(loops, legs) > 2:
            raise UnsupportedError(
                "a linear denominator is reduced for up to two loops, or up to two external "
                f"vectors; this term has {loops} and {legs}"
            )
        if (place := tuple(labels.values())) not in self._rewriters:
            factors = products(numbered("loop", max(loops, 2)), numbered("leg", max(legs, 2)))
            rule_sets = [*self._rule_sets, shipped("polarised", loops, legs)]
            self._rewriters[place] = self._space.rewriter(
                Signature(tuple(factors)), rule_sets, labels
            )
        rewriter = self._rewriters[place]
        return rewriter.normal_form(rewriter.signature.key(powers))
