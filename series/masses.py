"""The expansion of lines in the small parts of their masses.

With D = k^2 - x, the term of order n in y of 1/(D - y)^a is (a)_n/n! y^n/D^(a+n), which is one step
of the rule `expand-in-mass`. So each order of an integral is a sum of integrals with more dots.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq_mpoly

from smallq.families.diagram import Diagram
from smallq.families.routing import Chain, Routed, RoutedLine
from smallq.families.sums import Members
from smallq.reduction.settings import Settings
from smallq.rewrite.factors import tuples_of_size
from smallq.series.routes.integrand import PropagatorTerms


class MassTerms:
    """The members of a family, with the masses that they have where the variables vanish."""

    def __init__(self, members: Members, diagram: Diagram, settings: Settings) -> None:
        self._members, self._diagram, self._rules = members, diagram, PropagatorTerms(settings)
        self._chains = tuple(
            Chain(momentum, _distinct([*map(diagram.at_zero, masses)]))
            for momentum, masses in members[0].chains
        )

    def __call__(self, order: int) -> Members:
        """Those with so many factors of the small parts. There may be none."""
        numerators: dict[frozenset[RoutedLine], fmpq_mpoly] = {}
        for routed in self._members:
            for lines, weight in self._terms(routed, order):
                term = routed.numerator * weight.project_to_context(routed.numerator.context())
                numerators[lines] = numerators[lines] + term if lines in numerators else term
        return [
            replace(self._members[0], chains=self._chains, lines=tuple(sorted(lines)), numerator=x)
            for lines, x in numerators.items()
            if x
        ]

    def _terms(
        self, routed: Routed, order: int
    ) -> Iterator[tuple[frozenset[RoutedLine], fmpq_mpoly]]:
        masses = {x: routed.chains[x.chain].masses[x.mass] for x in routed.lines}
        excess = {x: mass - self._diagram.at_zero(mass) for x, mass in masses.items()}
        changing = [line for line in routed.lines if excess[line]]
        for orders in tuples_of_size(order, [False] * len(changing)):
            own, weight = dict(zip(changing, orders, strict=True)), routed.scalars.one
            powers = Counter[RoutedLine]()
            for line, mass in masses.items():
                index = line.power
                if line in own:
                    coefficient, power, index = self._rules.in_mass(own[line], index)
                    weight *= coefficient * excess[line] ** power
                place = self._chains[line.chain].masses.index(mass - excess[line])
                powers[line._replace(mass=place, power=0)] += index
            yield frozenset(x._replace(power=n) for x, n in powers.items()), weight


def _distinct(masses: Sequence[fmpq_mpoly]) -> tuple[fmpq_mpoly, ...]:
    return tuple(mass for n, mass in enumerate(masses) if mass not in masses[:n])
