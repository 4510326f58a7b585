"""The Schwinger parameters of one chain, on the shift route, and how its lines merge into one.

A parameter acts on its line as alpha^n / D^a = (-1)^n (a)_n / D^(a+n). The lines are then at zero
external momentum, and partial fractions leave one of them. A power of the sum A acts on that one
in the same way, and may be negative.

With one mass, the polynomials are in A and the fractions f_i = alpha_i/A, of which the first is
1 less the others. That keeps them short. Then A^w f_i^n is alpha_i^n A^(w-n). On two plain lines,

    A f_2^2 = alpha_2^2 / A  ->  2/D^4 under 1/A  ->  -(2/3)/D^3.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Generic

from flint import fmpq, fmpq_mpoly

from smallq.algebra.ring import Key, degrees_of
from smallq.families.linear import Vector
from smallq.families.products import inner
from smallq.families.routing import Routed, RoutedLine
from smallq.reduction.bubbles.sums import Index
from smallq.reduction.cancelling import PartialFractions
from smallq.reduction.settings import Settings
from smallq.reduction.single_steps import SingleSteps
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Label, factor
from smallq.strategies.run import Metered


@dataclass(frozen=True)
class Parameter:
    """This is the Schwinger parameter of a line, or its fraction of the chain's sum."""

    chain: int
    mass: int
    external: Vector

    @staticmethod
    def of(line: RoutedLine) -> "Parameter":
        return Parameter(line.chain, line.mass, line.external)

    def line(self, power: int) -> RoutedLine:
        return RoutedLine(self.chain, self.mass, self.external, power)


@dataclass(frozen=True)
class ChainSum:
    """This is the sum of the parameters on a chain."""

    chain: int


@dataclass(frozen=True)
class Raises:
    """This generator counts how far the indices of the lines with one mass on a chain have been
    raised.
    """

    chain: int
    mass: int


class ParameterRules(Generic[Polynomial]):
    """These rules are what all scalar integrals of one numerator share.

    `offset` is that of each index.
    """

    def __init__(
        self, routed: Routed, domain: PolynomialDomain[Polynomial], settings: Settings, offset: int
    ) -> None:
        self.routed, self.domain, self.offset = routed, domain, offset
        self.work = settings.run.work
        self.metered = Metered(domain, self.work)
        self.fractions = [
            PartialFractions(c, chain.masses, domain, settings, offset)
            for c, chain in enumerate(routed.chains)
        ]
        self._gram = tuple(tuple(map(domain.scalar, row)) for row in routed.gram)
        k, x = Label("loop", "k"), Label("mass", "x")
        lines = [factor("alpha", k, x), factor("den", k, x)]
        markers = [factor(head) for head in ("order", "exponential", "exponent")]
        self._raised = SingleSteps(settings, "schwinger", lines)
        self._exponential = SingleSteps(settings, "schwinger", markers)

    def dot(
        self, first: Sequence[fmpq_mpoly | fmpq], second: Sequence[fmpq_mpoly | fmpq]
    ) -> fmpq_mpoly:
        """Return the product of two combinations of the external momenta."""
        return inner(self.domain.ring, self._gram, first, second)

    def exponential(self, order: int) -> tuple[fmpq, int]:
        """Return the coefficient of a term of exp(X), and its power of X."""
        coefficient, key = self._exponential(order, 1, 0)
        return coefficient, key[2]

    def raised(self, count: int, index: int) -> tuple[fmpq, int]:
        """Return the coefficient and the new index, when a power of its parameter acts on
        a line.
        """
        coefficient, (_, power) = self._raised(count, -index)
        return coefficient, -power


class ChainParameters(Generic[Polynomial]):
    """These are the parameters of one chain, with Q = sum of alpha_i q_i over its lines:

    Attributes:
        total: A, the sum of the parameters.
        current: Q, as a combination of the legs.
        mean_square: Q^2/A if the chain has fractions, and otherwise zero.
        exponent: L, the sum of alpha_i q_i^2 less `mean_square`.
    """

    def __init__(
        self, rules: ParameterRules[Polynomial], chain: int, lines: Sequence[RoutedLine]
    ) -> None:
        self._rules, self._chain = rules, chain
        ring, legs, dot = rules.domain.ring, range(len(rules.routed.legs)), rules.dot
        self.total = ring[ChainSum(chain)] if lines else ring.zero
        masses = rules.routed.chains[chain].masses
        self._has_fractions = len(masses) == 1 and sum(line.power for line in lines) > 0
        # The first fraction is one less the others, which is harmless on a line without momentum.
        lines = sorted(lines, key=lambda line: any(line.external))
        self._free = lines[1:] if self._has_fractions else lines
        weights = [ring[Parameter.of(line)] for line in self._free]
        if self._has_fractions:
            weights.insert(0, 1 - ring.sum(weights))
        pairs = list(zip(weights, (line.external for line in lines), strict=True))
        mean = [ring.sum(w * q[a] for w, q in pairs) for a in legs]
        scale = self.total if self._has_fractions else ring.one
        self.current = [scale * component for component in mean]
        self.mean_square = scale * dot(mean, mean) if self._has_fractions else ring.zero
        self.exponent = scale * ring.sum(w * dot(q, q) for w, q in pairs) - self.mean_square
        self._parameters = [ChainSum(chain), *map(Parameter.of, self._free)]
        self._powers = [-sum(n.power for n in lines if n.mass == m) for m in range(len(masses))]
        self._line = cache(self._raised)
        self._single = cache(self._one_line)
        self.exponential = cache(self._exponential)

    def _exponential(self, order: int) -> fmpq_mpoly:
        """Return a term of exp(L)."""
        coefficient, power = self._rules.exponential(order)
        return self.exponent**power * coefficient

    def occurs_in(self, value: Polynomial) -> bool:
        held = degrees_of(self._rules.domain.fraction(value).numerator)
        return any(parameter in held for parameter in self._parameters)

    def merged(self, value: Polynomial) -> Polynomial:
        """Let the parameters in `value` act on the lines, and merge those."""
        rules, domain, split = self._rules, self._rules.domain, self._rules.metered.split
        counters = [Raises(self._chain, mass) for mass in range(len(self._powers))]
        # All lines but the last go one at a time, which keeps the tables of results small.
        for line in self._free[:-1]:
            terms, counter = [], domain.ring[counters[line.mass]]
            for (count,), part in split(value, [Parameter.of(line)]).items():
                coefficient, index = rules.raised(count, line.power)
                terms.append(part * (counter ** (index - line.power) * coefficient))
            value = domain.sum(terms)
        parts = split(
            value, [ChainSum(self._chain), *counters, *map(Parameter.of, self._free[-1:])]
        )
        return domain.trimmed(domain.sum(part * self._line(*key) for key, part in parts.items()))

    def _one_line(self, *raises: int) -> dict[Key, Polynomial]:
        """Return the coefficient of each index, by partial fractions."""
        key = (0, *(power - n for power, n in zip(self._powers, raises, strict=True)))
        single = self._rules.fractions[self._chain].of(key)
        return self._rules.metered.split(single, [Index(self._chain)])

    def _raised(self, whole: int, *counts: int) -> Polynomial:
        """Return the merged line under A^whole, with the raises so far and then the last line's
        power.
        """
        rules, plain = self._rules, self._rules.domain.ring[Index(self._chain)]
        raises, weight = list(counts[: len(self._powers)]), fmpq(1)
        for line in self._free[-1:]:
            weight, index = rules.raised(counts[-1], line.power)
            raises[line.mass] += index - line.power
        count = whole - sum(raises) if self._has_fractions else whole
        terms = []
        for (exponent,), part in self._single(*raises).items():
            coefficient, index = rules.raised(count, exponent - rules.offset)
            terms.append(part * (plain ** (rules.offset + index) * (coefficient * weight)))
        rules.work.building_terms(len(terms))
        return rules.domain.sum(terms)
