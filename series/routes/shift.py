"""The route through Schwinger parameters, with bubbles in higher dimensions.

In Schwinger parameters the external momenta enter an integral only through a factor exp(F/U) of
the bubble's integrand (Tarasov, hep-ph/9606238). Level n is (F/U)^n/n!, where each 1/U raises the
dimension by two and each parameter raises the index of its line. No tensor ever appears.

For the lines k^2 - x and (k+q)^2 - x with s = q.q, F/U is s A f (1 - f), where A is the sum of the
two parameters and f the share of the second. Level 1 is then s (-1 + 2/3)/(k^2 - x)^3, whose
integral in four dimensions is s/(6x).

A numerator is first written in inverse propagators, which makes it a sum of scalar integrals.

Chain c has the momentum p_c . k, the sum of parameters A_c and the current Q_c. Completing the
square in the loop momenta gives, with M = sum of A_c p_c p_c^T and J = sum of p_c Q_c,

    U = det M,    F/U = (sum of alpha_i q_i^2) - J . adj(M) J / U = N/U + sum of L_c.

Each L_c holds only the parameters of its chain, and N = U (sum of Q_c^2/A_c) - J . adj(M) J has
that sum over the chains with fractions. At one loop with one mass N is zero.

So the chains can take their parameters out one after the other. If T_n is the term of order n
before chain c, then the one after it is the sum over m of T_(n-m) L_c^m/m!, merged.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import combinations
from math import prod
from typing import Generic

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
from smallq.series.routes.shift_chains import (
    ChainParameters,
    ChainSum,
    Parameter,
    ParameterRules,
    Raises,
)


class ScalarIntegral(Generic[Polynomial]):
    def __init__(self, rules: ParameterRules[Polynomial], lines: Sequence[RoutedLine]) -> None:
        self._rules, self._domain = rules, rules.domain
        self._chains = [
            ChainParameters(rules, c, [line for line in lines if line.chain == c])
            for c in range(len(rules.routed.chains))
        ]
        self._rest = self._coupling().factor()
        self._chains.sort(key=lambda chain: bool(chain.exponent))
        self._whole = cache(self._product)

    def _coupling(self) -> fmpq_mpoly:
        """Return the polynomial N."""
        routed, ring = self._rules.routed, self._domain.ring
        loops, legs = range(routed.loops), range(len(routed.legs))
        pairs = list(zip(self._chains, (c.momentum for c in routed.chains), strict=True))
        m = [[ring.sum(c.total * k[i] * k[j] for c, k in pairs) for j in loops] for i in loops]
        j = [[ring.sum(c.current[a] * k[i] for c, k in pairs) for a in legs] for i in loops]
        square = ring.sum(
            ring.cofactor(m, a, b) * self._rules.dot(j[a], j[b]) for a in loops for b in loops
        )
        return ring.determinant(m) * ring.sum(c.mean_square for c in self._chains) - square

    def term(self, order: int) -> Polynomial:
        return self._product(len(self._chains), order)

    def _product(self, done: int, order: int) -> Polynomial:
        first, *others = self._factors(done, order)
        return prod(others, start=first)

    def _factors(self, done: int, order: int) -> list[Polynomial]:
        """Return T_n after `done` chains. It stays factored for as long as no L_c is in the way."""
        domain, rules = self._domain, self._rules
        if done == 0:
            coefficient, power = rules.exponential(order)
            content, bases = self._rest
            first = (domain.ring[DIMENSION] * content) ** power * coefficient
            return [domain.value(f) for f in (first, *(f ** (n * power) for f, n in bases))]
        chain = self._chains[done - 1]
        if not chain.exponent:
            factors = self._factors(done - 1, order)
            touched = [chain.occurs_in(f) for f in factors]
            changed = prod(
                (f for f, t in zip(factors, touched, strict=True) if t), start=domain.one
            )
            return [
                *(f for f, t in zip(factors, touched, strict=True) if not t),
                chain.merged(changed),
            ]
        terms = (
            rules.metered.times(self._whole(done - 1, order - n), chain.exponential(n))
            for n in range(order + 1)
        )
        return [chain.merged(domain.sum(terms))]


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
        """Prefer this route unless it meets partial fractions, many scalar integrals or long
        chains.
        """
        count = sum(scalar_integrals(routed.numerator) for routed in family)
        is_long = count > _MOST_SCALAR_INTEGRALS or len(family) > _MOST_MEMBERS
        has_fractions = any(len(chain.masses) > 1 for chain in family[0].chains)
        if is_long or has_fractions or family[0].loops not in rules.BY_LOOPS:
            return 0
        return 0 if any(map(_has_long_chains, family)) else 2


ROUTE = ShiftRoute()


def _has_long_chains(routed: Routed) -> bool:
    """Tell whether the chains are too long for this route.

    Each further line of a chain with an invariant on it adds a variable to the polynomials.
    """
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
    """Yield the lines of each, by how much their powers are lowered, and its weight."""
    places, numerator = _inverse_lines(routed)
    for key, weight in Ring(generators_of(numerator)).split(numerator, places).items():
        powers = {Parameter.of(line): line.power for line in routed.lines}
        for place, power in zip(places, key, strict=True):
            powers[place] = powers.get(place, 0) - power
        yield tuple(place.line(n) for place, n in powers.items() if n), sum(key), weight


def _inverse_lines(routed: Routed) -> tuple[list[Parameter], fmpq_mpoly]:
    """Return the numerator as a polynomial in inverse propagators, each named by its line's
    parameter.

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
