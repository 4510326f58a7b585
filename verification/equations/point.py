"""The integrals of a curve at one random point, modulo a prime that no derivation uses.

Identities and derivatives are written out here from their definitions.
"""

import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from math import prod

from flint import fmpq, fmpq_mpoly, nmod, nmod_mat

from smallq.algebra.formula import IMAGINARY
from smallq.families.curve import Curve
from smallq.reduction.elimination.certificate import (
    CurveIdentity,
    DependentLine,
    Motion,
    Relabelling,
)

PRIME = 2**63 - 259
Indices = tuple[int, ...]
Terms = Iterator[tuple[Indices, nmod]]
_Vector = tuple[nmod, ...]
_ZERO, _ONE = nmod(0, PRIME), nmod(1, PRIME)
_I = (-_ONE).sqrt()


def residue_of(value: fmpq) -> nmod:
    return nmod(value.p, PRIME) / nmod(value.q, PRIME)


def _matrix(rows: Sequence[Sequence[nmod]]) -> nmod_mat:
    return nmod_mat([[*map(int, row)] for row in rows], PRIME)


def _changed(indices: Indices, line: int | None, step: int) -> Indices:
    return (
        indices if line is None else (*indices[:line], indices[line] + step, *indices[line + 1 :])
    )


class CurveAtPoint:
    def __init__(self, curve: Curve, seed: int) -> None:
        self._curve, self._random = curve, random.Random(f"equation {seed}")
        self.t, self.d = self.drawn(2)
        named = {"t": self.t, "d": self.d, IMAGINARY: _I}
        self._values = [named.get(x) or self.drawn(1)[0] for x in curve.ring.generators]
        self._momenta = [tuple(map(residue_of, p)) for p in curve.momenta]
        self._masses = [*map(self.value, curve.masses)]
        self._gram = [[*map(self.value, row)] for row in curve.gram]
        self._offsets = [
            residue_of(x.offset.whole) + residue_of(x.offset.slope) * self.d if x.offset else _ZERO
            for x in curve.lines
        ]
        self._size = len(curve.momenta[0])
        self._loops = self._size - len(curve.gram)
        # Each line is the sum of G_ij p_i.p_j less its mass. For a square, G_ij = p[i] p[j].
        self._forms = [[tuple(a * b for b in p) for a in p] for p in self._momenta]
        for line, given in enumerate(curve.lines):
            if given.form:
                self._forms[line] = [tuple(map(residue_of, row)) for row in given.form]
        self._basis: list[int] = []
        for line in range(len(self._momenta)):
            if self._squares([*self._basis, line]).rank() > len(self._basis):
                self._basis.append(line)
        self._to_lines = self._squares(self._basis).inv()
        self._product = cache(self._row_times_momentum)
        self.is_zero = cache(self._is_zero)

    def drawn(self, count: int) -> list[nmod]:
        return [nmod(self._random.randrange(PRIME), PRIME) for _ in range(count)]

    def value(self, polynomial: fmpq_mpoly) -> nmod:
        """Return the value of a polynomial in the ring of the curve."""
        total = _ZERO
        for powers, coefficient in polynomial.terms():
            factors = (x ** int(n) for x, n in zip(self._values, powers, strict=False))
            total += prod(factors, start=residue_of(coefficient))
        return total

    def _loop_products(self, p: _Vector, q: _Vector) -> list[nmod]:
        pairs = combinations_with_replacement(range(self._size), 2)
        return [
            p[i] * q[i] if i == j else p[i] * q[j] + p[j] * q[i]
            for i, j in pairs
            if i < self._loops
        ]

    def _leg_product(self, p: _Vector, q: _Vector) -> nmod:
        legs, first = range(len(self._gram)), self._loops
        terms = (p[first + a] * q[first + b] * self._gram[a][b] for a, b in product(legs, legs))
        return sum(terms, _ZERO)

    def _squares(self, lines: Sequence[int]) -> nmod_mat:
        pairs = [*combinations_with_replacement(range(self._size), 2)]
        rows = (
            [self._forms[n][i][j] * (1 if i == j else 2) for i, j in pairs if i < self._loops]
            for n in lines
        )
        return _matrix([*rows])

    def _in_lines(self, p: _Vector, q: _Vector) -> dict[int | None, nmod]:
        """Return p.q as multiples of the first independent lines, and of None, which is 1."""
        weights = (_matrix([self._loop_products(p, q)]) * self._to_lines).entries()
        found: dict[int | None, nmod] = {None: self._leg_product(p, q)}
        for line, weight in zip(self._basis, weights, strict=True):
            momentum = self._momenta[line]
            found[line] = weight
            found[None] += weight * (self._masses[line] - self._leg_product(momentum, momentum))
        return {line: weight for line, weight in found.items() if weight}

    def _row_times_momentum(self, line: int, row: int, momentum: int) -> dict[int | None, nmod]:
        unit = tuple(_ONE if n == momentum else _ZERO for n in range(self._size))
        return self._in_lines(self._forms[line][row], unit)

    def _varied(self, indices: Indices, moved: int, along: int) -> Terms:
        """Return the change of an integrand if one momentum gains another."""
        for n, index in enumerate(indices):
            if (power := index + self._offsets[n]) and (products := self._product(n, moved, along)):
                raised = _changed(indices, n, 1)
                for line, weight in products.items():
                    yield _changed(raised, line, -1), -2 * power * weight

    def has_lines_for(self, identity: CurveIdentity) -> bool:
        """Tell whether an identity fits the family.

        One from a file may be anything, such as a derivative in a leg.
        """
        lines = range(len(self._momenta))
        if isinstance(identity, Relabelling):
            fits = {*identity.places, *identity.places.values()} <= set(lines)
        elif isinstance(identity, DependentLine):
            fits = identity.line in lines
        else:
            fits = identity.loop in range(self._loops) and identity.vector in range(self._size)
        fits &= len(identity.seed) == len(lines)
        numerators = (n for n, x in enumerate(self._curve.lines) if x.form and x.is_numerator)
        return fits and all(identity.seed[n] <= 0 for n in numerators)

    def denominators(self, indices: Indices) -> tuple[int, ...]:
        return tuple(n for n, index in enumerate(indices) if index > 0 or self._offsets[n])

    def by_parts(self, indices: Indices, loop: int, vector: int) -> Terms:
        """Return d/dk . (v f) = (d/dk . v) f + v . df/dk."""
        if loop == vector:
            yield indices, self.d
        yield from self._varied(indices, loop, vector)

    def partial_fractions(self, indices: Indices, line: int) -> Terms:
        yield _changed(indices, line, -1), -_ONE
        yield indices, -self._masses[line]
        for row in range(self._size):
            for other, weight in self._product(line, row, row).items():
                yield _changed(indices, other, -1), weight

    def other_spellings(self, indices: Indices) -> Iterator[Terms]:
        """Return the partial fractions by which two ways to write a derivative of the integral may
        differ.

        With two masses on one momentum, k^2 can be written in either line.
        """
        lines = range(len(self._momenta))
        for raised, dependent in product(lines, lines):
            if indices[raised] + self._offsets[raised] and dependent not in self._basis:
                yield self.partial_fractions(_changed(indices, raised, 1), dependent)

    def velocities(self, motion: Motion) -> list[list[nmod]]:
        """Return a matrix whose row i has the derivative of momentum i in all momenta."""
        divisor, rate = 2 * self.value(motion.divisor), self.value(motion.rate)
        rows = [[_ZERO] * self._size for _ in range(self._size)]
        for n, row in enumerate(rows):
            row[n] = rate / divisor
        for (a, b), entry in motion.shear.items():
            rows[self._loops + a][self._loops + b] += self.value(entry) / divisor
        return rows

    def follows_the_invariants(self, velocities: list[list[nmod]], variable: int) -> bool:
        legs = range(len(self._gram))
        rates = [row[self._loops :] for row in velocities[self._loops :]]
        return all(
            sum(
                (rates[a][c] * self._gram[c][b] + rates[b][c] * self._gram[a][c] for c in legs),
                _ZERO,
            )
            == self.value(self._curve.gram[a][b].derivative(variable))
            for a, b in product(legs, legs)
        )

    def derivative(self, indices: Indices, velocities: list[list[nmod]], variable: int) -> Terms:
        """Return it by the chain rule: the measure, the masses and the momenta all change."""
        for loop in range(self._loops):
            yield indices, self.d * velocities[loop][loop]
        for n, mass in enumerate(self._curve.masses):
            power = indices[n] + self._offsets[n]
            yield _changed(indices, n, 1), power * self.value(mass.derivative(variable))
        for moved, along in product(range(self._size), repeat=2):
            if rate := velocities[moved][along]:
                yield from ((x, rate * w) for x, w in self._varied(indices, moved, along))

    def _symanzik(self, parameters: dict[int, nmod]) -> nmod:
        """Return U + F, where F holds the masses."""
        loops, pairs = range(self._loops), parameters.items()

        def minor(rows: Sequence[int], columns: Sequence[int]) -> nmod:
            def entry(i: int, j: int) -> nmod:
                return sum((z * self._forms[n][i][j] for n, z in pairs), _ZERO)

            return _matrix([[entry(i, j) for j in columns] for i in rows]).det()

        total = minor(loops, loops) * sum((z * self._masses[n] for n, z in pairs), _ONE)
        for a, b in product(range(len(self._gram)), repeat=2):
            total -= self._gram[a][b] * minor([*loops, self._loops + a], [*loops, self._loops + b])
        return total

    def is_symmetry(self, indices: Indices, places: dict[int, int]) -> bool:
        """Tell whether two integrals are equal.

        Without numerators, an integral depends only on its powers, its cut, its i0 and U + F.
        """
        lines = list(self.denominators(indices))
        if min(indices) < 0 or sorted(places) != lines or len(set(places.values())) < len(lines):
            return False
        kinds = [(x.is_cut, x.is_conjugate, x.offset) for x in self._curve.lines]
        if any(kinds[line] != kinds[place] for line, place in places.items()):
            return False
        parameters = dict(zip(lines, self.drawn(len(lines)), strict=True))
        images = {places[n]: z for n, z in parameters.items()}
        return self._symanzik(parameters) == self._symanzik(images)

    def _is_zero(self, lines: tuple[int, ...]) -> bool:
        cut = {n for n, line in enumerate(self._curve.lines) if line.is_cut}
        return not cut <= set(lines) or self._has_scaling(lines)

    def _has_scaling(self, lines: tuple[int, ...]) -> bool:
        """Tell whether G = U + F is a combination of the z dG/dz (Lee, arXiv:1310.1145)."""
        rows = []
        for _ in range(len(lines) + 1):
            z = dict(zip(lines, self.drawn(len(lines)), strict=True))
            # G is at most quadratic in each z, so the central difference is exact.
            slopes = (self._symanzik(z | {n: 2 * z[n]}) - self._symanzik(z | {n: _ZERO}) for n in z)
            rows.append([self._symanzik(z), *slopes])
        if not prod((row[0] for row in rows), start=_ONE):
            return True
        return bool(_matrix(rows).rank() == _matrix([row[1:] for row in rows]).rank())
