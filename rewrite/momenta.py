"""The ways in which the lines of one vacuum integral are those of another.

A change of the loop momenta with determinant 1 or -1 leaves an integral as it is. It is fixed by
the images of a basis among the lines, each another line or its negative. So all choices for those
are tried, and one is dropped as soon as it takes some line to no line.

>>> len(matchings(*[((1, 0), (0, 1), (1, -1))] * 2))  # The two-loop bubble.
6
"""

from collections.abc import Iterator, Sequence
from functools import cache
from operator import mul

from flint import fmpq, fmpq_mat

from smallq.rewrite.factors import Momenta, plain_numbers

Permutation = tuple[int, ...]


TETRAHEDRON = tuple(
    tuple(map(fmpq, k))
    for k in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 0, -1), (0, 1, -1)]
)
"""Every three-loop vacuum graph is this one, with some of its lines contracted."""

Matching = tuple[Permutation, tuple[tuple[fmpq, ...], ...]]
"""This is the place that each line goes to, and the image of each loop momentum."""


@cache
def matchings(lines: Momenta, others: Momenta) -> tuple[Permutation, ...]:
    """Yield, for each way, the place among `others` of each of `lines`, which must
    span all loops.
    """
    return tuple(sorted({places for places, _ in changes(lines, others)}))


def symmetries_of(lines: Momenta, masses: Sequence[object]) -> list[Permutation]:
    """Return the permutations of the lines that leave every bubble as it is, the identity first."""
    found = matchings(lines, lines)
    return [order for order in found if [masses[n] for n in order] == list(masses)]


@cache
def changes(
    lines: Momenta, others: Momenta, choices: tuple[frozenset[int], ...] | None = None
) -> tuple[Matching, ...]:
    """Return the changes of loop momenta that take some lines to others.

    `choices` are the places that each line may go to.
    """
    loops = len(lines[0])
    reduced, rank = fmpq_mat([*map(list, lines)]).transpose().rref()
    if rank < loops or len(others[0]) != loops:
        return ()
    # Column n of the reduced matrix gives line n in the basis, which is that of its pivots.
    weights = [*map(plain_numbers, reduced.transpose().tolist())]
    basis = [next(n for n, row in enumerate(weights) if row[i]) for i in range(loops)]
    fixed_by = [max(i for i, weight in enumerate(row) if weight) for row in weights]
    places = {
        plain_numbers(sign * x for x in k): n for n, k in enumerate(others) for sign in (1, -1)
    }
    to_basis = fmpq_mat([list(lines[n]) for n in basis]).inv()

    def place(line: int, images: Momenta) -> int | None:
        image = tuple(sum(map(mul, weights[line], column)) for column in zip(*images, strict=True))
        found = places.get(image)
        return found if choices is None or found in choices[line] else None

    def completed(images: Momenta, known: dict[int, int]) -> Iterator[Matching]:
        if len(images) == loops:
            if abs((matrix := to_basis * fmpq_mat([*map(list, images)])).det()) == 1:
                order = tuple(known[line] for line in range(len(lines)))
                yield order, tuple(map(tuple, matrix.tolist()))
            return
        next_lines = [line for line, last in enumerate(fixed_by) if last == len(images)]
        # The sign of the first image changes only the sign of all momenta.
        for image in list(places)[:: 1 if images else 2]:
            more = dict(known)
            for line in next_lines:
                if (found := place(line, (*images, image))) is None or found in more.values():
                    break
                more[line] = found
            else:
                yield from completed((*images, image), more)

    return tuple(completed((), {}))
