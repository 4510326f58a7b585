"""The ways in which the lines of one integral are those of another.

A change of the loop momenta with determinant 1 or -1 leaves an integral as it is. It is fixed by
the images of a basis among the lines, each another line or its negative. So all choices for those
are tried, and one is dropped as soon as it takes some line to no line.

>>> len(matchings(*[((1, 0), (0, 1), (1, -1))] * 2))  # The two-loop bubble.
6
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from operator import mul

from flint import fmpq, fmpq_mat

from smallq.algebra.ring import Number
from smallq.rewrite.factors import Momenta, plain_numbers

Permutation = tuple[int, ...]


TETRAHEDRON = tuple(
    tuple(map(fmpq, k))
    for k in [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -1, 0), (1, 0, -1), (0, 1, -1)]
)
"""Every three-loop vacuum graph is this one, with some of its lines contracted."""

Matching = tuple[Permutation, tuple[tuple[fmpq, ...], ...]]
"""This is the place that each line goes to, and the image of each loop momentum and leg."""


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
    lines: Momenta,
    others: Momenta,
    choices: tuple[frozenset[int], ...] | None = None,
    loops: int | None = None,
) -> tuple[Matching, ...]:
    """Return the changes of the momenta that take some lines to others.

    `choices` are the places that each line may go to. All components after so many `loops` are
    legs. Those go to sums of legs, and one that the lines leave open goes to zero.
    """
    size, width = len(lines[0]), len(others[0])
    if loops is None and width != size:
        return ()
    loops = loops or size
    spanning = fmpq_mat([*map(list, lines), *_unit_rows(size)[loops:]])
    reduced, rank = spanning.transpose().rref()
    if rank < size:
        return ()
    # Column n of the reduced matrix gives line n in the basis, which is that of its pivots.
    weights = [*map(plain_numbers, reduced.transpose().tolist())]
    basis = [next(n for n, row in enumerate(weights) if row[i]) for i in range(size)]
    held = sum(n < len(lines) for n in basis)
    fixed_by = [max(i for i, weight in enumerate(row) if weight) for row in weights[: len(lines)]]
    places: dict[tuple[Number, ...], list[int]] = {}
    for (n, k), sign in product(enumerate(others), (1, -1)):
        places.setdefault(plain_numbers(sign * x for x in k), []).append(n)
    to_basis = fmpq_mat([spanning.tolist()[n] for n in basis]).inv()

    def places_of(line: int, images: Momenta) -> list[int]:
        image = tuple(sum(map(mul, weights[line], column)) for column in zip(*images, strict=True))
        return [n for n in places.get(image, ()) if choices is None or n in choices[line]]

    def completed(images: Momenta, known: dict[int, int]) -> Iterator[Matching]:
        if len(images) == held:
            rows = (
                to_basis * fmpq_mat([*map(list, images), *[[0] * width] * (size - held)])
            ).tolist()
            keeps_legs = not any(x for row in rows[loops:] for x in row[:loops])
            if keeps_legs and abs(fmpq_mat([row[:loops] for row in rows[:loops]]).det()) == 1:
                yield tuple(known[line] for line in range(len(lines))), tuple(map(tuple, rows))
            return
        next_lines = [line for line, last in enumerate(fixed_by) if last == len(images)]
        # The sign of the first image changes only the sign of all momenta.
        for image in list(places)[:: 1 if images else 2]:
            options = []
            for line in next_lines:
                options.append(
                    [n for n in places_of(line, (*images, image)) if n not in known.values()]
                )
                if not options[-1]:
                    break
            for chosen in product(*options):
                if len(set(chosen)) == len(chosen):
                    more = known | dict(zip(next_lines, chosen, strict=True))
                    yield from completed((*images, image), more)

    return tuple(completed((), {}))


def _unit_rows(size: int) -> list[list[int]]:
    return [[int(i == j) for j in range(size)] for i in range(size)]
