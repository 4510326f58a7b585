"""Families of vacuum integrals, or bubbles, with any number of loops."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from smallq.diagrams.model import Vector
from smallq.diagrams.topology.cuts import components
from smallq.diagrams.topology.linear import matrix, rank
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.momenta import TETRAHEDRON, Permutation, matchings, symmetries_of


@dataclass(frozen=True)
class VacuumFamily:
    """The lines momentum^2 - mass. A bubble has each of them to a power, which may be negative.

    At two loops the momenta are k1, k2 and k1 - k2, or (1, 0), (0, 1) and (1, -1).
    """

    momenta: tuple[Vector, ...]
    masses: tuple[Formula, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Each bubble of a sum asks for it, and FLINT's rationals are slow to give theirs."""
        return hash(repr(self))

    def __reduce__(self) -> tuple[object, ...]:
        return VacuumFamily, (self.momenta, self.masses)  # A hash holds in one process only.

    @property
    def loops(self) -> int:
        return len(self.momenta[0])

    @property
    def symmetries(self) -> list[Permutation]:
        return symmetries_of(self.momenta, self.masses)

    def standardised(self) -> tuple["VacuumFamily", Permutation]:
        """The family that stands for all its relabellings, and our line in each of its places."""
        is_tetrahedron = self.loops == 3 and matchings(TETRAHEDRON, self.momenta)
        momenta = TETRAHEDRON if is_tetrahedron else self.momenta
        names = [repr(x) if x.as_number() is None else str(x.as_number()) for x in self.masses]
        order = min(matchings(momenta, self.momenta), key=lambda x: [names[n] for n in x])
        return VacuumFamily(momenta, tuple(self.masses[n] for n in order)), order

    def factors(self, lines: Sequence[int]) -> list[list[int]]:
        """The groups of these lines whose integrals are independent of each other."""
        groups = components([self.momenta[n] for n in lines])
        return [[lines[n] for n in sorted(group)] for group in groups]

    def is_unimodular(self, lines: Sequence[int]) -> bool:
        """Whether any basis among these lines can be the loop momenta, as in every graph."""
        bases = combinations([self.momenta[n] for n in lines], self.loops)
        return all(abs(matrix(basis).det()) in (0, 1) for basis in bases)

    def is_scaleless(self, lines: tuple[int, ...]) -> bool:
        """Whether the bubbles with just these lines in their denominators are zero."""
        if rank([self.momenta[n] for n in lines]) < self.loops:
            return True
        return any(not any(self.masses[n] for n in group) for group in self.factors(lines))
