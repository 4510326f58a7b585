"""The bubble step: a sum of bubbles of any vacuum family, as a sum of masters.

Families that differ only in the order of their lines share one table. With the rule
(a - 1) x T(a) = (d/2 - a + 1) T(a - 1), the sum s T(2) becomes s (d - 2)/(2x) Tadpole(x).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from flint import ctx, fmpq, fmpq_mpoly, fmpq_poly, fmpz

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import Operand, RationalFunction, over_one_divisor
from smallq.algebra.ring import Key, Ring
from smallq.algebra.systems import entries_of, joined
from smallq.families.family import Combination, Indices, Sector, sector_of
from smallq.families.master import Master
from smallq.families.symmetries import VacuumFamily, standardised
from smallq.reduction.bubbles.family import BubbleRules, is_derived, is_eliminated
from smallq.reduction.bubbles.sums import (
    DIMENSION,
    BubbleSum,
    Encoding,
    Index,
    indices_of,
    key_of,
    mass_number,
)
from smallq.reduction.masters.master import NamedMaster, name_of
from smallq.reduction.settings import Settings
from smallq.reduction.weights import Carried, ExactWeight, Kind, Summand
from smallq.rewrite.domains.polynomials import ExactDomain, Polynomial, PolynomialDomain
from smallq.rewrite.domains.series import Dense, Packed, PackedDomain, UncancelledPoleError
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import TraceStep

if TYPE_CHECKING:
    from smallq.reduction.elimination.certificate import ProvedReduction


# With derived rules the weights of the masters have poles, and start with so many orders to spare.
_FIRST_POLE, _FIRST_SPARE, _MOST_ORDERS = 6, 8, 200
# The order of a pole in a bubble is its loops at most, and shipped rules pass few of them.
_MOST_SPARE_WITH_SLOTS = 12
_ELIMINATION = "elimination"
_Given = TypeVar("_Given", contravariant=True)
_Orders = Mapping[Key, list[fmpz | int]]


class Table(Protocol[_Given, Carried]):
    def reduce(
        self, polynomial: _Given, encoding: Encoding
    ) -> Sequence[tuple[NamedMaster, Carried]]:
        """Return the weight of each master, in a polynomial whose monomials stand for bubbles."""


@dataclass(frozen=True)
class _Slot:
    number: int


class ExactTable:
    """This table has the bubbles of a family in its masters, exactly in d.

    The weights are rational functions in the ring `scalars`.
    """

    def __init__(
        self, vacuum: VacuumFamily, top: Sector, settings: Settings, scalars: Ring
    ) -> None:
        self._vacuum, self._settings, self._scalars = vacuum, settings, scalars
        self._rules = BubbleRules(vacuum, top, settings)
        self._slots = [*map(_Slot, range(len(self._rules.slots)))]
        self._domain = domain = ExactDomain([*self._slots, *scalars.generators])
        self._rewriter: Rewriter[Operand, RationalFunction] = self._rules.rewriter(
            domain,
            lambda mass: mass.in_ring(domain.ring),
            lambda slot: domain.value(domain.ring[_Slot(slot)]),
            domain.ring.generators,
        )

    def reduce(
        self, polynomial: RationalFunction, encoding: Encoding
    ) -> list[tuple[NamedMaster, ExactWeight]]:
        domain, ring = self._domain, self._domain.ring
        weights = encoding.weights(polynomial.numerator, self._rules.signature, ring)
        divisor = ring.convert(polynomial.denominator)
        if self._settings.for_families:
            weights, common = self._after_rules_for_families(weights)
            divisor *= common
        if self._slots:
            pairs = [(weight, self._rewriter.normal_form(key)) for key, weight in weights.items()]
            total = domain.combine(pairs, divisor)
            self._settings.run.work.combination(len(pairs), domain.size(total))
            parts = domain.split(total, self._slots).items()
            found = [(self._rules.slots[key.index(1)], part.reduced()) for key, part in parts]
        else:
            values = {key: RationalFunction(weight) for key, weight in weights.items()}
            left = self._rules.left_of(self._rewriter, values)
            left = self._eliminated(left) if is_eliminated(self._vacuum.loops) else left
            found = [(name_of(Master(self._vacuum, a)), x / divisor) for a, x in left.items()]
        return [(master, ExactWeight(x.into(self._scalars))) for master, x in found]

    def _after_rules_for_families(
        self, weights: Mapping[Key, fmpq_mpoly]
    ) -> tuple[dict[Key, fmpq_mpoly], fmpq_mpoly]:
        """Apply rules with Gamma functions and the like. Return new weights, and their divisor."""
        from smallq.reduction.family_rules.rewriting import FamilyRules  # Few jobs need all that.
        from smallq.reduction.family_rules.within import within_family

        ring, found = self._domain.ring, dict[Key, RationalFunction]()
        rules = FamilyRules.of_user(self._settings, ring)
        family = self._vacuum.with_masses(x.in_ring(ring) for x in self._vacuum.masses)
        plain = {indices_of(key): RationalFunction(x) for key, x in weights.items() if not key[-1]}
        (left,) = within_family(rules, family, [plain]) if rules else [plain]
        for indices, weight in left.items():
            key = self._rules.signature.canonical(key_of(indices))
            found[key] = found.get(key, 0) + weight
        found |= {key: RationalFunction(x) for key, x in weights.items() if key[-1]}
        return over_one_divisor(found, ring.one)

    def _eliminated(
        self, weights: Mapping[Indices, RationalFunction]
    ) -> dict[Indices, RationalFunction]:
        is_scaleless = self._vacuum.is_scaleless
        if not (held := {a: x for a, x in weights.items() if x and not is_scaleless(sector_of(a))}):
            return {}
        self._trace(list(held))
        total, common = over_one_divisor(held, self._domain.ring.one)
        masters, (row,), _ = self._reduction([total])
        below, above = joined(row)
        return {masters[n]: RationalFunction(x, below * common) for n, x in above.items()}

    def _reduction(self, sums: Sequence[Combination]) -> "ProvedReduction":
        from smallq.reduction.elimination.equations import derivation_budget  # These load NumPy.
        from smallq.reduction.elimination.reduce import reduce

        family = self._vacuum.with_masses(x.in_ring(self._domain.ring) for x in self._vacuum.masses)
        reduction = reduce(family, sums, derivation_budget("while reducing bubbles"))
        self._settings.eliminations.append((family, sums, reduction))
        return reduction

    def _trace(self, bubbles: Sequence[Indices]) -> None:
        """Show the masters of each bubble, which the reduction of a sum does not tell."""
        if not (trace := self._settings.run.trace):
            return
        masters, rows, _ = self._reduction([{x: self._domain.ring.one} for x in bubbles])
        for indices, row in zip(bubbles, rows, strict=True):
            if (held := [masters[n] for n, _ in entries_of(row)]) != [indices]:
                bubble, *results = (
                    self._rules.signature.powers(key_of(x)) for x in (indices, *held)
                )
                trace(TraceStep(_ELIMINATION, bubble, [*results]))


class SeriesTable(Generic[Dense, Kind]):
    """The weights are series that are right below eps^depth, and the masses are numbers.

    They are computed times a power of eps, and with spare orders, as a rule that divides by eps
    costs one. If the rules need more of either, the table starts again.
    """

    def __init__(
        self,
        vacuum: VacuumFamily,
        top: Sector,
        settings: Settings,
        depth: int,
        domain: Callable[[int, int], PackedDomain[Dense]],
        weight: Callable[[Dense, int], Kind],
    ) -> None:
        self._vacuum, self._work, self._depth = vacuum, settings.run.work, depth
        self._rules = BubbleRules(vacuum, top, settings)
        self._new_domain: Callable[[int, int], PackedDomain[Dense]] = domain
        self._weight: Callable[[Dense, int], Kind] = weight
        self._start(*((0, 0) if self._rules.slots else (_FIRST_POLE, _FIRST_SPARE)))

    def _start(self, pole: int, spare: int) -> None:
        if pole + spare > (_MOST_SPARE_WITH_SLOTS if self._rules.slots else _MOST_ORDERS):
            raise UnsupportedError("the bubble rules divide by d - 4 too often")
        self._pole, self._spare, orders = pole, spare, pole + self._depth + spare
        self._domain: PackedDomain[Dense] = self._new_domain(len(self._rules.slots) or 1, orders)
        self._rewriter: Rewriter[fmpq_poly, Packed[Dense]] = self._rules.rewriter(
            self._domain, mass_number, self._domain.unit, (self._new_domain, orders, ctx.prec)
        )

    def reduce(self, polynomial: fmpq_mpoly, encoding: Encoding) -> list[tuple[NamedMaster, Kind]]:
        weights, divisor = encoding.orders(polynomial, self._rules.signature, self._depth)
        self._work.reading_terms(len(polynomial))
        while True:
            found = (self._kept if self._rules.slots else self._handed_on)(weights, divisor)
            needed = self._pole + self._depth
            if (missing := needed - min((known for _, (_, known) in found), default=needed)) <= 0:
                return [
                    (master, self._without_zeros(x.truncate(needed))) for master, (x, _) in found
                ]
            self._start(self._pole, self._spare + (1 if self._rules.slots else missing + 1))

    def _kept(self, weights: _Orders, divisor: fmpq) -> list[tuple[NamedMaster, Packed[Dense]]]:
        domain, slots = self._domain, enumerate(self._rules.slots)
        pairs = [(domain.series(x), self._rewriter.normal_form(key)) for key, x in weights.items()]
        total, known = value = domain.combine(pairs, divisor)
        self._work.combination(len(pairs), domain.size(value))
        return [(master, (domain.unpack(total, n, self._depth), known)) for n, master in slots]

    def _handed_on(
        self, weights: _Orders, divisor: fmpq
    ) -> list[tuple[NamedMaster, Packed[Dense]]]:
        while True:
            domain, zeros = self._domain, list[fmpz | int]([0] * self._pole)
            values = {key: domain.value(zeros + x) for key, x in weights.items() if any(x)}
            try:
                left = self._rules.left_of(self._rewriter, values)
            except UncancelledPoleError:
                self._start(self._pole + 2, self._spare + 2)
                continue
            return [
                (name_of(Master(self._vacuum, indices)), (series * (1 / divisor), known))
                for indices, (series, known) in left.items()
            ]

    def _without_zeros(self, series: Dense) -> Kind:
        """Drop the leading zeros of a series.

        The lower the pole of a weight is, the fewer orders of its master it asks for.
        """
        vanishes, pole = self._domain.may_vanish, self._pole
        zeros = next((n for n in range(pole) if not vanishes(series.truncate(n + 1))), pole)
        return self._weight(series.right_shift(zeros), pole - zeros)


def exact_step(
    variables: Sequence[str], settings: Settings, scalars: Ring
) -> "BubbleStep[RationalFunction, ExactWeight]":
    return BubbleStep(variables, partial(ExactTable, settings=settings, scalars=scalars))


def series_step(
    variables: Sequence[str],
    settings: Settings,
    depth: int,
    domain: Callable[[int, int], PackedDomain[Dense]],
    weight: Callable[[Dense, int], Kind],
) -> "BubbleStep[fmpq_mpoly, Kind]":
    """Return the step from bubbles to masters, with weights that are series in eps.

    `weight` takes a series in eps and the power of eps that it is to be divided by.
    """

    def table(family: VacuumFamily, top: Sector) -> Table[fmpq_mpoly, Kind]:
        return SeriesTable(family, top, settings, depth, domain, weight)

    return BubbleStep(variables, table)


class BubbleStep(Generic[Polynomial, Carried]):
    """This step takes bubbles to masters, with weights for each monomial in `variables`."""

    def __init__(
        self,
        variables: Sequence[str],
        table: Callable[[VacuumFamily, Sector], Table[Polynomial, Carried]],
    ) -> None:
        self._variables = variables
        self._table = cache(table)

    def reduce(
        self, bubbles: BubbleSum[Polynomial], domain: PolynomialDomain[Polynomial]
    ) -> Iterator[Summand[NamedMaster, Carried]]:
        if not any(bubbles.family.masses):
            return
        family, order = standardised(bubbles.family)
        top = tuple(n for n, line in enumerate(order) if line not in bubbles.numerators)
        table = self._table(family, top if is_derived(family) else ())
        offsets = [bubbles.offsets[line] for line in order]
        shifted = [DIMENSION] if DIMENSION in domain.ring else []
        encoding = Encoding([*map(Index, order), *shifted], offsets)
        for monomial, part in domain.split(bubbles.polynomial, self._variables).items():
            for master, weight in table.reduce(part, encoding):
                yield Summand(monomial, master, weight)
