"""Families of vacuum integrals, or bubbles, with any number of loops."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

from smallq.diagrams.model import Vector
from smallq.diagrams.topology.cuts import components
from smallq.diagrams.topology.linear import matrix, rank
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.momenta import Permutation, matchings


@dataclass(frozen=True)
class VacuumFamily:
    """The lines momentum^2 - mass. A bubble has each of them to a power, which may be negative.

    At two loops the momenta are k1, k2 and k1 - k2, or (1, 0), (0, 1) and (1, -1).
    """

    momenta: tuple[Vector, ...]
    masses: tuple[Formula, ...]

    @property
    def loops(self) -> int:
        return len(self.momenta[0])

    @property
    def relabellings(self) -> tuple[Permutation, ...]:
        """The permutations of the lines that a change of the loop momenta gives, masses aside."""
        return matchings(self.momenta, self.momenta)

    @property
    def symmetries(self) -> list[Permutation]:
        """Those that keep the masses too. The identity comes first."""
        return [order for order in self.relabellings if self.relabelled(order) == self]

    def relabelled(self, order: Permutation) -> "VacuumFamily":
        """The same integrals, with line order[n] in the place n."""
        return VacuumFamily(self.momenta, tuple(self.masses[n] for n in order))

    def standard_order(self) -> Permutation:
        """The relabelling that takes all equivalent families to the same one."""
        names = [repr(x) if x.as_number() is None else str(x.as_number()) for x in self.masses]
        return min(self.relabellings, key=lambda order: [names[n] for n in order])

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
        return _is_scaleless(self.momenta, tuple(map(bool, self.masses)), lines)


@cache
def _is_scaleless(
    momenta: tuple[Vector, ...], massive: tuple[bool, ...], lines: tuple[int, ...]
) -> bool:
    held = [momenta[n] for n in lines]
    if rank(held) < len(momenta[0]):
        return True
    return any(not any(massive[lines[n]] for n in group) for group in components(held))
