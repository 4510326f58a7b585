"""The differential equation of the masters of a family, and what is wanted in terms of them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from flint import fmpq_mpoly

from smallq.algebra.ring import Number
from smallq.algebra.systems import LinearSystem, Row
from smallq.families.curve import Curve
from smallq.families.family import Indices, sector_of
from smallq.families.master import Master


@dataclass(frozen=True, eq=False)
class System(LinearSystem):
    """Each row is t d/dt of its master, and holds no master of a later sector."""

    curve: Curve
    masters: tuple[Indices, ...]

    def master(self, number: int) -> Master[fmpq_mpoly]:
        return Master(self.curve, self.masters[number])

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The masters of each sector."""
        sectors = groupby(range(len(self.masters)), lambda n: sector_of(self.masters[n]))
        return [list(block) for _, block in sectors]

    def added_pole(self, base: Number) -> int:
        """How much higher the pole at d = base of what is wanted may be than the masters' are."""

        def pole(row: Row) -> int:
            own = (poles[n] - _zeros_at(x, base) for n, x in row.numerators.items())
            return max(own, default=0) + _zeros_at(row.denominator, base)

        poles = [0] * len(self.rows)
        for n, row in enumerate(self.rows):
            poles[n] = max(pole(row), 0)
        return pole(self.wanted)


def _zeros_at(polynomial: fmpq_mpoly, base: Number) -> int:
    count = 0
    while not polynomial.subs({1: base}):
        polynomial, count = polynomial.derivative(1), count + 1
    return count
