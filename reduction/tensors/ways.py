"""Two ways to average a product that is beyond the paper's two loops and two legs.

Under a Gaussian weight Wick's theorem gives the average as a polynomial in the covariances C_ij.
The projection rules then replace each product of those by the scalar products that have it as
their average. So (k1.q1)(k2.q2) becomes C_12 q1.q2, and C_12 becomes k1.k2/d.

With a linear denominator, the polarised recurrences lower the other exponents until the paper's
rules can finish.
"""

from collections.abc import Hashable, Sequence
from typing import Generic

from smallq.algebra.errors import UnsupportedError
from smallq.reduction.tensors.space import (
    Powers,
    Standard,
    TensorRewriter,
    TensorSpace,
    covariances,
)
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.domains.polynomials import Polynomial
from smallq.rewrite.factors import Signature, numbered, products
from smallq.strategies.shipped import shipped

# From here on one product is reduced sooner than by the recurrences, whose every step involves d.
_HIGH_EXPONENT = 8


class Contraction(Generic[Polynomial]):
    def __init__(self, space: TensorSpace[Polynomial]) -> None:
        self._space = space
        self._rewriters: dict[Hashable, TensorRewriter[Polynomial]] = {}

    def takes(self, powers: Powers) -> bool:
        return min(powers.values()) >= 0

    def is_faster(self, powers: Powers) -> bool:
        return len(powers) > 3 and min(powers.values()) >= _HIGH_EXPONENT

    def average(self, powers: Powers) -> Polynomial:
        space, domain, known = self._space, self._space.domain, self._rewriters
        if sum(powers.values()) % 2:
            return domain.zero
        powers, momenta, vectors, labels = Standard.of(powers)
        # Pairing the kind with fewer vectors gives the smaller linear system.
        paired = momenta if len(momenta) <= len(vectors) else vectors
        kind = paired[0].kind
        degrees = tuple(sum(p for f, p in powers.items() if x in f.labels) for x in paired)
        first, second = tuple(labels.values()), (degrees, *(labels[x] for x in paired))
        if second not in known:
            pairs = Signature(tuple(products(paired, paired, "pair")))
            known[second] = space.rewriter(pairs, [shipped("projection", degrees, kind)], labels)
        if first not in known:
            signature, rule_set = (
                products(momenta, vectors),
                shipped("wick", len(momenta), len(vectors), kind),
            )
            known[first] = space.rewriter(Signature(tuple(signature)), [rule_set], labels)
        wick, projection = known[first], known[second]
        parts = domain.split(wick.normal_form(wick.signature.key(powers)), covariances(len(paired)))
        terms = (part * projection.normal_form(key) for key, part in parts.items())
        return domain.trimmed(domain.sum(terms))


class Polarisation(Generic[Polynomial]):
    """This way averages products by polarisation.

    `rule_sets` are those that finish.
    """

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
