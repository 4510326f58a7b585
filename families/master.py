"""A master integral is a family with indices. It need not have a closed form.

>>> from flint import fmpq
>>> momenta = tuple(tuple(map(fmpq, k)) for k in [(1, 0), (0, 1), (1, -1)])
>>> master = Master(Family.of(momenta, (1, 2, 3)), (1, 0, 1))
>>> [part.family.masses for part in master.factors()]
[(1,), (3,)]
"""

from dataclasses import dataclass
from typing import Generic

from flint import fmpq, fmpq_mpoly

from smallq.algebra.recurrences import Exponent
from smallq.families.diagram import Integral
from smallq.families.family import Family, Indices, Sector
from smallq.families.linear import coordinates
from smallq.families.lines import Line, Mass, Propagator
from smallq.families.products import ScalarProducts


@dataclass(frozen=True)
class Master(Generic[Mass]):
    family: Family[Mass]
    indices: Indices

    @property
    def sector(self) -> Sector:
        return self.family.sector(self.indices)

    @property
    def is_corner(self) -> bool:
        """This tells whether it has neither dots nor numerators."""
        return self.indices == self.family.corner(self.sector)

    @property
    def lines(self) -> list[tuple[Line[Mass], int]]:
        """These are the lines that it holds, each with its index."""
        return [
            (x, n) for x, n in zip(self.family.lines, self.indices, strict=True) if n or x.offset
        ]

    @property
    def degree(self) -> Exponent:
        return mass_dimension(self.family.loops, sum(self.indices))

    def factors(self) -> "list[Master[Mass]]":
        """Return the parts of an integral without numerators.

        Each has some of its lines as loop momenta, and just the legs that flow through it.
        """
        found, whole = [], self.family
        for group in whole.factors(self.sector):
            flows = whole.flows(group)
            gram = tuple(tuple(whole.product(p, q) for q in flows) for p in flows)
            loops = whole.basis(group)
            basis = [*(whole.momenta[n] for n in loops), *flows]
            lines = (whole.lines[n] for n in group)
            moved = (
                x.with_momentum(coordinates(x.momentum, basis) or (), len(loops)) for x in lines
            )
            family = Family(tuple(moved), gram)
            found.append(Master(family, tuple(self.indices[n] for n in group)))
        return found


def mass_dimension(loops: int, indices: int) -> Exponent:
    """Return the degree loops d/2 - indices of an integral in its masses and invariants.

    `indices` is the sum of its indices. This is the one law by which a mass is scaled out.
    """
    return Exponent(fmpq(-indices), fmpq(loops, 2))


def propagators_of(master: Master[fmpq_mpoly]) -> list[Propagator]:
    """List the denominators of an integral."""
    held = ((x, n) for x, n in master.lines if n > 0 or x.offset)
    return [Propagator(x.loop, x.external, x.mass, n, **x.kind) for x, n in held]


def integral_of(master: Master[fmpq_mpoly]) -> Integral:
    """Return it as an integral of a diagram that has the legs and the ring of its family."""
    family = master.family
    return Integral(
        tuple(f"k{n + 1}" for n in range(family.loops)),
        tuple(propagators_of(master)),
        ScalarProducts(family.loops, family.gram, family.ring).numerator(
            family.lines, master.indices
        ),
        family.ring.one,
    )
