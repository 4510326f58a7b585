"""What proves an equation or a reduction: identities, of which each row is a combination."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.borders import Json
from smallq.algebra.systems import Row
from smallq.families.family import Combination, Indices
from smallq.reduction.identities import ByParts


class DependentLine(NamedTuple):
    """The seed times a line, less the same with that line written in earlier ones."""

    seed: Indices
    line: int


class Relabelling(NamedTuple):
    """The seed, less the integral in which the line `places[n]` has the index of its line n."""

    seed: Indices
    places: dict[int, int]


CurveIdentity = ByParts | DependentLine | Relabelling


class Motion(NamedTuple):
    """How the momenta move along a curve. All entries are over twice the divisor.

    Each momentum grows at the `rate`. Beyond that, leg a gains `shear[a, b]` times leg b.
    """

    divisor: fmpq_mpoly
    rate: fmpq_mpoly
    shear: dict[tuple[int, int], fmpq_mpoly]


class EquationCertificate(NamedTuple):
    """But for scaleless integrals, each row differs from the derivative of its master by a
    combination of the `identities`. So does the last row from `wanted` over `divisor`.
    """

    motion: Motion
    identities: Sequence[CurveIdentity]
    wanted: Combination
    divisor: fmpq_mpoly


class ProvedReduction(NamedTuple):
    """But for scaleless integrals, each target differs from its row by a sum of the identities."""

    masters: Sequence[Indices]
    rows: Sequence[Row]
    identities: Sequence[CurveIdentity]


def identity_json(identity: CurveIdentity) -> Json:
    """Its seed, and then a loop and a vector, or a line, or the pairs of a line and its place."""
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
