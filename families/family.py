"""A family of integrals: some lines, each of which can have any whole power.

>>> from flint import fmpq
>>> momenta = [(1, 0), (0, 1), (1, -1)]
>>> sunset = IntegralFamily(tuple(tuple(map(fmpq, k)) for k in momenta), (1, 0, 0))
>>> sunset.is_scaleless((0, 1, 2)), sunset.is_scaleless((0, 1))
(False, True)
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations, combinations_with_replacement, product
from typing import Generic, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq.families.linear import Vector, components, matrix, rank

USUAL_DIMENSION = 4
"""The d at which eps is zero, unless a diagram says otherwise."""

Indices = tuple[int, ...]
"""The integral with each line to the power -index."""

Sector = tuple[int, ...]
"""The lines of an integral that have a positive index."""

Gram = tuple[tuple[fmpq_mpoly, ...], ...]
"""The scalar products of the legs."""

Mass = TypeVar("Mass")
"""A squared mass: a number, a formula or a polynomial. Only a zero is false."""


def sector_of(indices: Indices) -> Sector:
    return tuple(n for n, index in enumerate(indices) if index > 0)


def shifted(indices: Indices, line: int, step: int) -> Indices:
    return (*indices[:line], indices[line] + step, *indices[line + 1 :])


@dataclass(frozen=True)
class IntegralFamily(Generic[Mass]):
    """The lines momentum^2 - mass. A momentum lists the loop momenta and then the legs.

    A vacuum family has no legs.
    """

    momenta: tuple[Vector, ...]
    masses: tuple[Mass, ...]
    gram: Gram = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Each bubble of a sum asks for it, and FLINT's rationals are slow to give theirs."""
        return hash(repr(self))

    def __reduce__(self) -> tuple[object, ...]:
        # What is cached stays behind, as a hash holds in one process only.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    def loops(self) -> int:
        return len(self.momenta[0]) - len(self.gram)

    def corner(self, sector: Sector) -> Indices:
        """The integral with just these lines, each to the power 1."""
        return tuple(int(n in sector) for n in range(len(self.masses)))

    def factors(self, lines: Sequence[int]) -> list[list[int]]:
        """The groups of these lines whose integrals are independent of each other."""
        groups = components(self._loop_parts(lines))
        return [[lines[n] for n in sorted(group)] for group in groups]

    def is_unimodular(self, lines: Sequence[int]) -> bool:
        """Whether any basis among these lines can be the loop momenta, as in every graph."""
        bases = combinations(self._loop_parts(lines), self.loops)
        return all(abs(matrix(basis).det()) in (0, 1) for basis in bases)

    def is_scaleless(self, sector: Sector) -> bool:
        """Whether a loop has no line, or a factor has neither a mass nor an invariant.

        All integrals of such a sector are zero. For any other, the Symanzik polynomials admit no
        scaling, which is Lee's criterion (arXiv:1310.1145).
        """
        if sector not in self._scaleless:
            has_all_loops = rank(self._loop_parts(sector)) == self.loops
            has_scales = has_all_loops and all(map(self._has_scale, self.factors(sector)))
            self._scaleless[sector] = not has_scales
        return self._scaleless[sector]

    @cached_property
    def _scaleless(self) -> dict[Sector, bool]:
        return {}

    def _loop_parts(self, lines: Sequence[int]) -> list[Vector]:
        return [self.momenta[n][: self.loops] for n in lines]

    def _has_scale(self, lines: Sequence[int]) -> bool:
        if any(self.masses[n] for n in lines):
            return True
        flows = self.flows(lines)
        return any(self.product(*pair) for pair in combinations_with_replacement(flows, 2))

    def flows(self, lines: Sequence[int]) -> list[Vector]:
        """A basis of the legs that flow through these lines: their sums without a loop momentum."""
        rows = matrix([self.momenta[n] for n in lines]).rref()[0].tolist()
        return [tuple(row) for row in rows if any(row) and not any(row[: self.loops])]

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        """That of the parts of two momenta that are legs. The family must have one."""
        places, loops = product(range(len(self.gram)), repeat=2), self.loops
        terms = (self.gram[a][b] * (first[loops + a] * second[loops + b]) for a, b in places)
        return sum(terms, self.gram[0][0] * 0)

    def basis(self, lines: Sequence[int]) -> list[int]:
        """Those lines whose loop momenta are no combination of earlier ones."""
        found: list[int] = []
        for line in lines:
            if rank(self._loop_parts([*found, line])) > len(found):
                found.append(line)
        return found

    def jacobian(self, basis: Sequence[int]) -> fmpq:
        """The measure gains its power d, if these lines become the loop momenta."""
        return 1 / abs(matrix(self._loop_parts(basis)).det())
