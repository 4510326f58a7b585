"""The paper's route: expand the propagators, reduce the tensors, and cancel the numerators."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Any

from smallq.diagrams.methods.canceller import Canceller
from smallq.diagrams.methods.chains import BubbleSum, bubble_generators, propagator_of
from smallq.diagrams.methods.integrand import Integrand
from smallq.diagrams.model import loop_products
from smallq.diagrams.settings import Settings
from smallq.diagrams.tensors import PAPER_SETS, TensorReducer, pair_generators
from smallq.diagrams.topology.divergences import PowerCounting
from smallq.diagrams.topology.routing import Routed, RoutedLine
from smallq.rewrite.algebra.ring import Ring, generators_of
from smallq.rewrite.domains.polynomials import PolynomialDomain, TruncatedDomain
from smallq.rewrite.factors import Factor

_MOST_POLES = 2


class Recurrence:
    """Gives the bubbles of each level, which is the number of invariants in a term."""

    def __init__(
        self,
        routed: Routed,
        domain: PolynomialDomain,
        settings: Settings,
        tensor_sets: Sequence[str] = PAPER_SETS,
        unexpanded: frozenset[RoutedLine] = frozenset(),
    ) -> None:
        def product(item: Factor) -> Any:
            if item.kinds[0] == "loop":
                return domain.ring[item]
            i, j = (label.position for label in item.labels)
            return domain.scalar(routed.gram[i][j])

        def tensors(poles: int) -> TensorReducer:
            shorter = domain.shortened(_MOST_POLES - poles)
            return TensorReducer(
                routed.loops, len(routed.legs), shorter, product, settings, tensor_sets
            )

        self._domain = domain
        self._integrand = Integrand(routed, domain, settings, unexpanded)
        self._tensors = cache(tensors)
        self._counting = PowerCounting(routed)
        self._canceller = Canceller(routed, domain, settings)
        self._by_rank = {
            rank: domain.scalar(part) for rank, part in _by_rank(routed.numerator).items()
        }

    @staticmethod
    def generators(routed: Routed) -> list[Hashable]:
        loops, legs = routed.loops, len(routed.legs)
        lines = [propagator_of(line.chain, line.mass) for line in routed.lines if line.mass]
        pairs = pair_generators(min(loops, legs)) if max(loops, legs) > 2 else []
        products = loop_products(loops, legs)
        return [*products, *pairs, *lines, *bubble_generators(routed)]

    def level(self, level: int) -> Iterator[BubbleSum]:
        return self._canceller.bubbles(self.averaged(level))

    def averaged(self, level: int) -> Any:
        """Steps 1 to 3: a polynomial in the propagators and the k_i.k_j."""
        domain, rank = self._domain, 2 * level
        integrand = domain.ring.sum(
            part * self._integrand.term(rank - own, rank)
            for own, part in self._by_rank.items()
            if own <= rank
        )
        poles = self._counting.poles(level) if isinstance(domain, TruncatedDomain) else _MOST_POLES
        return self._tensors(poles).reduce(domain.value(integrand))


def _by_rank(numerator: Any) -> dict[int, Any]:
    """The parts of a numerator, by their degree in the external momenta."""
    generators = generators_of(numerator)
    ring = Ring([("rank",), *generators])
    mixed = [g for g in generators if isinstance(g, Factor) and g.is_mixed]
    graded = ring.convert(numerator, {g: ring[g] * ring["rank",] for g in mixed})
    return {rank: part for (rank,), part in ring.split(graded, [("rank",)]).items()}
