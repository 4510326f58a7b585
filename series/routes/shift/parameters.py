"""The generators of the shift route, and the `schwinger` rules that act on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from flint import fmpq, fmpq_mpoly

from smallq.families.linear import Vector
from smallq.families.products import inner
from smallq.families.routing import Routed, RoutedLine
from smallq.reduction.cancelling.fractions import PartialFractions
from smallq.reduction.metered import Metered
from smallq.reduction.settings import Settings
from smallq.reduction.single_steps import SingleSteps
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Label, factor


@dataclass(frozen=True)
class Parameter:
    """The Schwinger parameter of a line, or its fraction of the chain's sum."""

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
    """The sum of the parameters on a chain."""

    chain: int


@dataclass(frozen=True)
class Raises:
    """Counts how far the indices of the lines with one mass on a chain have been raised."""

    chain: int
    mass: int


class ParameterRules(Generic[Polynomial]):
    """What all scalar integrals of one numerator share. `offset` is that of each index."""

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
        """The product of two combinations of the external momenta."""
        return inner(self.domain.ring, self._gram, first, second)

    def exponential(self, order: int) -> tuple[fmpq, int]:
        """The coefficient of a term of exp(X), and its power of X."""
        coefficient, key = self._exponential(order, 1, 0)
        return coefficient, key[2]

    def raised(self, count: int, index: int) -> tuple[fmpq, int]:
        """The coefficient and the new index, when a power of its parameter acts on a line."""
        coefficient, (_, power) = self._raised(count, -index)
        return coefficient, -power
