"""The bubbles of a large family in terms of its masters, by elimination on just those at hand.

Past three loops that takes seconds where the derivation of rules takes minutes. The identities come
from the rule set `variation`, as for a differential equation. A user's rules run first. A single
mass counts as 1, and comes back by the dimension of each bubble.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from flint import fmpq_mpoly

from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, Ring, common_multiple
from smallq.families.curve import Combination, curve_ring, curve_with
from smallq.families.family import Indices, Sector, sector_of
from smallq.families.master import Master
from smallq.families.vacuum import VacuumFamily
from smallq.reduction.bubbles.derived import derivable, mass_scalars
from smallq.reduction.bubbles.encoding import Encoding
from smallq.reduction.bubbles.family import users_rules
from smallq.reduction.bubbles.tables import Table
from smallq.reduction.derivation.equation.certificate import Reduction
from smallq.reduction.derivation.equation.derive import derivation_budget
from smallq.reduction.derivation.equation.reduction import Task
from smallq.reduction.derivation.order import OrderedFamily, indices_of, key_of
from smallq.reduction.laporta import reduced_in_any_order
from smallq.reduction.masters.master import NamedMaster, name_of
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import TraceStep

_STEP_NAME = "elimination"


def elimination_task(
    lines: OrderedFamily, sums: Sequence[Combination], is_least: bool = False
) -> Task:
    masses = [*map(curve_ring().constant, lines.masses)]
    return Task(curve_with(lines.momenta, masses, []), sums, (), is_least)


class EliminatedTable(Table[RationalFunction, ExactWeight]):
    """The weights are in the ring `scalars`."""

    def __init__(
        self, vacuum: VacuumFamily, top: Sector, settings: Settings, scalars: Ring
    ) -> None:
        self._vacuum, self._settings, self._scalars = vacuum, settings, scalars
        self._lines = derivable(vacuum, top)[0]
        self._family = self._lines.family
        masses = zip(vacuum.masses, self._lines.masses, strict=True)
        mass, number = next(pair for pair in masses if pair[1])
        self._unit = mass.in_ring(scalars) / number
        self._symbols: list[Hashable] = [name for name in scalars.generators if name != "d"]

    def reduce(
        self, polynomial: RationalFunction, encoding: Encoding
    ) -> list[tuple[NamedMaster, ExactWeight]]:
        weights = encoding.weights(polynomial.numerator, self._family, self._scalars)
        return list(self._masters(weights, self._scalars.convert(polynomial.denominator)))

    def _masters(
        self, weights: Mapping[Key, fmpq_mpoly], divisor: fmpq_mpoly
    ) -> Iterator[tuple[NamedMaster, ExactWeight]]:
        scalars, left = self._scalars, self._after_rules(weights)
        if not left:
            return
        common, highest = common_multiple(x.denominator for x in left.values()), max(map(sum, left))
        sums: dict[Key, Combination] = {}
        for indices, x in left.items():
            whole = x.numerator * (common / x.denominator) * self._unit ** (highest - sum(indices))
            for powers, part in scalars.split(whole, self._symbols).items():
                sums.setdefault(powers, {})[indices] = curve_ring().convert(part)
        self._trace(list(left))
        masters, rows, _ = self._eliminated(list(sums.values()))
        for powers, (below, above) in zip(sums, rows, strict=True):
            monomial = scalars.monomial(dict(zip(self._symbols, powers, strict=True)))
            for number, part in above.items():
                weight = RationalFunction(
                    scalars.convert(part) * monomial, scalars.convert(below) * common * divisor
                )
                weight *= RationalFunction(self._unit) ** (sum(masters[number]) - highest)
                yield name_of(Master(self._vacuum, masters[number])), ExactWeight(weight)

    def _eliminated(self, sums: Sequence[Combination]) -> Reduction:
        task = elimination_task(self._lines, sums)
        reduction = reduced_in_any_order(task, derivation_budget("while reducing bubbles"))
        self._settings.eliminations.append((task, reduction))
        return reduction

    def _after_rules(self, weights: Mapping[Key, fmpq_mpoly]) -> dict[Indices, RationalFunction]:
        """The bubbles that the user's rules leave, but for scaleless ones."""
        scalars, (own, strategy) = self._scalars, users_rules(self._settings)
        left = {key: RationalFunction(x) for key, x in weights.items()}
        if own:
            domain = ExactDomain(scalars.generators)
            masses = mass_scalars(self._vacuum, self._family, lambda x: x.in_ring(domain.ring))
            rewriter: Rewriter[Operand, RationalFunction] = Rewriter(
                self._family, own, domain, masses, lambda _: None, self._settings.run, strategy
            )
            found = rewriter.rewrite_sum({key: x.into(domain.ring) for key, x in left.items()})
            left = {key: x.into(scalars) for key, x in found}
        bubbles = ((indices_of(key), x) for key, x in left.items() if x)
        return {a: x for a, x in bubbles if not self._lines.is_scaleless(sector_of(a))}

    def _trace(self, bubbles: Sequence[Indices]) -> None:
        """A step shows the masters of one bubble, which the reduction of a sum does not tell."""
        if not (trace := self._settings.run.trace):
            return
        targets = [{indices: curve_ring().one} for indices in bubbles]
        masters, rows, _ = self._eliminated(targets)
        for indices, row in zip(bubbles, rows, strict=True):
            held = [masters[n] for n in row.numerators]
            if held != [indices]:
                bubble, *results = (self._family.powers(key_of(x)) for x in (indices, *held))
                trace(TraceStep(_STEP_NAME, bubble, [*results]))
