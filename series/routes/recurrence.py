"""The paper's route: expand the propagators, average the tensors, and cancel the numerators.

Level n takes the terms of the integrand with 2n external momenta. For the one-loop self-energy,
with D = k^2 - x and s = q.q, level 1 of 1/(D (D + 2 k.q + s)) goes through

    4 k.q^2/D^4 - s/D^3  ->  4 s k.k/(d D^4) - s/D^3  ->  s [(4/d - 1)/D^3 + 4x/(d D^4)].
"""

from collections.abc import Hashable, Iterator
from functools import cache
from typing import Generic

from flint import fmpq_mpoly

from smallq.diagrams.model import loop_products
from smallq.diagrams.topology.divergences import PowerCounting
from smallq.diagrams.topology.routing import Routed, RoutedLine
from smallq.reduction.bubbles.sums import BubbleSum, bubble_generators
from smallq.reduction.cancelling.canceller import Canceller
from smallq.reduction.cancelling.fractions import propagator
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import RECURRENCES, TensorReducer, TensorRules
from smallq.reduction.tensors.space import TensorSpace, covariances
from smallq.rewrite.algebra.ring import Ring, generators_of, held_in
from smallq.rewrite.domains.polynomials import ExactDomain, Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, factor
from smallq.series.routes.integrand import Integrand
from smallq.series.routes.route import Levels, Route

_RANK = factor("rank")


class Recurrence(Route):
    gives_plain_bubbles = True

    def generators(self, routed: Routed) -> list[Hashable]:
        loops, legs = routed.loops, len(routed.legs)
        lines = [propagator(line.chain, line.mass) for line in routed.lines if line.mass]
        pairs = covariances(min(loops, legs)) if max(loops, legs) > 2 else []
        return [*loop_products(loops, legs), *pairs, *lines, *bubble_generators(routed)]

    def levels(
        self, routed: Routed, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        return Steps(routed, domain, settings).bubbles

    def preference(self, routed: Routed) -> int:
        return 1


ROUTE = Recurrence()


class Steps(Generic[Polynomial]):
    """Lines in `unexpanded` have their q^2 in their mass."""

    def __init__(
        self,
        routed: Routed,
        domain: PolynomialDomain[Polynomial],
        settings: Settings,
        tensor_rules: TensorRules = RECURRENCES,
        unexpanded: frozenset[RoutedLine] = frozenset(),
    ) -> None:
        def product(item: Factor) -> fmpq_mpoly:
            if item.kinds[0] == "loop":
                return domain.ring[item]
            i, j = (label.position for label in item.labels)
            return domain.scalar(routed.gram[i][j])

        @cache
        def tensors(shorter: int) -> TensorReducer[Polynomial]:
            own = domain.shortened(shorter)
            space = TensorSpace(routed.loops, len(routed.legs), own, product, settings)
            return TensorReducer(space, tensor_rules)

        self._tensors, self._counting, self._loops = tensors, PowerCounting(routed), routed.loops
        self._domain = domain
        self._integrand = Integrand(routed, domain, settings, unexpanded)
        self._canceller = Canceller(routed, domain, settings)
        self._by_rank = {
            rank: domain.scalar(part) for rank, part in _by_rank(routed.numerator).items()
        }

    def bubbles(self, level: int) -> Iterator[BubbleSum[Polynomial]]:
        return self._canceller.bubbles(self.averaged(level))

    def averaged(self, level: int) -> Polynomial:
        """Steps 1 to 3: a polynomial in the propagators and the k_i.k_j."""
        domain, rank = self._domain, 2 * level
        integrand = domain.ring.sum(
            part * self._integrand.term(rank - own, rank)
            for own, part in self._by_rank.items()
            if own <= rank
        )
        # The domain has an order in eps for each loop's pole. Fewer poles need fewer of those.
        spare = 0 if isinstance(domain, ExactDomain) else self._loops - self._counting.poles(level)
        return self._tensors(spare).reduce(domain.value(integrand))


def _by_rank(numerator: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
    """The parts of a numerator, by their degree in the external momenta."""
    ring = Ring([_RANK, *generators_of(numerator)])
    mixed = [item for item in held_in(numerator, Factor) if item.is_mixed]
    graded = ring.convert(numerator, {item: ring[item] * ring[_RANK] for item in mixed})
    return {rank: part for (rank,), part in ring.split(graded, [_RANK]).items()}
