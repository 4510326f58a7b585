"""A family of integrals with external momenta, whose invariants depend on one variable t.

If the invariants in its lines are multiples of t, an integral has the dimension L d/2 - sum of a_n
in t and the squared masses x_n together. Each d/dx_n is one more dot, so

    t d/dt I(a) = (L d/2 - sum of a_n) I(a) - sum of a_n x_n I(a + 1_n).
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

from flint import fmpq, fmpq_mpoly

from smallq.derivation.identities import Rows, Term, independent_lines
from smallq.derivation.lines import Indices, Vector
from smallq.rewrite.algebra.ring import Ring

PLANE = Ring(["t", "d"])
"""The ring of every coefficient here."""

Combination = dict[Indices, fmpq_mpoly]
"""A sum of integrals of one family."""


class Propagators:
    """The lines momentum^2 - mass. A momentum lists the loop momenta and then the legs.

    Massless lines are added until every scalar product is a combination of lines. Only the first
    `count` can be denominators, and by default those are the given ones.
    """

    def __init__(
        self,
        momenta: Sequence[Vector],
        masses: Sequence[fmpq],
        gram: Sequence[Sequence[fmpq_mpoly]],
        count: int | None = None,
    ) -> None:
        self.count, self.gram = count or len(momenta), gram
        self.loops = len(momenta[0]) - len(gram)
        more = (*momenta, *_simple_momenta(self.loops, len(momenta[0])))
        added = [more[n] for n in independent_lines(more, self.loops) if n >= len(momenta)]
        self.momenta = (*momenta, *added)
        self.masses = (*masses, *[fmpq(0)] * len(added))
        self.rows = Rows(self.momenta, [*map(PLANE.constant, self.masses)], PLANE["d"], (), gram)

    def is_same(self, other: "Propagators") -> bool:
        def parts(own: Propagators) -> object:
            return own.momenta, own.masses, own.count, [*map(list, own.gram)]

        return parts(self) == parts(other)

    @cached_property
    def identities(self) -> list[list[Term[fmpq_mpoly]]]:
        """Those that hold at every seed."""
        vectors, basis = range(len(self.momenta[0])), independent_lines(self.momenta, self.loops)
        return [
            *(self.rows.fraction_terms(n) for n in range(self.count) if n not in basis),
            *(self.rows.by_parts_terms(i, j) for i in range(self.loops) for j in vectors),
        ]

    def derivative(self, indices: Indices) -> Combination:
        """t d/dt of an integral."""
        found = {indices: PLANE["d"] * self.loops / 2 - sum(indices)}
        for n, (index, mass) in enumerate(zip(indices, self.masses, strict=True)):
            if index and mass:
                found[(*indices[:n], index + 1, *indices[n + 1 :])] = PLANE.constant(-index * mass)
        return found


def _simple_momenta(loops: int, size: int) -> Iterator[Vector]:
    """k_i, k_i - k_j and k_i + q_a, whose squares span all products."""
    for i in range(loops):
        yield tuple(fmpq(int(n == i)) for n in range(size))
    for i, j in combinations(range(size), 2):
        if i < loops:
            yield tuple(fmpq((n == i) + (n == j) * (-1 if j < loops else 1)) for n in range(size))
