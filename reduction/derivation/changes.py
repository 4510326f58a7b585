"""The changes of the momenta that take the lines of a sector to lines of its family."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, product

from flint import fmpq

from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Sector
from smallq.families.linear import Vector
from smallq.reduction.identities import Identities
from smallq.rewrite.momenta import changes


@cache
def changes_of(family: Curve, sector: Sector) -> list[tuple[Vector, ...]]:
    """Return the images of the momenta in each.

    A leg goes to a sum of legs with the multiples 1 and -1, and all invariants stay as they are.
    """
    lines, rows = family.lines, Identities(family, family.ring["d"])
    others = [n for n in sector if lines[n].form]

    def keeps_kind(images: tuple[Vector, ...], line: int) -> bool:
        place = rows.place_after(images, line)
        return place is not None and lines[place].is_linear

    return [
        images
        for images in _of_squares(family, sector)
        if _keeps_invariants(family, images) and all(keeps_kind(images, n) for n in others)
    ]


def _of_squares(family: Curve, sector: Sector) -> Iterator[tuple[Vector, ...]]:
    lines, loops = family.lines, family.loops
    legs = linear.units(len(family.momenta[0]))[loops:]
    multiples = product(map(fmpq, (0, 1, -1)), repeat=len(legs))
    sums = [(fmpq(0),) * loops + x for x in multiples if linear.leading(x) > 0]

    def kinds(numbers: Sector, vectors: list[Vector]) -> list[tuple[Vector, object]]:
        squares = (lines[n] for n in numbers if not lines[n].form)
        found: list[tuple[Vector, object]] = [(x.momentum, (x.mass, x.is_cut)) for x in squares]
        return found + [(p, [family.product(p, p)]) for p in vectors]

    ours, theirs = kinds(sector, legs), kinds(family.denominators, sums)
    choices = tuple(frozenset(n for n, x in enumerate(theirs) if x[1] == kind) for _, kind in ours)
    vectors, targets = (tuple(p for p, _ in x) for x in (ours, theirs))
    return (images for _, images in changes(vectors, targets, choices, loops))


def _keeps_invariants(family: Curve, images: tuple[Vector, ...]) -> bool:
    legs = images[family.loops :]
    pairs = combinations_with_replacement(range(len(legs)), 2)
    return all(family.product(legs[a], legs[b]) == family.gram[a][b] for a, b in pairs)
