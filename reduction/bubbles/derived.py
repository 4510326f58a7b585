"""The bubbles of a family with derived rules in terms of its masters.

Three loops have too many bubbles to keep. So the weights are pushed down the order instead: each
bubble, the highest first, hands its weight on to those that its rule gives.

The weights of these masters have poles in eps. They are computed times a power of eps, with spare
orders, and both grow if the rules need more.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import Operand, RationalFunction
from smallq.algebra.ring import Key, Number, Ring
from smallq.families.family import Sector
from smallq.families.master import Master
from smallq.families.vacuum import VacuumFamily
from smallq.reduction.bubbles.encoding import Encoding, mass_number
from smallq.reduction.bubbles.family import users_rules
from smallq.reduction.bubbles.sums import SYMBOLIC_MASSES
from smallq.reduction.bubbles.tables import Table
from smallq.reduction.derivation.cache import derived_for, derived_rules
from smallq.reduction.derivation.completion import Completer
from smallq.reduction.derivation.order import OrderedFamily, indices_of
from smallq.reduction.masters.master import NamedMaster, name_of
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Kind
from smallq.rewrite.compiled.moves import Environment
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.rewrite.domains.series import Dense, Packed, PackedDomain, UncancelledPoleError
from smallq.rewrite.factors import Factor, Label, Signature
from smallq.strategies.engine import Rewriter

_FIRST_POLE, _FIRST_SPARE, _MOST_ORDERS = 6, 8, 200


def derivable(vacuum: VacuumFamily, top: Sector) -> tuple[OrderedFamily, Sector]:
    """One mass counts as 1. At three loops its rules are then derived for all sectors at once."""
    if len(set(filter(None, vacuum.masses))) <= 1:
        lines = OrderedFamily(
            vacuum.momenta, tuple(fmpq(int(bool(mass))) for mass in vacuum.masses)
        )
        return lines, tuple(range(len(lines.masses))) if vacuum.loops <= 3 else top
    numbers = [mass.as_number() for mass in vacuum.masses]
    if None in numbers:
        raise UnsupportedError(SYMBOLIC_MASSES)
    return OrderedFamily(vacuum.momenta, tuple(fmpq(x or 0) for x in numbers)), top


def mass_scalars(
    vacuum: VacuumFamily, family: Signature, scalar: Callable[[Formula], Scalar | Number]
) -> Environment[Scalar]:
    """The true mass behind each label of the family that the engine runs on."""
    pairs = zip(family.factors, vacuum.masses, strict=False)
    masses: dict[Label | Factor, Scalar | Number] = {x.labels[1]: scalar(m) for x, m in pairs}
    return masses.__getitem__


class _Pusher(Generic[Scalar, Value]):
    def __init__(
        self,
        vacuum: VacuumFamily,
        top: Sector,
        settings: Settings,
        domain: Domain[Scalar, Value],
        scalar: Callable[[Formula], Scalar | Number],
    ) -> None:
        lines, top = derivable(vacuum, top)
        derived, self.family, self._vacuum = derived_for(lines, top), lines.family, vacuum
        own, strategy = users_rules(settings)
        self._rank = None if own else lines.rank
        self._rewriter: Rewriter[Scalar, Value] = Rewriter(
            self.family,
            [*own, derived_rules(derived)],
            domain,
            mass_scalars(vacuum, self.family, scalar),
            lambda _: None,
            settings.run,
            strategy,
            complete=Completer(derived),
        )

    def masters(self, weights: Mapping[Key, Value]) -> Iterator[tuple[NamedMaster, Value]]:
        for key, weight in self._rewriter.rewrite_sum(weights, self._rank):
            yield name_of(Master(self._vacuum, indices_of(key))), weight


class DerivedExactTable(Table[RationalFunction, ExactWeight]):
    def __init__(
        self, vacuum: VacuumFamily, top: Sector, settings: Settings, scalars: Ring
    ) -> None:
        self._domain, self._scalars = ExactDomain(scalars.generators), scalars
        self._pusher: _Pusher[Operand, RationalFunction] = _Pusher(
            vacuum, top, settings, self._domain, lambda mass: mass.in_ring(self._domain.ring)
        )

    def reduce(
        self, polynomial: RationalFunction, encoding: Encoding
    ) -> list[tuple[NamedMaster, ExactWeight]]:
        ring, divisor = self._domain.ring, self._domain.ring.convert(polynomial.denominator)
        parts = encoding.weights(polynomial.numerator, self._pusher.family, ring)
        found = self._pusher.masters({key: RationalFunction(x) for key, x in parts.items()})
        return [(master, ExactWeight((x / divisor).into(self._scalars))) for master, x in found]


class DerivedSeriesTable(Table[fmpq_mpoly, Kind], Generic[Dense, Kind]):
    """The weights are right below eps^depth."""

    def __init__(
        self,
        vacuum: VacuumFamily,
        top: Sector,
        settings: Settings,
        depth: int,
        domain: Callable[[int, int], PackedDomain[Dense]],
        weight: Callable[[Dense, int], Kind],
    ) -> None:
        self._family, self._top, self._settings, self._depth = vacuum, top, settings, depth
        self._new_domain: Callable[[int, int], PackedDomain[Dense]] = domain
        self._weight: Callable[[Dense, int], Kind] = weight
        self._start(_FIRST_POLE, _FIRST_SPARE)

    def _start(self, pole: int, spare: int) -> None:
        if pole + spare > _MOST_ORDERS:
            raise UnsupportedError("the bubble rules divide by d - 4 too often")
        self._pole, self._spare = pole, spare
        self._domain: PackedDomain[Dense] = self._new_domain(1, pole + self._depth + spare)
        self._pusher: _Pusher[fmpq_poly, Packed[Dense]] = _Pusher(
            self._family, self._top, self._settings, self._domain, mass_number
        )

    def reduce(self, polynomial: fmpq_mpoly, encoding: Encoding) -> list[tuple[NamedMaster, Kind]]:
        orders, divisor = encoding.orders(polynomial, self._pusher.family, self._depth)
        self._settings.run.work.reading_terms(len(polynomial))
        while True:
            domain, pole, needed = self._domain, self._pole, self._pole + self._depth
            weights = {key: domain.value([0] * pole + x) for key, x in orders.items() if any(x)}
            try:
                found = list(self._pusher.masters(weights))
            except UncancelledPoleError:
                self._start(pole + 2, self._spare + 2)
                continue
            if (missing := needed - min((known for _, (_, known) in found), default=needed)) <= 0:
                parts = [(master, x.truncate(needed) * (1 / divisor)) for master, (x, _) in found]
                return [(master, self._without_zeros(x)) for master, x in parts]
            self._start(pole, self._spare + missing + 1)

    def _without_zeros(self, series: Dense) -> Kind:
        """The lower its pole, the fewer orders of its master a weight asks for."""
        vanishes = self._domain.may_vanish
        zeros = next(
            (n for n in range(self._pole) if not vanishes(series.truncate(n + 1))), self._pole
        )
        return self._weight(series.right_shift(zeros), self._pole - zeros)
