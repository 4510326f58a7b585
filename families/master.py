"""A master integral is a family with indices. It need not have a closed form.

>>> from flint import fmpq
>>> momenta = tuple(tuple(map(fmpq, k)) for k in [(1, 0), (0, 1), (1, -1)])
>>> master = Master(IntegralFamily(momenta, (1, 2, 3)), (1, 0, 1))
>>> [part.family.masses for part in master.factors()]
[(1,), (3,)]
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple

from smallq.families.family import Indices, IntegralFamily, Mass, Sector, sector_of
from smallq.families.linear import Vector, coordinates


class MasterLine(NamedTuple, Generic[Mass]):
    momentum: Vector
    mass: Mass
    power: int


@dataclass(frozen=True)
class Master(Generic[Mass]):
    family: IntegralFamily[Mass]
    indices: Indices

    @property
    def sector(self) -> Sector:
        return sector_of(self.indices)

    @property
    def is_corner(self) -> bool:
        """Whether it has neither dots nor numerators."""
        return self.indices == self.family.corner(self.sector)

    @property
    def lines(self) -> list[MasterLine[Mass]]:
        """Those whose index is not zero."""
        every = map(MasterLine, self.family.momenta, self.family.masses, self.indices)
        return [line for line in every if line.power]

    def factors(self) -> "list[Master[Mass]]":
        """The parts of an integral without numerators.

        Each has some of its lines as loop momenta, and just the legs that flow through it.
        """
        found, whole = [], self.family
        for group in whole.factors(self.sector):
            flows = whole.flows(group)
            gram = tuple(tuple(whole.product(p, q) for q in flows) for p in flows)
            basis = [*(whole.momenta[n] for n in whole.basis(group)), *flows]
            own = tuple(coordinates(whole.momenta[n], basis) or () for n in group)
            family = IntegralFamily(own, tuple(whole.masses[n] for n in group), gram)
            found.append(Master(family, tuple(self.indices[n] for n in group)))
        return found
