"""The bubble step: a sum of bubbles of any vacuum family, as a sum of masters.

Families that differ only in the order of their lines share one table. With the rule
(a - 1) x T(a) = (d/2 - a + 1) T(a - 1), the sum s T(2) becomes s (d - 2)/(2x) Tadpole(x).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from operator import sub
from typing import Generic

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key, Ring
from smallq.families.family import Sector
from smallq.families.vacuum import VacuumFamily, standardised
from smallq.reduction.bubbles.encoding import Encoding
from smallq.reduction.bubbles.family import is_derived
from smallq.reduction.bubbles.sums import DIMENSION, BubbleSum, Index
from smallq.reduction.bubbles.tables import ExactTable, SeriesTable, Table
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Kind, Summand
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.domains.series import Dense, PackedDomain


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
    """`weight` takes a series in eps and the power of eps that it is to be divided by."""

    def table(family: VacuumFamily, top: Sector) -> Table[fmpq_mpoly, Kind]:
        return SeriesTable(family, top, settings, depth, domain, weight)

    return BubbleStep(variables, table)


class BubbleStep(Generic[Polynomial, Kind]):
    """Each monomial in `variables` gets its own weights."""

    def __init__(
        self,
        variables: Sequence[str],
        table: Callable[[VacuumFamily, Sector], Table[Polynomial, Kind]],
    ) -> None:
        self._variables = variables
        self._table = cache(table)

    def reduce(
        self, bubbles: BubbleSum[Polynomial], domain: PolynomialDomain[Polynomial]
    ) -> Iterator[Summand[NamedMaster, Kind]]:
        if not any(bubbles.family.masses):
            return
        family, order = standardised(bubbles.family)
        top = tuple(n for n, line in enumerate(order) if line not in bubbles.numerators)
        table = self._table(family, top if is_derived(family) else ())
        offsets = [bubbles.offsets[line] for line in order]
        shifted = [DIMENSION] if DIMENSION in domain.ring else []

        def key(powers: Sequence[int]) -> Key:
            return (*map(sub, offsets, map(int, powers)), int(powers[-1]) if shifted else 0)

        encoding = Encoding([*map(Index, order), *shifted], key)
        for monomial, part in domain.split(bubbles.polynomial, self._variables).items():
            for master, weight in table.reduce(part, encoding):
                yield Summand(monomial, master, weight)
