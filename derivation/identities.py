"""The linear relations among the bubbles of a family, as rows of coefficients.

Integration by parts says that the integral of d/dk_i . (k_j f) is zero. With the lines
D_n = p_n^2 - x_n and f the product of D_n^(-a_n), that is

    d delta_ij f - sum over n of 2 a_n p_n[i] (p_n . k_j) f / D_n,

where p_n . k_j is a sum of w_m (D_m + x_m). At one loop this gives (d - 2a) T(a) - 2a x T(a + 1).

A change of the loop momenta with determinant 1 or -1 gives a relation too, if it takes the lines
of a bubble to lines with the same masses. Its numerators are then multiplied out.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from flint import fmpq, fmpq_mat

from smallq.derivation.lines import Indices, Lines, Sector, Vector
from smallq.rewrite.factors import Number
from smallq.rewrite.momenta import changes


class ByParts(NamedTuple):
    """d/dk_loop . (k_vector f), where f is the bubble `seed`."""

    seed: Indices
    loop: int
    vector: int


class Change(NamedTuple):
    """The bubble `seed`, less the same with `images` in place of the loop momenta."""

    seed: Indices
    images: tuple[Vector, ...]


Identity = ByParts | Change


class _Arithmetic(Protocol):
    def __add__(self, other: Self | Number, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | Number, /) -> Self: ...


Entry = TypeVar("Entry", bound=_Arithmetic)
"""A number modulo a prime, or a polynomial."""


def by_parts_at(seed: Indices, loops: int) -> list[ByParts]:
    return [ByParts(seed, i, j) for i, j in product(range(loops), repeat=2)]


@cache
def changes_of(lines: Lines, sector: Sector) -> list[tuple[Vector, ...]]:
    """All that take the lines of a sector to lines with the same masses."""
    alike = (
        frozenset(m for m, x in enumerate(lines.masses) if x == lines.masses[n]) for n in sector
    )
    found = changes(tuple(lines.momenta[n] for n in sector), lines.momenta, tuple(alike))
    return [images for _, images in found]


@cache
def _product_weights(momenta: tuple[Vector, ...], p: Vector, q: Vector) -> list[fmpq]:
    """p.q as a combination of the squares of the lines."""
    loops = len(p)
    pairs = [(i, j) for i in range(loops) for j in range(i, loops)]

    def entries(a: Vector, b: Vector) -> list[fmpq]:
        return [a[i] * b[j] + a[j] * b[i] * (i != j) for i, j in pairs]

    squares = fmpq_mat([entries(k, k) for k in momenta])
    return (fmpq_mat([entries(p, q)]) * squares.inv()).entries()


def _moved(indices: Indices, line: int, step: int) -> Indices:
    return (*indices[:line], indices[line] + step, *indices[line + 1 :])


class Rows(Generic[Entry]):
    """Writes identities with these values. A line's index counts as itself plus its offset."""

    def __init__(
        self,
        momenta: tuple[Vector, ...],
        masses: Sequence[Entry],
        d: Entry,
        offsets: Sequence[Entry],
    ) -> None:
        self._momenta, self._masses, self._d, self._offsets = momenta, masses, d, offsets
        self._one = d * 0 + 1
        self._terms = cache(self._by_parts_terms)

    def _in_lines(self, p: Vector, q: Vector) -> tuple[list[tuple[int, Entry]], Entry]:
        """p.q: the coefficient of each line, and the constant."""
        weights = [(m, w) for m, w in enumerate(_product_weights(self._momenta, p, q)) if w]
        constant = sum((self._masses[m] * w for m, w in weights), self._one * 0)
        return [(m, self._one * w) for m, w in weights], constant

    def _by_parts_terms(self, loop: int, vector: int) -> list[tuple[int, Indices, Entry]]:
        """The line that is differentiated, the shift of the indices, and the coefficient."""
        unit = tuple(fmpq(int(n == vector)) for n in range(len(self._momenta[0])))
        found = []
        for n, p in enumerate(self._momenta):
            raised, (weights, constant) = (
                _moved((0,) * len(self._masses), n, 1),
                self._in_lines(p, unit),
            )
            terms = [(raised, constant), *((_moved(raised, m, -1), w) for m, w in weights)]
            found += [(n, shift, w * (-2 * p[loop])) for shift, w in terms if w and p[loop]]
        return found

    def __call__(self, identity: Identity) -> dict[Indices, Entry]:
        row: dict[Indices, Entry] = {}
        terms = (
            self._by_parts(identity) if isinstance(identity, ByParts) else self._change(identity)
        )
        for indices, entry in terms:
            row[indices] = row[indices] + entry if indices in row else entry
        return {indices: entry for indices, entry in row.items() if entry}

    def _by_parts(self, identity: ByParts) -> Iterator[tuple[Indices, Entry]]:
        seed, loop, vector = identity
        if loop == vector:
            yield seed, self._d
        values = [offset + index for offset, index in zip(self._offsets, seed, strict=True)]
        for line, shift, weight in self._terms(loop, vector):
            if values[line]:
                yield tuple(map(int.__add__, seed, shift)), weight * values[line]

    def _change(self, identity: Change) -> Iterator[tuple[Indices, Entry]]:
        seed, images = identity
        moved = (fmpq_mat([*map(list, self._momenta)]) * fmpq_mat([*map(list, images)])).tolist()
        indices, numerators = [0] * len(seed), []
        for n, p in enumerate(map(tuple, moved)):
            if seed[n] > 0:
                own = p if p in self._momenta else tuple(-x for x in p)
                indices[self._momenta.index(own)] = seed[n]
            elif seed[n] < 0:
                weights, constant = self._in_lines(p, p)
                numerators += [(weights, constant - self._masses[n])] * -seed[n]
        terms = [(tuple(indices), self._one * -1)]
        for weights, constant in numerators:
            lowered = [(_moved(x, m, -1), c * w) for x, c in terms for m, w in weights]
            terms = [*lowered, *((x, c * constant) for x, c in terms)]
        yield seed, self._one
        yield from terms
