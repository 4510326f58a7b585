"""The identities of a curve, and the derivative of its integrals along it.

Let the legs move as dq_a/dt = sum of B_ab q_b. Their Gram matrix G has the right derivative if
B G + G B^T = dG/dt. The loop momenta may grow at any rate r, as they are integrated over. With
C = B - r, the momentum p of each line moves along r p + C p. The derivative is the sum of what the
rules of `variation` give for that, for each changing mass, and for the measure of each loop.

If all invariants grow at one rate, r is chosen so that C is zero, and no numerators arise.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from operator import add
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly

from smallq.algebra.modular.arrays import Integers, Points
from smallq.algebra.modular.points import PRIME, residue
from smallq.algebra.ring import common_factor
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices
from smallq.families.linear import unit
from smallq.reduction.elimination.certificate import DependentLine, Motion
from smallq.reduction.identities import ByParts, Identities, ShiftTerm, by_parts_at


class Derivative(NamedTuple):
    """The derivative t d/dt of an integral is these terms at its indices, over the divisor."""

    divisor: fmpq_mpoly
    terms: list[ShiftTerm[fmpq_mpoly]]


class Templates(NamedTuple):
    """These are the identities of a family as arrays, modulo the large prime.

    Identity n has the terms from starts[n] to starts[n + 1]. Each has a row of `shifts`, and one of
    `weights`: the multiple of the index of each line in its weight, and last a constant.
    """

    starts: Integers
    shifts: Points
    weights: Integers


class Relations:
    """The relations of a family are lists of terms, which `at_seed` writes out for
    given indices. With a `dimension`, that number stands for d in them.
    """

    def __init__(self, curve: Curve, dimension: fmpq | None = None) -> None:
        self.curve = curve
        d = curve.ring["d"] if dimension is None else curve.ring.constant(dimension)
        self.rows = Identities(curve, d)
        self._offsets = [x.offset and d * x.offset.slope + x.offset.whole for x in curve.lines]

    def _with_offsets(self, terms: Iterable[ShiftTerm[fmpq_mpoly]]) -> list[ShiftTerm[fmpq_mpoly]]:
        """A term that has the index of a line as its factor comes once more with its offset."""
        found = list(terms)
        held = ((x, self._offsets[x.line]) for x in found if x.line is not None)
        return [
            *found,
            *(ShiftTerm(None, x.shift, x.weight * offset) for x, offset in held if offset),
        ]

    @cached_property
    def kinds(self) -> list[DependentLine | ByParts]:
        """These are the identities, with no seed."""
        curve = self.curve
        return [
            *(DependentLine((), n) for n in curve.denominators if n not in curve.independent),
            *by_parts_at((), curve),
        ]

    @cached_property
    def identities(self) -> list[list[ShiftTerm[fmpq_mpoly]]]:
        """These are the terms of each of them, which add up to zero at every seed."""
        return [
            self._with_offsets(self.rows.by_parts_terms(kind.loop, kind.vector))
            if isinstance(kind, ByParts)
            else self.rows.fraction_terms(kind.line)
            for kind in self.kinds
        ]

    @cached_property
    def _merged(self) -> list[dict[Indices, list[ShiftTerm[fmpq_mpoly]]]]:
        """These are the terms of each identity, by their shifts."""
        found: list[dict[Indices, list[ShiftTerm[fmpq_mpoly]]]] = [{} for _ in self.kinds]
        for by_shift, terms in zip(found, self.identities, strict=True):
            for term in terms:
                by_shift.setdefault(term.shift, []).append(term)
        return found

    @cached_property
    def _alike(self) -> list[list[ShiftTerm[fmpq_mpoly]]]:
        return [terms for by_shift in self._merged for terms in by_shift.values()]

    @cached_property
    def templates(self) -> Templates:
        weights = np.zeros((len(self._alike), len(self.curve.lines) + 1), np.int64)
        for row, terms in zip(weights, self._alike, strict=True):
            for line, _, weight in terms:
                place = -1 if line is None else line
                row[place] = (row[place] + residue(weight)) % PRIME
        shifts = np.array([terms[0].shift for terms in self._alike], np.int16)
        return Templates(np.cumsum([0, *map(len, self._merged)]), shifts, weights)

    def weight(self, term: int, seed: Indices) -> fmpq_mpoly:
        """Return the exact weight of a term of the templates, at a seed."""
        (weight,) = at_seed(self._alike[term], seed).values()
        return weight

    @cached_property
    def motion(self) -> Motion:
        return motion_in(self.curve, 0)

    @cached_property
    def derivative(self) -> Derivative:
        motion = self.motion
        t = self.curve.ring["t"]
        terms = [x._replace(weight=x.weight * t) for x in self.changes(motion)]
        common = common_factor([motion.divisor, *(term.weight for term in terms)])
        common *= motion.divisor.leading_coefficient()
        terms = [term._replace(weight=term.weight / common) for term in terms]
        return Derivative(motion.divisor / common, terms)

    def derivative_of(self, indices: Indices) -> Combination:
        """Return the derivative of an integral, without its divisor."""
        return at_seed(self.derivative.terms, indices)

    def changes(self, motion: Motion) -> list[ShiftTerm[fmpq_mpoly]]:
        """Return the terms of the derivative in the variable of a motion, times its divisor."""
        terms = (
            x._replace(weight=simplified(x.weight))
            for x in self._with_offsets(self._changes(motion))
        )
        return [x for x in terms if x.weight]

    def _changes(self, motion: Motion) -> Iterator[ShiftTerm[fmpq_mpoly]]:
        curve, rows = self.curve, self.rows
        yield rows.stretching_term(motion.rate * curve.loops / 2)
        for line, (p, mass) in enumerate(zip(curve.momenta, curve.masses, strict=True)):
            yield rows.growing_term(line, motion.divisor * mass.derivative(motion.variable))
            if not (form := curve.lines[line].form):
                yield from rows.moving_terms(line, p, motion.rate / 2)
            for i, row in enumerate(form):
                yield from rows.terms_of_square(line, row, unit(len(p), i), motion.rate / 2)
            for (a, b), entry in motion.shear.items():
                # A form is a sum of squares, and its row for a leg is the sum of their p[a] p.
                leg, i = unit(len(p), curve.loops + b), curve.loops + a
                held, multiple = (form[i], 1) if form else (p, p[i])
                yield from rows.terms_of_square(line, held, leg, entry * multiple / 2)


def at_seed(terms: list[ShiftTerm[fmpq_mpoly]], seed: Indices) -> Combination:
    found: Combination = {}
    for line, shift, weight in terms:
        if multiple := 1 if line is None else seed[line]:
            indices = tuple(map(add, seed, shift))
            found[indices] = found.get(indices, 0) + weight * multiple
    return found


def motion_in(curve: Curve, variable: int) -> Motion:
    """Return how the momenta move if the generator in this place grows."""
    ring, gram, legs = curve.ring, curve.gram, range(len(curve.gram))
    first = next((x for row in gram for x in row if x), ring.one)
    turns = (
        x.derivative(variable) * first - x * first.derivative(variable) for row in gram for x in row
    )
    if not any(map(simplified, turns)):
        return Motion(first, first.derivative(variable), {}, variable)
    # All legs are combinations q = P q_S of some whose Gram matrix G_S can be inverted. Then
    # 2 B = (2 dG/dt - P dG_S/dt)/G_S, in the columns S.
    choices = (x for size in range(len(legs), 0, -1) for x in combinations(legs, size))
    blocks = ((x, [[gram[a][b] for b in x] for a in x]) for x in choices)
    basis, block = next(pair for pair in blocks if simplified(ring.determinant(pair[1])))
    determinant, places = ring.determinant(block), range(len(basis))
    adjugate = [[ring.cofactor(block, i, j) for i in places] for j in places]
    block_rates = [[x.derivative(variable) for x in row] for row in block]

    def times(row: Sequence[fmpq_mpoly], matrix: list[list[fmpq_mpoly]]) -> list[fmpq_mpoly]:
        return [ring.sum(row[i] * matrix[i][j] for i in places) for j in places]

    shear: dict[tuple[int, int], fmpq_mpoly] = {}
    for a in legs:
        products = [gram[a][b] for b in basis]
        carried = times(times(products, adjugate), block_rates)
        row = [2 * determinant * products[j].derivative(variable) - carried[j] for j in places]
        shear |= {(a, b): entry for b, entry in zip(basis, times(row, adjugate), strict=True)}
    return Motion(determinant**2, ring.zero, shear, variable)
