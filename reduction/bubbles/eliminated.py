"""The bubbles of a large family in terms of its masters, by elimination on just those at hand.

Past three loops that takes seconds where the derivation of rules takes minutes. The identities come
from collections.abc import Hashable
from the rule set `variation`, as for a differential equation. A single mass counts as 1, and comes
back by the dimension of each bubble.
"""

from collections.abc import Hashable, Mapping

from flint import fmpq_mpoly

from smallq.derivation.equation.derive import derivation_budget
from smallq.derivation.equation.stored import stored_reduction
from smallq.families.curve import Combination, curve_ring, curve_with
from smallq.families.family import Indices, Sector, sector_of
from smallq.families.master import Master
from smallq.families.vacuum import VacuumFamily
from smallq.numerics.masters.master import NamedMaster, name_of
from smallq.reduction.bubbles.derived import derivable
from smallq.reduction.bubbles.encoding import Encoding
from smallq.reduction.bubbles.tables import Table
from smallq.reduction.weights import ExactWeight
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, generators_of
from smallq.rewrite.factors import Key


class EliminatedTable(Table[RationalFunction, ExactWeight]):
    """Only the lines of `top` can be denominators. The weights are in the ring `scalars`."""

    def __init__(self, vacuum: VacuumFamily, top: Sector, scalars: Ring) -> None:
        self._vacuum, self._scalars = vacuum, scalars
        self._order = [*top, *(n for n in range(len(vacuum.masses)) if n not in top)]
        numbers, ring = derivable(vacuum, top)[0].masses, curve_ring()
        momenta = [vacuum.momenta[n] for n in self._order]
        self._curve = curve_with(
            momenta, [ring.constant(numbers[n]) for n in self._order], [], len(top)
        )
        mass, number = next(pair for pair in zip(vacuum.masses, numbers, strict=True) if pair[1])
        self._unit = mass.in_ring(scalars) / number

    def reduce(
        self, polynomial: RationalFunction, encoding: Encoding
    ) -> list[tuple[NamedMaster, ExactWeight]]:
        scalars, weights = self._scalars, self._weights(polynomial.numerator, encoding)
        if not weights:
            return []
        highest = max(map(sum, weights))
        sums = self._by_monomial(
            {x: w * self._unit ** (highest - sum(x)) for x, w in weights.items()}
        )
        budget = derivation_budget("while reducing bubbles")
        masters, rows = stored_reduction(self._curve, [*sums.values()], budget)
        divisor, found = scalars.convert(polynomial.denominator), []
        for powers, (below, above) in zip(sums, rows, strict=True):
            monomial = scalars.monomial(dict(zip(self._symbols, powers, strict=True)))
            for number, x in above.items():
                weight = RationalFunction(
                    scalars.convert(x) * monomial, scalars.convert(below) * divisor
                )
                weight *= RationalFunction(self._unit) ** (sum(masters[number]) - highest)
                found.append((self._name(masters[number]), ExactWeight(weight)))
        return found

    @property
    def _symbols(self) -> list[Hashable]:
        return [name for name in self._scalars.generators if name != "d"]

    def _weights(self, polynomial: fmpq_mpoly, encoding: Encoding) -> dict[Indices, fmpq_mpoly]:
        """Of the bubbles that are not scaleless, by their indices on the curve."""
        found: dict[Indices, fmpq_mpoly] = {}
        for powers, part in (
            Ring(generators_of(polynomial)).split(polynomial, encoding.generators).items()
        ):
            exponents = encoding.key(powers)
            indices = tuple(-exponents[n] for n in self._order)
            if not self._curve.is_scaleless(sector_of(indices)):
                found[indices] = self._scalars.convert(part)
        return found

    def _by_monomial(self, weights: Mapping[Indices, fmpq_mpoly]) -> dict[Key, Combination]:
        """The weights of a combination hold only d."""
        found: dict[Key, Combination] = {}
        for indices, weight in weights.items():
            for powers, part in self._scalars.split(weight, self._symbols).items():
                found.setdefault(powers, {})[indices] = self._curve.ring.convert(part)
        return found

    def _name(self, indices: Indices) -> NamedMaster:
        own = tuple(indices[self._order.index(n)] for n in range(len(indices)))
        return name_of(Master(self._vacuum, own))
