"""The ways in which the lines of one vacuum integral are those of another.

A change of the loop momenta with determinant 1 or -1 leaves an integral as it is. It is fixed by
the images of a basis among the lines, each another line or its negative. So all choices for those
are tried, and one is dropped as soon as it takes some line to no line.

>>> len(matchings(*[((1, 0), (0, 1), (1, -1))] * 2))  # The two-loop bubble.
6
"""

from collections.abc import Iterator, Sequence
from functools import cache

from flint import fmpq, fmpq_mat

from smallq.rewrite.factors import Momenta

Permutation = tuple[int, ...]


TETRAHEDRON = tuple(
    tuple(map(fmpq, k))
    for k in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 0, -1), (0, 1, -1)]
)
"""Every three-loop vacuum graph is this one, with some of its lines contracted."""

Change = tuple[Permutation, tuple[tuple[fmpq, ...], ...]]
"""The place that each line goes to, and the image of each loop momentum."""


@cache
def matchings(lines: Momenta, others: Momenta) -> tuple[Permutation, ...]:
    """For each way, the place among `others` of each of `lines`, which must span all loops."""
    return tuple(sorted({places for places, _ in changes(lines, others)}))


def symmetries_of(lines: Momenta, masses: Sequence[object]) -> list[Permutation]:
    """The permutations of the lines that leave every bubble as it is, the identity first."""
    found = matchings(lines, lines)
    return [order for order in found if [masses[n] for n in order] == list(masses)]


@cache
def changes(
    lines: Momenta, others: Momenta, choices: tuple[frozenset[int], ...] | None = None
) -> tuple[Change, ...]:
    """`choices` are the places that each line may go to."""
    loops = len(lines[0])
    reduced, rank = fmpq_mat([*map(list, lines)]).transpose().rref()
    if rank < loops or len(others[0]) != loops:
        return ()
    # Column n of the reduced matrix gives line n in the basis, which is that of its pivots.
    weights = reduced.transpose().tolist()
    basis = [next(n for n, row in enumerate(weights) if row[i]) for i in range(loops)]
    needed = [max(i for i, weight in enumerate(row) if weight) + 1 for row in weights]
    places = {tuple(fmpq(sign * x) for x in k): n for n, k in enumerate(others) for sign in (1, -1)}
    to_basis = fmpq_mat([list(lines[n]) for n in basis]).inv()

    def place(line: int, images: Sequence[Sequence[fmpq]]) -> int:
        pairs = list(zip(weights[line], images, strict=False))
        image = tuple(sum((w * k[i] for w, k in pairs), fmpq(0)) for i in range(loops))
        found = places.get(image, -1)
        return found if choices is None or found in choices[line] else -1

    def completed(images: list[tuple[fmpq, ...]]) -> Iterator[Change]:
        found = [place(n, images) for n, count in enumerate(needed) if count <= len(images)]
        if -1 in found or len(set(found)) < len(found):
            return
        if len(images) < loops:
            # The sign of the first image changes only the sign of all momenta.
            for image in list(places)[:: 1 if images else 2]:
                if choices is None or places[image] in choices[basis[len(images)]]:
                    yield from completed([*images, image])
        elif abs((matrix := to_basis * fmpq_mat([*map(list, images)])).det()) == 1:
            yield tuple(found), tuple(map(tuple, matrix.tolist()))

    return tuple(completed([]))
