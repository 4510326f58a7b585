"""The bubbles of a family with shipped rules in terms of its masters, kept for all later orders.

Each master has a slot in the values of the table's domain, so one pass of the rules serves all.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic

from flint import ctx, fmpq_mpoly, fmpq_poly

from smallq import rules
from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Number, Ring
from smallq.families.vacuum import VacuumFamily
from smallq.reduction.bubbles.encoding import Encoding, mass_number
from smallq.reduction.bubbles.family import bubble_family, mass_labels, master_keys, users_rules
from smallq.reduction.bubbles.shared import shared_table
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Kind
from smallq.rewrite.domains.polynomials import ExactDomain, Polynomial
from smallq.rewrite.domains.series import Dense, Packed, PackedDomain
from smallq.rewrite.factors import Factor, Label
from smallq.strategies.engine import Rewriter

# The order of a pole in a bubble is its loops at most, and a chain of rules passes few of them.
_MOST_SPARE_ORDERS = 12


class Table(ABC, Generic[Polynomial, Kind]):
    @abstractmethod
    def reduce(self, polynomial: Polynomial, encoding: Encoding) -> list[tuple[NamedMaster, Kind]]:
        """The weight of each master, in a polynomial whose monomials stand for bubbles."""


class _KeptTable(Table[Polynomial, Kind]):
    def __init__(self, vacuum: VacuumFamily, settings: Settings) -> None:
        self._vacuum, self._settings = vacuum, settings
        self._family = bubble_family(vacuum)
        self._keys = master_keys(vacuum)
        self._masters = list(dict.fromkeys(self._keys.values()))

    def _new_rewriter(
        self,
        domain: Domain[Scalar, Value],
        scalar: Callable[[Formula], Scalar | Number],
        unit: Callable[[int], Value],
        kind: Hashable,
    ) -> Rewriter[Scalar, Value]:
        """`unit` gives the value of the master in a slot, and `kind` tells domains apart."""
        masses: dict[Label | Factor, Scalar | Number]
        masses = {label: scalar(mass) for label, mass in mass_labels(self._vacuum).items()}
        leaves = {key: unit(self._masters.index(master)) for key, master in self._keys.items()}
        rule_sets, strategy = users_rules(self._settings)
        rule_sets += map(self._settings.rule_set, rules.BY_LOOPS[self._vacuum.loops])
        key = self._vacuum, kind, *rule_sets
        return Rewriter(
            self._family,
            rule_sets,
            domain,
            masses.__getitem__,
            leaves.get,
            self._settings.run,
            strategy,
            shared=shared_table(key) if self._settings.is_plain else None,
        )


@dataclass(frozen=True)
class _Slot:
    number: int


class ExactTable(_KeptTable[RationalFunction, ExactWeight]):
    """The weights are rational functions in the ring `scalars`."""

    def __init__(self, vacuum: VacuumFamily, settings: Settings, scalars: Ring) -> None:
        super().__init__(vacuum, settings)
        self._scalars = scalars
        self._slots = [*map(_Slot, range(len(self._masters)))]
        self._domain = domain = ExactDomain([*self._slots, *scalars.generators])
        self._rewriter: Rewriter[Operand, RationalFunction] = self._new_rewriter(
            domain,
            lambda mass: mass.in_ring(domain.ring),
            lambda slot: domain.value(domain.ring[_Slot(slot)]),
            domain.ring.generators,
        )

    def reduce(
        self, polynomial: RationalFunction, encoding: Encoding
    ) -> list[tuple[NamedMaster, ExactWeight]]:
        domain, ring = self._domain, self._domain.ring
        weights = encoding.weights(polynomial.numerator, self._family, ring)
        pairs = [(weight, self._rewriter.normal_form(key)) for key, weight in weights.items()]
        total = domain.combine(pairs, ring.convert(polynomial.denominator))
        self._settings.run.work.combination(len(pairs), domain.size(total))
        return [
            (self._masters[key.index(1)], ExactWeight(part.reduced().into(self._scalars)))
            for key, part in domain.split(total, self._slots).items()
        ]


class SeriesTable(_KeptTable[fmpq_mpoly, Kind], Generic[Dense, Kind]):
    """The weights are series with `depth` orders in eps, and the masses are numbers.

    A rule that divides by eps costs an order. If too few are left, the table starts again with a
    spare one.
    """

    def __init__(
        self,
        vacuum: VacuumFamily,
        settings: Settings,
        depth: int,
        domain: Callable[[int, int], PackedDomain[Dense]],
        weight: Callable[[Dense, int], Kind],
    ) -> None:
        super().__init__(vacuum, settings)
        self._depth = depth
        self._new_domain: Callable[[int, int], PackedDomain[Dense]] = domain
        self._weight: Callable[[Dense], Kind] = lambda series: weight(series, 0)
        self._start(depth)

    def _start(self, depth: int) -> None:
        self._domain: PackedDomain[Dense] = self._new_domain(len(self._masters), depth)
        self._rewriter: Rewriter[fmpq_poly, Packed[Dense]] = self._new_rewriter(
            self._domain, mass_number, self._domain.unit, (self._new_domain, depth, ctx.prec)
        )

    def reduce(self, polynomial: fmpq_mpoly, encoding: Encoding) -> list[tuple[NamedMaster, Kind]]:
        weights, divisor = encoding.orders(polynomial, self._family, self._depth)
        while True:
            domain, work = self._domain, self._settings.run.work
            work.reading_terms(len(polynomial))
            pairs = [(domain.series(x), self._rewriter.normal_form(k)) for k, x in weights.items()]
            total, known = value = domain.combine(pairs, divisor)
            work.combination(len(pairs), domain.size(value))
            if known >= self._depth:
                orders = (domain.unpack(total, n, self._depth) for n in range(domain.width))
                return list(zip(self._masters, map(self._weight, orders), strict=True))
            if domain.depth - self._depth >= _MOST_SPARE_ORDERS:
                raise UnsupportedError("the bubble rules divide by d - 4 too often")
            self._start(domain.depth + 1)
