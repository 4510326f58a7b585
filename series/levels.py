"""The bubbles of each family of a diagram, and which of its levels a Taylor term needs."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cache, partial
from typing import Generic

from smallq.algebra.ring import degrees_of, held_in
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram, weighted_degrees
from smallq.families.regions import pace
from smallq.families.routing import Routed, route
from smallq.families.sums import Members
from smallq.reduction.bubbles.sums import BubbleSum
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor
from smallq.series.masses import MassTerms
from smallq.series.obstacles import require_none, to_taylor_series
from smallq.series.routes.route import Levels
from smallq.series.routes.table import route_named


def routed_integrals(diagram: Diagram) -> list[Routed]:
    """The integrals that are not zero. Raises UnsupportedError if one has no Taylor series."""
    require_none(to_taylor_series(diagram))
    return [route(diagram, integral) for integral in not_scaleless(diagram)]


def lag_of(routed: Routed, diagram: Diagram) -> int:
    """By how much the level of a term can exceed its degree in the variables.

    An invariant with a constant part belongs to a vector that only the numerator holds.
    """
    if not any(0 in diagram.degrees(x) for row in routed.gram for x in row):
        return 0
    mixed = {item: 1 for item in held_in(routed.numerator, Factor) if item.is_mixed}
    return max(weighted_degrees(routed.numerator, mixed))


class FamilyLevels(Generic[Polynomial]):
    """One family on one route. `bubbles` gives those of a level, as values of `domain`.

    They are still to be divided by the denominator of `routed`, which is one of its members.
    """

    def __init__(
        self,
        members: Members,
        diagram: Diagram,
        method: str,
        domain: Callable[[Iterable[Hashable]], PolynomialDomain[Polynomial]],
        settings: Settings,
    ) -> None:
        taken, self.routed, self._pace = route_named(method), members[0], pace(diagram)
        masses = (mass for chain in self.routed.chains for mass in chain.masses)
        has_small = any(diagram.at_zero(mass) != mass for mass in masses)
        in_masses = cache(MassTerms(members, diagram, settings)) if has_small else None
        first = [*in_masses(0), *in_masses(1)] if in_masses else members
        generators = (generator for routed in first for generator in taken.generators(routed))
        self.domain = domain([*generators, *diagram.variables, *diagram.symbols])
        route = partial(taken.levels, domain=self.domain, settings=settings)
        self.bubbles = _with_masses(in_masses, route) if in_masses else route(members)
        degrees = {n for row in self.routed.gram for x in row for n in diagram.degrees(x)}
        self._plain = not has_small and degrees <= {1}
        self._plain &= not any(
            degrees_of(x.numerator).keys() & diagram.variables or taken.mixes_orders(x)
            for x in members
        )
        self._lag = max(lag_of(routed, diagram) for routed in members)

    def levels(self, order: int) -> range:
        """The levels that hold terms of this degree in the variables."""
        return range(order if self._plain else 0, order // self._pace + self._lag + 1)


def _with_masses(
    in_masses: Callable[[int], Members], route: Callable[[Members], Levels[Polynomial]]
) -> Levels[Polynomial]:
    """The small part of a mass counts as one level, as an invariant does."""
    of_order = cache(lambda order: route(in_masses(order)))

    def bubbles(level: int) -> Iterator[BubbleSum[Polynomial]]:
        for order in filter(in_masses, range(level + 1)):
            yield from of_order(order)(level - order)

    return bubbles
