"""The paper's other order of its last two steps.

The q^2 in each denominator counts as a shift of the mass. The bubbles are reduced with the
shifted masses, and only the result is expanded in the shifts.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from smallq.diagrams.bubbles import Bubbles, Weights, add_weights
from smallq.diagrams.methods.chains import BubbleSum, index_of
from smallq.diagrams.methods.integrand import PropagatorTerms
from smallq.diagrams.methods.recurrence import Recurrence
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.routing import Chain, Routed
from smallq.numerics.masters import Master, lines_of
from smallq.rewrite.algebra.laurent import LaurentSeries
from smallq.rewrite.algebra.ring import Ring
from smallq.rewrite.domains.polynomials import ExactDomain

SCALE = "<scale>"
"""Counts the powers of the shifts. No name that a user can type looks like it."""


class BubblesFirst:
    """Gives the bubbles of each level, as Recurrence does. They are the masters, with dots."""

    def __init__(self, routed: Routed, domain: ExactDomain, settings: Settings) -> None:
        self._domain = domain
        self._chains = len(routed.chains)
        self._terms = PropagatorTerms(settings)
        self._scalars = routed.scalars
        shifted, unexpanded = _with_shifted_masses(routed)
        self._inner = ExactDomain([*Recurrence.generators(shifted), *shifted.scalars.generators])
        self._recurrence = Recurrence(shifted, self._inner, settings, unexpanded=unexpanded)
        self._bubbles = Bubbles([], settings)
        self._reduced = cache(self._reduce)

    @staticmethod
    def generators(routed: Routed) -> list[Hashable]:
        return [*map(index_of, range(len(routed.chains))), SCALE]

    def _reduce(self, level: int) -> dict[Master, LaurentSeries]:
        weights: Weights = {}
        for bubbles in self._recurrence.level(level):
            add_weights(weights, self._bubbles.reduce(bubbles, self._inner))
        ring = self._domain.ring
        return {
            master: LaurentSeries(weight.reduced().into(ring), SCALE)
            for (_, master), weight in weights.items()
            if weight
        }

    def level(self, level: int) -> Iterator[BubbleSum]:
        # Poles in the shifts cancel only in the sum over masters, and so do the denominators
        # that they bring. So the sum is handed on in pieces, and collected by the caller.
        for inner in range(level + 1):
            for master, series in self._reduced(inner).items():
                yield self._expanded(master, series, level - inner)

    def _expanded(self, master: Master, series: LaurentSeries, order: int) -> BubbleSum:
        domain, ring = self._domain, self._domain.ring
        lines = [mass.evaluate(ring.__getitem__, ring.one) for mass in lines_of(master)]
        most = order - series.lowest
        dotted = ring.one
        for chain, mass in enumerate(lines):
            shift = mass % ring[SCALE] - mass
            terms = (self._terms.in_square(n, 1) for n in range(most + 1 if shift else 1))
            dotted *= ring.sum(
                c * shift**n * ring[index_of(chain)] ** index for c, n, index in terms
            )
        parts = ring.split(dotted, [SCALE])
        total: Any = domain.sum(series[order - n] * p for (n,), p in parts.items() if n <= most)
        masses = [self._scalars.convert(mass % ring[SCALE]) for mass in lines]
        masses += [self._scalars.zero] * (self._chains - len(masses))
        return BubbleSum(tuple(masses), total.reduced(), (0,) * self._chains)


def _with_shifted_masses(routed: Routed) -> tuple[Routed, frozenset[Any]]:
    """A massless line is expanded as usual, since nothing is analytic in its mass."""
    scalars = Ring([SCALE, *routed.scalars.generators])
    masses: list[list[Any]] = [[] for _ in routed.chains]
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
    chains = tuple(Chain(chain.momentum, tuple(own) or (scalars.zero,)) for chain, own in pairs)
    gram = tuple(tuple(map(scalars.convert, row)) for row in routed.gram)
    shifted = replace(routed, chains=chains, lines=tuple(lines), scalars=scalars, gram=gram)
    return shifted, frozenset(unexpanded)
