"""Which lines of a family get the auxiliary mass.

Few lines give a small equation, and lines that share a mass keep their symmetries if they all get
it. But the rest is an integral with fewer lines, which needs an auxiliary mass of its own.
"""

from collections.abc import Callable

from smallq.families.curve import Curve
from smallq.families.family import Sector
from smallq.families.linear import direction

Choice = Callable[[Curve, Sector], Sector]
"""Takes a family and its largest sector that is still wanted."""


def usual_lines(curve: Curve, sector: Sector) -> Sector:
    """All at one loop. Else the fewest that share a mass, or one line of the longest chain."""
    if curve.loops == 1 and curve.gram:
        return curve.denominators
    groups = [group for group in _mass_groups(curve) if set(group) & set(sector)]
    if _would_rescale(curve):
        return _in_longest_chain(curve, [n for n in sector if curve.masses[n]])
    return min(groups, key=len) if groups else _in_longest_chain(curve, list(sector))


def other_lines(curve: Curve, sector: Sector) -> Sector:
    """A choice for a second curve: one line that the usual choice is not."""
    usual = usual_lines(curve, sector)
    held = [n for n in sector if curve.masses[n] or curve.gram]
    return _in_longest_chain(curve, [n for n in reversed(held) if (n,) != usual] or held)


def _mass_groups(curve: Curve) -> list[Sector]:
    masses = {str(mass): mass for n in curve.denominators if (mass := curve.masses[n])}
    return [tuple(n for n in curve.denominators if curve.masses[n] == x) for x in masses.values()]


def _would_rescale(curve: Curve) -> bool:
    """A bubble with one mass is only a power of it."""
    return not curve.gram and len(_mass_groups(curve)) == 1


def _in_longest_chain(curve: Curve, lines: list[int]) -> Sector:
    chains = [direction(curve.lines[n].loop) for n in curve.denominators]
    return (max(lines, key=lambda n: chains.count(chains[n])),)
