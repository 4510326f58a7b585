"""Equations and reductions as data, with the identities of which each row is a combination."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.borders import Json
from smallq.algebra.ring import Number
from smallq.algebra.systems import LinearSystem, Row, SplitRow
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices
from smallq.families.master import Master
from smallq.reduction.identities import ByParts


@dataclass(frozen=True, eq=False)
class System(LinearSystem):
    """In the system of a curve, each row is t d/dt of its master, and holds no master of a later
    sector.
    """

    curve: Curve
    masters: tuple[Indices, ...]

    def master(self, number: int) -> Master[fmpq_mpoly]:
        return Master(self.curve, self.masters[number])

    @cached_property
    def blocks(self) -> list[list[int]]:
        """These are the masters of each sector."""
        sectors = groupby(range(len(self.masters)), lambda n: self.curve.sector(self.masters[n]))
        return [list(block) for _, block in sectors]

    def added_pole(self, base: Number) -> int:
        """Return how much higher the pole at d = base of what is wanted may be than the masters'
        are.
        """

        def pole(row: Row) -> int:
            orders = (poles[n] - _zeros_at(x, base) for n, x in row.numerators.items())
            return max(orders, default=0) + _zeros_at(row.denominator, base)

        poles = [0] * len(self.rows)
        for n, row in enumerate(self.rows):
            poles[n] = max(pole(row), 0)
        return pole(self.wanted)


def _zeros_at(polynomial: fmpq_mpoly, base: Number) -> int:
    count = 0
    while not polynomial.subs({1: base}):
        polynomial, count = polynomial.derivative(1), count + 1
    return count


class DependentLine(NamedTuple):
    """This is the seed times a line, less the same with that line written in earlier ones."""

    seed: Indices
    line: int


class Relabelling(NamedTuple):
    """This is the seed, less the integral in which the line `places[n]` has the index of its line
    n.
    """

    seed: Indices
    places: dict[int, int]


CurveIdentity = ByParts | DependentLine | Relabelling


class Motion(NamedTuple):
    """A motion tells how the momenta move along a curve. All entries are over twice the divisor.

    Each momentum grows at the `rate`. Beyond that, leg a gains `shear[a, b]` times leg b. The
    `variable` is a place among the generators of the ring.
    """

    divisor: fmpq_mpoly
    rate: fmpq_mpoly
    shear: dict[tuple[int, int], fmpq_mpoly]
    variable: int


class EquationCertificate(NamedTuple):
    """This certificate proves an equation.

    But for scaleless integrals, each row differs from the derivative of its master by a combination
    of the `identities`. So does the last row from `wanted` over `divisor`.
    """

    motion: Motion
    identities: Sequence[CurveIdentity]
    wanted: Combination
    divisor: fmpq_mpoly


class ProvedReduction(NamedTuple):
    """This is a reduction with the identities that prove it.

    But for scaleless integrals, each target differs from its row by a sum of the identities.
    """

    masters: Sequence[Indices]
    rows: Sequence[SplitRow]
    identities: Sequence[CurveIdentity]


class Derivatives(NamedTuple):
    """These rows are the derivatives of the masters of a reduction, in the variable of a motion."""

    motion: Motion
    rows: Sequence[SplitRow]


def identity_json(identity: CurveIdentity) -> Json:
    """Return an identity as its seed, and then a loop and a vector, or a line, or pairs of line and
    place.
    """
    if isinstance(identity, Relabelling):
        return [identity.seed, list(identity.places.items())]
    return list(identity)


def read_identity(data: Json) -> CurveIdentity:
    seed, first, *second = data
    seed = tuple(map(int, seed))
    if isinstance(first, list | tuple):
        return Relabelling(seed, {int(line): int(place) for line, place in first})
    if second:
        return ByParts(seed, int(first), *map(int, second))
    return DependentLine(seed, int(first))
