"""The regions of the large-mass expansion (Smirnov, hep-th/9412063).

In a region some lines are soft: their momenta are as small as the external ones. Only a light or
massless line can be soft. Any combination of soft momenta is soft too,
which makes a region a subspace of the loop momenta, whatever the routing. All other lines are hard,
and are expanded in the small momenta and masses. A region is zero unless each factor of its soft
integral has a cut or a light mass, and each factor of its hard one has a heavy mass.

The triangle with the lines (k + p)^2, (k + q)^2 and k^2 - 1 has two regions. In one all is hard. In
the other k is soft, and the massive line is a geometric series in k^2.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Generic, NamedTuple, TypeVar

from flint import fmpq, fmpq_mpoly

from smallq.families import linear
from smallq.families.cuts import Cut, cuts, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Family, Sector
from smallq.families.linear import Vector, components, independent, modulo, rank
from smallq.families.lines import Line, Mass, Propagator
from smallq.families.master import mass_dimension

_Line = TypeVar("_Line", bound=Line[fmpq_mpoly])


class Region(NamedTuple, Generic[_Line]):
    """A region tells which loop momenta are soft.

    The lines with the numbers `inside` hold only soft loop momenta, of which there are `loops`.

    The `soft` lines are those of them that are light. All others are `hard`, and are expanded.
    """

    loops: int
    inside: Sector
    soft: tuple[_Line, ...]
    hard: tuple[_Line, ...]


def regions(lines: Sequence[_Line], light: Sequence[int]) -> Iterator[Region[_Line]]:
    """Yield a region for each subspace that the `light` lines span, the hardest first."""
    seen = set()
    for count in range(len(lines[0].loop) + 1):
        for chosen in combinations(light, count):
            if rank(span := [lines[n].loop for n in chosen]) < count:
                continue
            inside = tuple(n for n, line in enumerate(lines) if not any(modulo(line.loop, span)))
            if inside not in seen:
                seen.add(inside)
                soft = [n for n in inside if n in light]
                hard = tuple(line for n, line in enumerate(lines) if n not in soft)
                yield Region(count, inside, tuple(lines[n] for n in soft), hard)


def hard_first(hard: Sequence[Line[Mass]], soft: Sequence[Line[Mass]]) -> tuple[list[Vector], fmpq]:
    """Choose new momenta among the lines: the hard loops, then the soft ones, then the legs.

    Return each old momentum in those, and the Jacobian whose power d the measure gains.
    """
    family = Family((*soft, *hard))
    basis, count = family.basis(range(len(family.lines))), rank([line.loop for line in soft])
    momenta = [family.momenta[n] for n in basis[count:] + basis[:count]]
    legs = linear.units(len(momenta[0]))[len(basis) :]
    return linear.inverse([*momenta, *legs]), family.jacobian(basis)


def first_degree(diagram: Diagram, region: Region[Propagator]) -> int:
    """Return the first degree of a region in the variables, unless a numerator raises that."""
    degrees = (_soft_degree(diagram, lines) for lines in factors_of(region.soft))
    return int(sum(degrees, fmpq(0)).floor())


def _soft_degree(diagram: Diagram, lines: Sequence[Propagator]) -> fmpq:
    """Return the degree in the variables of a soft factor without a numerator, by its dimension."""
    loops, powers = rank([line.loop for line in lines]), sum(line.power for line in lines)
    scale = next(soft_scales(diagram, lines))
    return mass_dimension(loops, powers).at(diagram.dimension) * max(diagram.degrees(scale) | {1})


def soft_scales(diagram: Diagram, lines: Sequence[Propagator]) -> Iterator[fmpq_mpoly]:
    """Return the squared masses of soft lines, and the invariants of their cuts."""
    yield from (line.mass for line in lines if line.mass)
    yield from (cut.invariant for cut in cuts(diagram, lines))


def massless_cuts(diagram: Diagram, integral: Integral) -> list[Cut]:
    return cuts(diagram, [line for line in integral.lines if not line.mass])


def all_massless_cuts(diagram: Diagram) -> list[Cut]:
    return [cut for x in not_scaleless(diagram) for cut in massless_cuts(diagram, x)]


def light_lines(diagram: Diagram) -> list[Propagator]:
    held = not_scaleless(diagram) if diagram.small else ()
    return [line for x in held for line in x.lines if diagram.is_light(line)]


def may_have_soft_lines(diagram: Diagram, integral: Integral) -> bool:
    return any(map(diagram.is_light, integral.lines)) or bool(massless_cuts(diagram, integral))


def nonzero_regions(diagram: Diagram, integral: Integral) -> list[Region[Propagator]]:
    """List the regions that have scales. The integral must not be scaleless."""
    light = [n for n, line in enumerate(integral.lines) if not diagram.at_zero(line.mass)]
    every = regions(integral.lines, light if may_have_soft_lines(diagram, integral) else ())
    return [region for region in every if _has_scales(diagram, region)]


def factors_of(lines: Sequence[Propagator]) -> list[list[Propagator]]:
    """Return the groups of lines whose integrals are independent."""
    return [[lines[n] for n in sorted(x)] for x in components([line.loop for line in lines])]


def soft_factors(diagram: Diagram) -> Iterator[list[Propagator]]:
    """Return the soft factors of all regions."""
    for integral in not_scaleless(diagram):
        yield from (
            x for region in nonzero_regions(diagram, integral) for x in factors_of(region.soft)
        )


def _has_scales(diagram: Diagram, region: Region[Propagator]) -> bool:
    span = independent(line.loop for line in region.soft)
    hard = [(k, diagram.at_zero(x.mass)) for x in region.hard if any(k := modulo(x.loop, span))]
    has_masses = all(any(hard[n][1] for n in x) for x in components([k for k, _ in hard]))
    return has_masses and all(any(soft_scales(diagram, x)) for x in factors_of(region.soft))


def lowest_order(diagram: Diagram) -> int:
    """Return a degree in the variables that no term of the integrals lies below.

    It is zero at most.
    """
    found = (
        first_degree(diagram, x)
        for y in not_scaleless(diagram)
        for x in nonzero_regions(diagram, y)
    )
    return min([0, *found])


def pace(diagram: Diagram) -> int:
    """Return the least degree of a small invariant or mass, and so of a step of the expansion."""
    masses = (line.mass for x in diagram.integrals for line in x.lines)
    scales = (*masses, *(x for row in diagram.gram for x in row))
    return min((n for x in scales for n in diagram.degrees(x) if n), default=1)
