"""The paper's route: expand the propagators, average the tensors, and cancel the numerators.

Level n takes the terms of the integrand with 2n external momenta. For the one-loop self-energy,
with D = k^2 - x and s = q.q, level 1 of 1/(D (D + 2 k.q + s)) goes through

    4 k.q^2/D^4 - s/D^3  ->  4 s k.k/(d D^4) - s/D^3  ->  s [(4/d - 1)/D^3 + 4x/(d D^4)].
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import Generic

from flint import fmpq_mpoly

from smallq.algebra.ring import Key, Ring, generators_of, held_in
from smallq.families.linear import units
from smallq.families.power_counting import PowerCounting
from smallq.families.products import loop_products
from smallq.families.routing import Routed, RoutedLine
from smallq.families.sums import Members, with_all_lines
from smallq.reduction.bubbles.sums import BubbleSum, bubble_generators
from smallq.reduction.cancelling import Canceller, propagator
from smallq.reduction.settings import Settings
from smallq.reduction.tensors.averages import RECURRENCES, TensorReducer, TensorRules
from smallq.reduction.tensors.space import TensorSpace, covariances
from smallq.rewrite.domains.polynomials import ExactDomain, Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor, Label, factor, numbered
from smallq.series.routes.integrand import Integrand
from smallq.series.routes.route import Levels, Route

_RANK = factor("rank")


class RecurrenceRoute(Route):
    gives_plain_bubbles = True

    def generators(self, routed: Routed) -> list[Hashable]:
        loops, legs = routed.loops, len(routed.legs)
        lines = [propagator(line.chain, line.mass) for line in routed.lines if line.mass]
        pairs = covariances(min(loops, legs)) if max(loops, legs) > 2 else []
        return [*loop_products(loops, legs), *pairs, *lines, *bubble_generators(routed)]

    def levels(
        self, members: Members, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        return Steps(members, domain, settings)

    def preference(self, family: Sequence[Routed]) -> int:
        return 1


ROUTE = RecurrenceRoute()


class Steps(Generic[Polynomial]):
    """These are the steps of the paper's route.

    Lines in `unexpanded` have their q^2 in their mass.
    """

    def __init__(
        self,
        members: Members,
        domain: PolynomialDomain[Polynomial],
        settings: Settings,
        tensor_rules: TensorRules = RECURRENCES,
        unexpanded: frozenset[RoutedLine] = frozenset(),
    ) -> None:
        self.routed = routed = with_all_lines(members)

        def product(item: Factor) -> fmpq_mpoly:
            if item.kinds[0] == "loop":
                return domain.ring[item]
            i, j = (label.position for label in item.labels)
            return domain.scalar(routed.gram[i][j])

        @cache
        def tensors(shorter: int) -> TensorReducer[Polynomial]:
            short_domain = domain.shortened(shorter)
            space = TensorSpace(routed.loops, len(routed.legs), short_domain, product, settings)
            return TensorReducer(space, tensor_rules)

        self._tensors, self._loops, self._domain = tensors, routed.loops, domain
        self._countings = [*map(PowerCounting, members)]
        self._canceller = Canceller(routed, domain, settings)
        legs = zip(numbered("leg", len(routed.legs)), units(len(routed.legs)), strict=True)
        self._light_like = {label: q for label, q in legs if not routed.product(q, q)}
        self._members = [
            (
                _by_rank(x.numerator, [*self._light_like], domain.scalar),
                Integrand(x, domain, settings, unexpanded),
            )
            for x in members
        ]

    def bubbles(self, level: int) -> Iterator[BubbleSum[Polynomial]]:
        return self._canceller.bubbles(self.averaged(level))

    __call__ = bubbles

    def averaged(self, level: int) -> Polynomial:
        """Do steps 1 to 3, which give a polynomial in the propagators and the k_i.k_j."""
        return self._tensors(self.spare_orders(level)).reduce(self._integrand(level))

    def products(self, level: int) -> Iterator[tuple[Polynomial, Polynomial]]:
        """Yield pairs whose products add up to that polynomial."""
        return self._tensors(self.spare_orders(level)).parts(self._integrand(level))

    def spare_orders(self, level: int) -> int:
        """The domain has an order in eps for each loop's pole. Fewer poles need fewer of those."""
        poles = max(counting.poles(level) for counting in self._countings)
        return 0 if isinstance(self._domain, ExactDomain) else self._loops - poles

    def _integrand(self, level: int) -> Polynomial:
        domain = self._domain

        def terms(numerator: dict[Key, fmpq_mpoly], lines: Integrand) -> Iterator[fmpq_mpoly]:
            for (rank, *degrees), part in numerator.items():
                # A light-like vector cannot pair with itself, so it fills half the slots at most.
                taken = dict(zip(self._light_like.values(), degrees, strict=True))
                if rank <= 2 * level and max(degrees, default=0) <= level:
                    yield part * lines.term(2 * level - rank, level, taken)

        return domain.value(domain.ring.sum(x for member in self._members for x in terms(*member)))


def _by_rank(
    numerator: fmpq_mpoly, legs: Sequence[Label], scalar: Callable[[fmpq_mpoly], fmpq_mpoly]
) -> dict[Key, fmpq_mpoly]:
    """Return the parts of a numerator, by their degree in all external momenta and in each of
    `legs`.
    """
    ring = Ring([_RANK, *legs, *generators_of(numerator)])
    images = {
        item: ring.monomial({item: 1, _RANK: 1, item.labels[1]: item.labels[1] in legs})
        for item in held_in(numerator, Factor)
        if item.is_mixed
    }
    parts = ring.split(ring.convert(numerator, images), [_RANK, *legs])
    return {key: scalar(part) for key, part in parts.items()}
