"""The regions of the large-mass expansion (Fleischer, Smirnov and Tarasov, hep-ph/9605392).

In a region some massless lines are soft: their momenta are as small as the external ones. So is any
combination of those, which makes a region a subspace of the loop momenta, whatever the routing. All
other lines are hard, and are expanded in the small momenta. A region is zero unless each factor of
its soft integral has a cut, and each factor of its hard one has a mass.

The triangle with the lines (k + p)^2, (k + q)^2 and k^2 - 1 has two regions. In one all is hard. In
the other k is soft, and the massive line is a geometric series in k^2.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from smallq.diagrams.model import Diagram, Integral, Line
from smallq.diagrams.topology.cuts import Cut, cuts, not_scaleless
from smallq.families.linear import components, independent, modulo, rank
from smallq.rewrite.algebra.formula import Formula


class Region(NamedTuple):
    """`loops` of the loop momenta are soft."""

    loops: int
    soft: tuple[Line, ...]
    hard: tuple[Line, ...]

    def lowest(self, dimension: fmpq) -> int:
        """Its first power of the invariants, unless a numerator raises that."""
        return int((dimension * self.loops / 2).floor()) - sum(line.power for line in self.soft)


def massless_cuts(diagram: Diagram, integral: Integral) -> list[Cut]:
    return cuts(diagram, [line for line in integral.lines if not line.mass])


def all_massless_cuts(diagram: Diagram) -> list[Cut]:
    return [cut for x in not_scaleless(diagram) for cut in massless_cuts(diagram, x)]


def logarithms(diagram: Diagram) -> list[Formula]:
    """The invariants x of the massless cuts, up to a positive number. The series has log(-x)."""
    found = (cut.invariant for cut in all_massless_cuts(diagram))
    distinct = {Formula.expanded(x / abs(x.leading_coefficient())) for x in found}
    return sorted(distinct, key=lambda x: (len(x.terms), [(str(f), -c) for c, f in x.terms]))


def regions(diagram: Diagram, integral: Integral) -> list[Region]:
    """Those that are not zero, the hardest first. The integral must not be scaleless."""
    massless = [line for line in integral.lines if not line.mass]
    counts = range(integral.loops + 1 if massless_cuts(diagram, integral) else 1)
    found: list[Region] = []
    for count, chosen in ((n, x) for n in counts for x in combinations(massless, n)):
        if rank(span := [line.loop for line in chosen]) < count:
            continue
        soft = tuple(line for line in massless if not any(modulo(line.loop, span)))
        region = Region(count, soft, tuple(line for line in integral.lines if line not in soft))
        if region not in found and _has_scales(diagram, region):
            found.append(region)
    return found


def factors_of(lines: Sequence[Line]) -> list[list[Line]]:
    """The groups of lines whose integrals are independent."""
    return [[lines[n] for n in sorted(x)] for x in components([line.loop for line in lines])]


def _has_scales(diagram: Diagram, region: Region) -> bool:
    span = independent(line.loop for line in region.soft)
    hard = [(k, line.mass) for line in region.hard if any(k := modulo(line.loop, span))]
    has_masses = all(any(hard[n][1] for n in x) for x in components([k for k, _ in hard]))
    return has_masses and all(cuts(diagram, lines) for lines in factors_of(region.soft))


def lowest_order(diagram: Diagram) -> int:
    """No term of its integrals has a lower degree in the variables. It is zero at most."""
    found = (
        x.lowest(diagram.dimension) for own in not_scaleless(diagram) for x in regions(diagram, own)
    )
    return min([0, *found])
