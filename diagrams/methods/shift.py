"""The route through Schwinger parameters, with bubbles in higher dimensions.

The exponent F/U is split into a part L_c for each chain, in which U cancels, and a rest N/U.
The chains then take their parameters out of exp(N/U + sum of L_c) one after the other.
On a chain with one mass, the lines' parameters are fractions of their sum, which keeps the
polynomials short.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache, partial
from math import prod
from typing import Any

from flint import fmpq

from smallq.diagrams.methods.chains import (
    DIMENSION,
    BubbleSum,
    bubble_generators,
    by_masses,
    chain_rewriter,
    index_of,
)
from smallq.diagrams.model import Vector, inner, integrand_ring
from smallq.diagrams.settings import Settings, SingleSteps
from smallq.diagrams.topology.linear import unit
from smallq.diagrams.topology.routing import Routed, RoutedLine
from smallq.rewrite.algebra.ring import Ring, degrees_of, generators_of
from smallq.rewrite.domains.polynomials import PolynomialDomain
from smallq.rewrite.factors import Factor, Key, Label, factor

Place = tuple[int, int, Vector]
"""The chain, the mass and the external momentum of a line."""


def _inverse_lines(routed: Routed) -> tuple[list[Place], Any]:
    """The numerator as a polynomial in inverse propagators, and the places of those."""
    legs, images = len(routed.legs), {}
    zero = (fmpq(0),) * legs
    places = [(c, 0, zero) for c in range(len(routed.chains))]
    places += [(c, 0, unit(legs, a)) for c in range(routed.loops) for a in range(legs)]
    ring = Ring([*places, *routed.scalars.generators])
    for item in integrand_ring(routed.loops, legs, routed.scalars).generators:
        if isinstance(item, Factor) and item.is_mixed:
            c, a = (label.position for label in item.labels)
            difference = ring[c, 0, unit(legs, a)] - ring[c, 0, zero]
            images[item] = (difference - ring.convert(routed.gram[a][a])) / 2
        elif isinstance(item, Factor):
            images[item] = ring.sum(
                (ring[c, 0, zero] + ring.convert(routed.chains[c].masses[0])) * weight
                for c, weight in enumerate(routed.in_squares(item))
            )
    numerator = ring.convert(routed.numerator, images)
    return [place for place in places if place in degrees_of(numerator)], numerator


def _all_places(routed: Routed) -> list[Place]:
    return list(dict.fromkeys([*(line[:3] for line in routed.lines), *_inverse_lines(routed)[0]]))


class Shift:
    """Gives the bubbles of each level, which is the order in the exponent."""

    def __init__(self, routed: Routed, domain: PolynomialDomain, settings: Settings) -> None:
        self.routed, self.domain, self.settings = routed, domain, settings
        k, x = Label("loop", "k"), Label("mass", "x")
        self.raised = SingleSteps(
            settings, "schwinger", [factor("alpha", k, x), factor("den", k, x)]
        )
        markers = [factor(head) for head in ("order", "exponential", "exponent")]
        self._exponential = SingleSteps(settings, "schwinger", markers)
        places, numerator = _inverse_lines(routed)
        parts = Ring(generators_of(numerator)).split(numerator, places)
        self.offset = max(map(sum, parts), default=0)
        self.fractions = [
            chain_rewriter(c, chain.masses, domain, settings, self.offset)[0]
            for c, chain in enumerate(routed.chains)
        ]
        self._integrals = []
        for key, coefficient in parts.items():
            powers: dict[Place, int] = {line[:3]: line.power for line in routed.lines}
            for place, power in zip(places, key, strict=True):
                powers[place] = powers.get(place, 0) - power
            lines = [RoutedLine(*place, power) for place, power in powers.items() if power]
            self._integrals.append((domain.scalar(coefficient), _ScalarIntegral(self, lines)))

    @staticmethod
    def generators(routed: Routed) -> list[Hashable]:
        sums = [("sum", c) for c in range(len(routed.chains))]
        raised = [
            ("raised", c, m)
            for c, chain in enumerate(routed.chains)
            for m in range(len(chain.masses))
        ]
        return [*_all_places(routed), *sums, *raised, DIMENSION, *bubble_generators(routed)]

    def exponential(self, order: int) -> tuple[fmpq, int]:
        """The coefficient of a term of exp(X), and its power of X."""
        coefficient, key = self._exponential(order, 1, 0)
        return coefficient, key[2]

    def level(self, level: int) -> Iterator[BubbleSum]:
        domain = self.domain
        total = domain.sum(integral.term(level) * weight for weight, integral in self._integrals)
        offsets = [self.offset] * len(self.routed.chains)
        return by_masses(self.routed, domain, domain.trimmed(total), offsets)


class _ScalarIntegral:
    def __init__(self, shift: Shift, lines: Sequence[RoutedLine]) -> None:
        self._shift, self._domain = shift, shift.domain
        routed, ring = shift.routed, shift.domain.ring
        gram = tuple(tuple(map(self._domain.scalar, row)) for row in routed.gram)
        dot = partial(inner, ring, gram)
        self._chains = [
            _Chain(shift, c, [line for line in lines if line.chain == c], dot)
            for c in range(len(routed.chains))
        ]
        self._rest = self._coupling(dot).factor()
        self._chains.sort(key=lambda chain: bool(chain.exponent))
        self._whole = cache(lambda done, order: prod(self._after(done, order)))

    def _coupling(self, dot: Any) -> Any:
        """The polynomial N, from completing the square in the loop momenta."""
        routed, ring = self._shift.routed, self._domain.ring
        loops, legs = range(routed.loops), range(len(routed.legs))
        pairs = list(zip(self._chains, (c.momentum for c in routed.chains), strict=True))
        m = [[ring.sum(c.total * k[i] * k[j] for c, k in pairs) for j in loops] for i in loops]
        j = [[ring.sum(c.current[a] * k[i] for c, k in pairs) for a in legs] for i in loops]
        if routed.loops == 1:
            u, square = m[0][0], dot(j[0], j[0])
        else:
            u = m[0][0] * m[1][1] - m[0][1] ** 2
            square = m[1][1] * dot(j[0], j[0]) + m[0][0] * dot(j[1], j[1])
            square -= 2 * m[0][1] * dot(j[0], j[1])
        return u * ring.sum(chain.mean_square for chain in self._chains) - square

    def term(self, order: int) -> Any:
        return prod(self._after(len(self._chains), order))

    def _after(self, done: int, order: int) -> list[Any]:
        """The factors of the term of this order, once `done` chains have been dealt with."""
        domain, exponential = self._domain, self._shift.exponential
        if done == 0:
            coefficient, power = exponential(order)
            content, factors = self._rest
            first = (domain.ring[DIMENSION] * content) ** power * coefficient
            return [domain.value(f) for f in (first, *(f ** (n * power) for f, n in factors))]
        chain = self._chains[done - 1]
        if not chain.exponent:
            factors = self._after(done - 1, order)
            touched = [chain.occurs_in(f) for f in factors]
            own = prod((f for f, t in zip(factors, touched, strict=True) if t), start=domain.one)
            return [*(f for f, t in zip(factors, touched, strict=True) if not t), chain.merged(own)]
        terms = (self._whole(done - 1, order - n) * chain.exponential(n) for n in range(order + 1))
        return [
            chain.merged(domain.sum(self._shift.settings.counted(domain, term) for term in terms))
        ]


class _Chain:
    """The lines of one chain: their part of the exponent, and their merging into one line."""

    def __init__(self, shift: Shift, chain: int, lines: Sequence[RoutedLine], dot: Any) -> None:
        self._shift, self._chain = shift, chain
        ring, legs = shift.domain.ring, range(len(shift.routed.legs))
        self.total = ring["sum", chain] if lines else ring.zero
        masses = shift.routed.chains[chain].masses
        self._fractions = len(masses) == 1 and sum(line.power for line in lines) > 0
        # The first fraction is one less the others, which is harmless on a line without momentum.
        lines = sorted(lines, key=lambda line: any(line.external))
        self._free = lines[1:] if self._fractions else lines
        weights = [ring[line[:3]] for line in self._free]
        if self._fractions:
            weights.insert(0, 1 - ring.sum(weights))
        pairs = list(zip(weights, (line.external for line in lines), strict=True))
        mean = [ring.sum(w * q[a] for w, q in pairs) for a in legs]
        scale = self.total if self._fractions else ring.one
        self.current = [scale * component for component in mean]
        self.mean_square = scale * dot(mean, mean) if self._fractions else ring.zero
        self.exponent = scale * ring.sum(w * dot(q, q) for w, q in pairs) - self.mean_square
        self._parameters = [("sum", chain), *(line[:3] for line in self._free)]
        self._powers = [-sum(n.power for n in lines if n.mass == m) for m in range(len(masses))]
        self._split = partial(shift.settings.split, shift.domain)
        self._line = cache(self._raised)
        self._single = cache(self._one_line)
        self.exponential = cache(self._exponential)

    def _exponential(self, order: int) -> Any:
        coefficient, power = self._shift.exponential(order)
        return self.exponent**power * coefficient

    def occurs_in(self, value: Any) -> bool:
        held = degrees_of(self._shift.domain.fraction(value).numerator)
        return any(parameter in held for parameter in self._parameters)

    def merged(self, value: Any) -> Any:
        """Let the parameters in `value` act on the lines, and merge those."""
        domain, ring = self._shift.domain, self._shift.domain.ring
        counters = [("raised", self._chain, mass) for mass in range(len(self._powers))]
        # All lines but the last go one at a time, which keeps the tables of results small.
        for line in self._free[:-1]:
            terms = []
            for (count,), part in self._split(value, [line[:3]]).items():
                coefficient, raised = self._on_line(line, count)
                terms.append(part * (ring[counters[line.mass]] ** raised * coefficient))
            value = domain.sum(terms)
        last = [line[:3] for line in self._free[-1:]]
        parts = self._split(value, [("sum", self._chain), *counters, *last])
        return domain.trimmed(domain.sum(part * self._line(*key) for key, part in parts.items()))

    def _on_line(self, line: RoutedLine, count: int) -> tuple[fmpq, int]:
        """The coefficient that a power of a line's parameter gives, and the rise of its index."""
        coefficient, (_, power) = self._shift.raised(count, -line.power)
        return coefficient, -power - line.power

    def _one_line(self, *raises: int) -> dict[Key, Any]:
        """Partial fractions: the coefficient of each index."""
        key = (0, *(power - n for power, n in zip(self._powers, raises, strict=True)))
        return self._split(
            self._shift.fractions[self._chain].normal_form(key), [index_of(self._chain)]
        )

    def _raised(self, whole: int, *counts: int) -> Any:
        shift, index = self._shift, self._shift.domain.ring[index_of(self._chain)]
        raises, weight = list(counts[: len(self._powers)]), fmpq(1)
        for line in self._free[-1:]:
            weight, raised = self._on_line(line, counts[-1])
            raises[line.mass] += raised
        count = whole - sum(raises) if self._fractions else whole
        terms = []
        for (exponent,), part in self._single(*raises).items():
            coefficient, (_, power) = shift.raised(count, shift.offset - exponent)
            terms.append(part * (index ** (shift.offset - power) * (coefficient * weight)))
        shift.settings.run.work += 50 * len(terms)
        return shift.domain.sum(terms)
