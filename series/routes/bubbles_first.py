"""The paper's other order of its last two steps.

The q^2 in each denominator counts as a shift of the mass. The bubbles are reduced with the
shifted masses, and only the result is expanded in the shifts. So 1/((k^2 - x)(k^2 + s - x)) gives
[Tadpole(x) - Tadpole(x - s)]/s, and the series of Tadpole(x - s) is one of tadpoles with dots.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cache
from typing import cast

from flint import fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.algebra.rational import LaurentSeries, RationalFunction
from smallq.algebra.ring import Ring
from smallq.families.family import Family
from smallq.families.routing import Chain, Routed, RoutedLine
from smallq.families.sums import Members
from smallq.reduction.bubbles.step import exact_step
from smallq.reduction.bubbles.sums import BubbleSum, Index
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import WeightedSum
from smallq.rewrite.domains.polynomials import ExactDomain, Polynomial, PolynomialDomain
from smallq.series.routes import recurrence
from smallq.series.routes.integrand import PropagatorTerms
from smallq.series.routes.route import Levels, Route, require_shipped_bubbles

SCALE = "<scale>"
"""This generator counts the powers of the shifts. No name that a user can type looks like it."""


class BubblesFirst(Route):
    divides_by_variables = True

    def generators(self, routed: Routed) -> list[Hashable]:
        return [*map(Index, range(len(routed.chains))), SCALE]

    def levels(
        self, members: Members, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        require_shipped_bubbles("bubbles-first", members[0])
        assert isinstance(domain, ExactDomain)
        # Each member has shifts of its own.
        parts = [_ShiftedMasses(routed, domain, settings) for routed in members]
        return cast(Levels[Polynomial], lambda n: (x for part in parts for x in part.bubbles(n)))


ROUTE = BubblesFirst()


class _ShiftedMasses:
    """This route puts the squares of the legs into the masses.

    The bubbles that it gives are the masters, with dots.
    """

    def __init__(self, routed: Routed, domain: ExactDomain, settings: Settings) -> None:
        self._domain = domain
        self._momenta = tuple(chain.momentum for chain in routed.chains)
        self._terms = PropagatorTerms(settings)
        self._scalars = routed.scalars
        shifted, unexpanded = _with_shifted_masses(routed)
        scalars = shifted.scalars
        self._inner = ExactDomain([*recurrence.ROUTE.generators(shifted), *scalars.generators])
        self._steps = recurrence.Steps([shifted], self._inner, settings, unexpanded=unexpanded)
        self._step = exact_step([], settings, scalars)
        self._reduced = cache(self._reduce)

    def _reduce(self, level: int) -> dict[NamedMaster, LaurentSeries]:
        total = WeightedSum(
            summand
            for bubbles in self._steps.bubbles(level)
            for summand in self._step.reduce(bubbles, self._inner)
        )
        ring = self._domain.ring
        return {master: LaurentSeries(x.function.into(ring), SCALE) for _, master, x in total}

    def bubbles(self, level: int) -> Iterator[BubbleSum[RationalFunction]]:
        # Poles in the shifts cancel only in the sum over masters, and so do the denominators
        # that they bring. So the sum is handed on in pieces, and collected by the caller.
        for lower in range(level + 1):
            for master, series in self._reduced(lower).items():
                yield self._expanded(master, series, level - lower)

    def _expanded(
        self, master: NamedMaster, series: LaurentSeries, order: int
    ) -> BubbleSum[RationalFunction]:
        domain, ring = self._domain, self._domain.ring
        lines = [mass.in_ring(ring) for mass in master.masses]
        most = order - series.lowest
        dotted = ring.one
        for chain, mass in enumerate(lines):
            shift = mass % ring[SCALE] - mass
            terms = (self._terms.in_square(n, 1) for n in range(most + 1 if shift else 1))
            dotted *= ring.sum(c * shift**n * ring[Index(chain)] ** index for c, n, index in terms)
        parts = ring.split(dotted, [SCALE])
        total = domain.sum(series[order - n] * p for (n,), p in parts.items() if n <= most)
        masses = [Formula.expanded(self._scalars.convert(mass % ring[SCALE])) for mass in lines]
        masses += [Formula()] * (len(self._momenta) - len(masses))
        family = Family.of(self._momenta, tuple(masses))
        return BubbleSum(family, total.reduced(), (0,) * len(masses))


def _with_shifted_masses(routed: Routed) -> tuple[Routed, frozenset[RoutedLine]]:
    """Return an integral with shifted masses, and the lines that stay unexpanded.

    A massless line is expanded as usual, since nothing is analytic in its mass.
    """
    scalars = Ring([SCALE, *routed.scalars.generators])
    masses: list[list[fmpq_mpoly]] = [[] for _ in routed.chains]
    lines, unexpanded = [], set()
    for line in routed.lines:
        mass = scalars.convert(routed.chains[line.chain].masses[line.mass])
        if mass:
            mass -= scalars[SCALE] * scalars.convert(routed.product(line.external, line.external))
        if mass not in masses[line.chain]:
            masses[line.chain].append(mass)
        lines.append(line._replace(mass=masses[line.chain].index(mass)))
        if mass:
            unexpanded.add(lines[-1])
    pairs = zip(routed.chains, masses, strict=True)
    chains = tuple(
        Chain(chain.momentum, tuple(chain_lines) or (scalars.zero,)) for chain, chain_lines in pairs
    )
    gram = tuple(tuple(map(scalars.convert, row)) for row in routed.gram)
    shifted = replace(routed, chains=chains, lines=tuple(lines), scalars=scalars, gram=gram)
    return shifted, frozenset(unexpanded)
