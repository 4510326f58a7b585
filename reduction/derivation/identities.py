"""The linear relations among the integrals of a family, as rows of coefficients.

Integration by parts says that the integral of d/dk_i . (k_j f) is zero. That is the change of f and
of the measure as k_i moves along k_j, which the rules of `variation` give line by line. Each p.k_j
in them is a sum of w_m (D_m + x_m) over the lines D_m = p_m^2 - x_m. At one loop this gives
(d - 2a) T(a) - 2a x T(a + 1). A family with legs has those too in place of k_j, and their products
in the constant.

A change of the loop momenta with determinant 1 or -1 gives a relation too, if it takes the lines
of a bubble to lines with the same masses. Its numerators are then multiplied out.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from flint import fmpq_mat

from smallq.algebra.ring import Number
from smallq.families.family import Indices, Sector, shifted
from smallq.families.linear import Vector, unit
from smallq.families.products import Forms, product_weights
from smallq.reduction.derivation.order import OrderedFamily
from smallq.reduction.derivation.variation import variation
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
def changes_of(lines: OrderedFamily, sector: Sector) -> list[tuple[Vector, ...]]:
    """All that take the lines of a sector to lines with the same masses."""
    alike = (
        frozenset(m for m, x in enumerate(lines.masses) if x == lines.masses[n]) for n in sector
    )
    found = changes(tuple(lines.momenta[n] for n in sector), lines.momenta, tuple(alike))
    return [images for _, images in found]


class Term(NamedTuple, Generic[Entry]):
    """The seed with a shift, times the weight and times the index of `line` if there is one."""

    line: int | None
    shift: Indices
    weight: Entry


class Rows(Generic[Entry]):
    """Writes identities with these values. A line's index counts as itself plus its offset.

    With a `gram` matrix, the last components of each momentum are its external part.
    """

    def __init__(
        self,
        momenta: tuple[Vector, ...],
        masses: Sequence[Entry],
        d: Entry,
        offsets: Sequence[Entry],
        gram: Sequence[Sequence[Entry]] = (),
        forms: Forms = (),
    ) -> None:
        self._forms = forms
        self._momenta, self._masses, self._d, self._offsets = momenta, masses, d, offsets
        self._gram, self._loops = gram, len(momenta[0]) - len(gram)
        self.count = len(momenta)
        self._one, self._unmoved = d * 0 + 1, (0,) * len(momenta)
        self._terms = cache(self.by_parts_terms)

    def _invariant(self, p: Vector, q: Vector) -> Entry:
        """The product of the external parts."""
        rows = zip(self._gram, p[self._loops :], strict=True)
        terms = (x * (a * b) for row, a in rows for x, b in zip(row, q[self._loops :], strict=True))
        return sum(terms, self._one * 0)

    def in_lines(self, p: Vector, q: Vector) -> tuple[list[tuple[int, Entry]], Entry]:
        """p.q: the coefficient of each line, and the constant."""
        k = self._momenta
        weights = product_weights(k, self._loops, p, q, self._forms)
        rests = ((self._masses[m] - self._invariant(k[m], k[m])) * w for m, w in weights)
        return [(m, self._one * w) for m, w in weights], sum(rests, self._invariant(p, q))

    def moving_terms(self, line: int, along: Vector, rate: Entry | Number) -> list[Term[Entry]]:
        """The change of a line whose momentum moves along a vector."""
        return self._moving_terms(line, self._momenta[line], along, rate)

    def _moving_terms(
        self, line: int, p: Vector, along: Vector, rate: Entry | Number
    ) -> list[Term[Entry]]:
        multiple, step = variation().moving
        raised = shifted(self._unmoved, line, step)
        if along == p == self._momenta[line]:
            weights, constant = [(line, self._one)], self._masses[line]
        else:
            weights, constant = self.in_lines(p, along)
        terms = [(raised, constant), *((shifted(raised, m, -1), w) for m, w in weights)]
        return [Term(line, shift, w * rate * multiple) for shift, w in terms if w]

    def growing_term(self, line: int, rate: Entry) -> Term[Entry]:
        """The change of a line whose squared mass grows."""
        multiple, step = variation().growing
        return Term(line, shifted(self._unmoved, line, step), rate * multiple)

    def stretching_term(self, rate: Entry | Number) -> Term[Entry]:
        """The change of the measure of a loop whose momentum grows."""
        return Term(None, self._unmoved, self._d * rate * variation().stretching)

    def by_parts_terms(self, loop: int, vector: int) -> list[Term[Entry]]:
        along = unit(len(self._momenta[0]), vector)
        found = [self.stretching_term(1)] if loop == vector else []
        for line, p in enumerate(self._momenta):
            if p[loop]:
                found += self.moving_terms(line, along, p[loop])
        # A form is a sum of squares, and its row for the loop is the sum of their p[loop] p.
        for line, form in self._forms:
            found += self._moving_terms(line, form[loop], along, 1)
        return found

    def fraction_terms(self, line: int) -> list[Term[Entry]]:
        """A line that is not independent, less the same in the others: partial fractions."""
        weights, constant = self.in_lines(self._momenta[line], self._momenta[line])
        lowered = [(line, self._one * -1), *weights]
        found = [Term(None, shifted(self._unmoved, m, -1), w) for m, w in lowered]
        return [*found, Term(None, self._unmoved, constant - self._masses[line])]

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
        values = [offset + index for offset, index in zip(self._offsets, seed, strict=True)]
        for line, shift, weight in self._terms(loop, vector):
            if line is None:
                yield seed, weight
            elif values[line]:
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
                weights, constant = self.in_lines(p, p)
                numerators += [(weights, constant - self._masses[n])] * -seed[n]
        terms = [(tuple(indices), self._one * -1)]
        for weights, constant in numerators:
            lowered = [(shifted(x, m, -1), c * w) for x, c in terms for m, w in weights]
            terms = [*lowered, *((x, c * constant) for x, c in terms)]
        yield seed, self._one
        yield from terms
