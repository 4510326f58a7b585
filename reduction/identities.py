"""The linear relations among the integrals of a family, as rows of coefficients.

Integration by parts says that the integral of d/dk_i . (k_j f) is zero. That is the change of f and
of the measure as k_i moves along k_j, which the rules of `variation` give line by line. Each p.k_j
in them is a sum of w_m (D_m + x_m) over the lines D_m = p_m^2 - x_m. At one loop this gives
(d - 2a) T(a) - 2a x T(a + 1). A family with legs has those too in place of k_j, and their products
in the constant.

A change of the loop momenta with determinant 1 or -1 gives a relation too, if it takes the lines
of an integral to lines, and keeps the invariants. Its numerators are then multiplied out.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import Generic, NamedTuple

from flint import fmpq_mat

from smallq.algebra.ring import Number
from smallq.families.family import Family, Indices, shifted
from smallq.families.linear import Vector, unit
from smallq.families.lines import Mass
from smallq.reduction.numerators import Entry, product_in_lines
from smallq.reduction.symbolic_rules import cancellation, variation


class ByParts(NamedTuple):
    """This identity is d/dk_loop . (k_vector f), where f is the bubble `seed`."""

    seed: Indices
    loop: int
    vector: int


class Change(NamedTuple):
    """This is the bubble `seed`, less the same with `images` in place of its momenta."""

    seed: Indices
    images: tuple[Vector, ...]


Identity = ByParts | Change
_InLines = tuple[list[tuple[int, Entry]], Entry]


def by_parts_at(seed: Indices, family: Family[Mass]) -> list[ByParts]:
    pairs = product(range(family.loops), range(len(family.momenta[0])))
    return [ByParts(seed, loop, vector) for loop, vector in pairs]


class ShiftTerm(NamedTuple, Generic[Entry]):
    """This is the seed with a shift, times the weight and times the index of `line` if there is
    one.
    """

    line: int | None
    shift: Indices
    weight: Entry


class Identities(Generic[Entry]):
    """This writes the identities of a family at the value `d`.

    The index of a line counts as itself plus its entry in `symbols`.
    """

    def __init__(self, family: Family[Entry], d: Entry, symbols: Sequence[Entry] = ()) -> None:
        self._family, self._d, self._symbols = family, d, symbols
        self._momenta, self._masses = family.momenta, family.masses
        self._one, self._unmoved = d * 0 + 1, (0,) * len(family.lines)
        self._terms, self._line_after = cache(self.by_parts_terms), cache(self._new_line_after)

    def moving_terms(
        self, line: int, along: Vector, rate: Entry | Number
    ) -> list[ShiftTerm[Entry]]:
        """Return the change of a line whose momentum moves along a vector."""
        return self.terms_of_square(line, self._momenta[line], along, rate)

    def terms_of_square(
        self, line: int, p: Vector, along: Vector, rate: Entry | Number
    ) -> list[ShiftTerm[Entry]]:
        """Return the change of a line that holds the square of p, if that moves along a vector."""
        multiple, step = variation().moving
        raised = shifted(self._unmoved, line, step)
        if along == p == self._momenta[line]:
            rule = cancellation()
            weights, constant = [(line, self._one * rule.line)], self._masses[line] * rule.mass
        else:
            weights, constant = product_in_lines(self._family, p, along)
        terms = [(raised, constant), *((shifted(raised, m, -1), w) for m, w in weights)]
        return [ShiftTerm(line, shift, w * rate * multiple) for shift, w in terms if w]

    def growing_term(self, line: int, rate: Entry) -> ShiftTerm[Entry]:
        """Return the change of a line whose squared mass grows."""
        multiple, step = variation().growing
        return ShiftTerm(line, shifted(self._unmoved, line, step), rate * multiple)

    def stretching_term(self, rate: Entry | Number) -> ShiftTerm[Entry]:
        """Return the change of the measure of a loop whose momentum grows."""
        return ShiftTerm(None, self._unmoved, self._d * rate * variation().stretching)

    def by_parts_terms(self, loop: int, vector: int) -> list[ShiftTerm[Entry]]:
        along = unit(len(self._momenta[0]), vector)
        found = [self.stretching_term(1)] if loop == vector else []
        for line, p in enumerate(self._momenta):
            if p[loop]:
                found += self.moving_terms(line, along, p[loop])
        # A form is a sum of squares, and its row for the loop is the sum of their p[loop] p.
        for number, held in enumerate(self._family.lines):
            if held.form:
                found += self.terms_of_square(number, held.form[loop], along, 1)
        return found

    def fraction_terms(self, line: int) -> list[ShiftTerm[Entry]]:
        """Return a line that is not independent, less the same in the others: partial fractions."""
        p, form = self._momenta[line], self._family.lines[line].form
        pairs = [(p, p), *((row, unit(len(p), n)) for n, row in enumerate(form))]
        parts = [product_in_lines(self._family, *pair) for pair in pairs]
        constant = sum((x for _, x in parts[1:]), parts[0][1])
        lowered = [(line, self._one * -1), *(pair for weights, _ in parts for pair in weights)]
        found = [ShiftTerm(None, shifted(self._unmoved, m, -1), w) for m, w in lowered]
        return [*found, ShiftTerm(None, self._unmoved, constant - self._masses[line])]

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
        values = [offset + index for offset, index in zip(self._symbols, seed, strict=True)]
        for line, shift, weight in self._terms(loop, vector):
            if line is None:
                yield seed, weight
            elif values[line]:
                yield tuple(map(int.__add__, seed, shift)), weight * values[line]

    def _new_line_after(self, images: tuple[Vector, ...], number: int) -> _InLines[Entry]:
        """Return a line with other momenta, as multiples of the lines and a constant."""
        change, line = fmpq_mat([*map(list, images)]), self._family.lines[number]
        form = change.transpose() * fmpq_mat([*map(list, line.whole_form)]) * change
        rows = enumerate(map(tuple, form.tolist()))
        parts = [product_in_lines(self._family, row, unit(len(row), n)) for n, row in rows]
        weights: dict[int, Entry] = {}
        for m, weight in (pair for pairs, _ in parts for pair in pairs):
            weights[m] = weights[m] + weight if m in weights else weight
        constant = sum((x for _, x in parts), self._masses[number] * -1)
        return [(m, weight) for m, weight in weights.items() if weight], constant

    def place_after(self, images: tuple[Vector, ...], number: int) -> int | None:
        """Return the line that a line becomes with other momenta, if it is one."""
        weights, constant = self._line_after(images, number)
        is_line = len(weights) == 1 and not (constant or weights[0][1] - self._one)
        return weights[0][0] if is_line else None

    def _change(self, identity: Change) -> Iterator[tuple[Indices, Entry]]:
        seed, images = identity
        indices, numerators = [0] * len(seed), []
        for n, index in enumerate(seed):
            if index > 0:
                indices[self._line_after(images, n)[0][0][0]] = index
            elif index < 0:
                numerators += [self._line_after(images, n)] * -index
        terms = [(tuple(indices), self._one * -1)]
        for weights, constant in numerators:
            lowered = [(shifted(x, m, -1), c * w) for x, c in terms for m, w in weights]
            terms = [*lowered, *((x, c * constant) for x, c in terms)]
        yield seed, self._one
        yield from terms
