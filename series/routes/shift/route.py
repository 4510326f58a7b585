"""The route through Schwinger parameters, with bubbles in higher dimensions.

In Schwinger parameters the external momenta enter an integral only through a factor exp(F/U) of
the bubble's integrand (Tarasov, hep-ph/9606238). Level n is (F/U)^n/n!, where each 1/U raises the
dimension by two and each parameter raises the index of its line. No tensor ever appears.

For the lines k^2 - x and (k+q)^2 - x with s = q.q, F/U is s A f (1 - f), where A is the sum of the
two parameters and f the share of the second. Level 1 is then s (-1 + 2/3)/(k^2 - x)^3, whose
integral in four dimensions is s/(6x).

A numerator is first written in inverse propagators, which makes it a sum of scalar integrals.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations

from flint import fmpq, fmpq_mpoly

from smallq import rules
from smallq.algebra.ring import Ring, degrees_of, generators_of, held_in
from smallq.families.diagram import scalar_integrals
from smallq.families.family import Family
from smallq.families.linear import difference, unit
from smallq.families.lines import Line
from smallq.families.routing import Routed, RoutedLine
from smallq.families.sums import Members, with_all_lines
from smallq.reduction.bubbles.sums import DIMENSION, BubbleSum, bubble_generators, by_family
from smallq.reduction.numerators import numerator_in_ring
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Factor
from smallq.series.routes.route import Levels, Route, require_shipped_bubbles
from smallq.series.routes.shift.exponent import ScalarIntegral
from smallq.series.routes.shift.parameters import ChainSum, Parameter, ParameterRules, Raises

_MOST_SCALAR_INTEGRALS, _MOST_MEMBERS = 100, 12


class ShiftRoute(Route):
    def generators(self, routed: Routed) -> list[Hashable]:
        chains = list(enumerate(routed.chains))
        return [
            *map(Parameter.of, routed.lines),
            *_inverse_lines(routed)[0],
            *(ChainSum(c) for c, _ in chains),
            *(Raises(c, m) for c, chain in chains for m in range(len(chain.masses))),
            DIMENSION,
            *bubble_generators(routed),
        ]

    def levels(
        self, members: Members, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        require_shipped_bubbles("shift", routed := with_all_lines(members))
        weights: dict[tuple[RoutedLine, ...], fmpq_mpoly] = {}
        alike: dict[frozenset[RoutedLine], tuple[RoutedLine, ...]] = {}
        offset = 0
        for lines, degree, weight in (
            x for member in members for x in _as_scalar_integrals(member)
        ):
            lines, offset = alike.setdefault(frozenset(lines), lines), max(offset, degree)
            weights[lines] = weights.get(lines, 0) + domain.scalar(weight)
        shared = ParameterRules(routed, domain, settings, offset)
        integrals = [(x, ScalarIntegral(shared, lines)) for lines, x in weights.items() if x]

        def bubbles(level: int) -> Iterator[BubbleSum[Polynomial]]:
            total = domain.sum(integral.term(level) * weight for weight, integral in integrals)
            offsets = [shared.offset] * len(routed.chains)
            return by_family(routed, domain, domain.trimmed(total), offsets)

        return bubbles

    def mixes_orders(self, routed: Routed) -> bool:
        return bool(held_in(routed.numerator, Factor))

    def preference(self, family: Sequence[Routed]) -> int:
        """It wins unless it meets partial fractions, many scalar integrals or long chains."""
        count = sum(scalar_integrals(routed.numerator) for routed in family)
        is_long = count > _MOST_SCALAR_INTEGRALS or len(family) > _MOST_MEMBERS
        has_fractions = any(len(chain.masses) > 1 for chain in family[0].chains)
        if is_long or has_fractions or family[0].loops not in rules.BY_LOOPS:
            return 0
        return 0 if any(map(_has_long_chains, family)) else 2


ROUTE = ShiftRoute()


def _has_long_chains(routed: Routed) -> bool:
    """Each further line of a chain with an invariant on it adds a variable to the polynomials."""
    variables = 0
    for chain in range(len(routed.chains)):
        momenta = [line.external for line in routed.lines if line.chain == chain]
        flows = [difference(a, b) for a, b in combinations(momenta, 2)]
        if any(routed.product(q, q) for q in flows):
            variables += len(momenta) - 1
    light_like = not any(routed.product(line.external, line.external) for line in routed.lines)
    return routed.loops > 1 and variables > 2 and light_like


def _as_scalar_integrals(
    routed: Routed,
) -> Iterator[tuple[tuple[RoutedLine, ...], int, fmpq_mpoly]]:
    """The lines of each, by how much their powers are lowered, and its weight."""
    places, numerator = _inverse_lines(routed)
    for key, weight in Ring(generators_of(numerator)).split(numerator, places).items():
        powers = {Parameter.of(line): line.power for line in routed.lines}
        for place, power in zip(places, key, strict=True):
            powers[place] = powers.get(place, 0) - power
        yield tuple(place.line(n) for place, n in powers.items() if n), sum(key), weight


def _inverse_lines(routed: Routed) -> tuple[list[Parameter], fmpq_mpoly]:
    """The numerator as a polynomial in inverse propagators, each named by its line's parameter.

    With D(q) = (k + q)^2 - x, that takes k.q = (D(q) - D(0) - q.q)/2 and k^2 = D(0) + x.
    """
    legs = len(routed.legs)
    places = [Parameter(c, 0, (fmpq(0),) * legs) for c in range(len(routed.chains))]
    places += [Parameter(c, 0, unit(legs, a)) for c in range(routed.loops) for a in range(legs)]
    chains = [routed.chains[place.chain] for place in places]
    lines = (Line(c.momentum, x.external, c.masses[0]) for c, x in zip(chains, places, strict=True))
    family, ring = Family(tuple(lines), routed.gram), Ring([*places, *routed.scalars.generators])
    numerator = numerator_in_ring(family, routed.numerator, ring, places)
    return [place for place in places if place in degrees_of(numerator)], numerator
