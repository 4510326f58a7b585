"""Polynomials in several variables modulo a small prime, from their values on a grid.

An array has a row for each polynomial. A *staircase* is a set of powers that holds, with each, all
lower ones. A polynomial whose terms lie in one follows from its values at the points of the grid
with the same numbers: Newton's divided differences along each axis need no other point (Werner,
Math. Comp. 35 (1980) 1205).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import nmod_poly

from smallq.algebra.modular.arrays import Integers
from smallq.algebra.modular.residues import (
    Residues,
    inverses,
    product,
    reduce_in_place,
    vandermonde,
)

_KEY_MULTIPLE = 0x2545F4914F6CDD1D


class Axis:
    """An axis has some nodes, and the matrices between values there and coefficients.

    Each matrix is multiplied from the right. That for fewer nodes is its upper left corner.
    """

    def __init__(self, nodes: Residues, prime: int) -> None:
        self.nodes, self.prime = nodes, prime

    def interpolated(self, values: Residues) -> Residues:
        """Return the coefficients of polynomials in one variable, from their values."""
        corner = slice(values.shape[1]), slice(values.shape[1])
        differences = product(values, self.to_differences[corner], self.prime)
        return product(differences, self.from_differences[corner], self.prime)

    @cached_property
    def to_differences(self) -> Residues:
        """The k-th difference is the sum over i <= k of f_i over the other x_i - x_j, j <= k."""
        prime, count = self.prime, len(self.nodes)
        gaps = (self.nodes[:, None] + prime - self.nodes) % prime + np.eye(count, dtype=np.uint64)
        for k in range(1, count):
            gaps[:, k] = gaps[:, k] * gaps[:, k - 1] % prime
        return np.triu(inverses(gaps, prime))

    @cached_property
    def from_differences(self) -> Residues:
        """Row k has the coefficients of (x - x_0) ... (x - x_(k-1))."""
        prime, count = self.prime, len(self.nodes)
        rows = np.eye(count, dtype=np.uint64)
        for k in range(1, count):
            rows[k, :k] = rows[k - 1, :k] * (prime - self.nodes[k - 1])
            rows[k, 1:k] += rows[k - 1, : k - 1]
            rows[k] %= prime
        return rows

    def vanishing(self, count: int) -> nmod_poly:
        """Return the polynomial that is zero at so many nodes."""
        found = nmod_poly(self.from_differences[count - 1, :count].tolist(), self.prime)
        return found * nmod_poly([-int(self.nodes[count - 1]), 1], self.prime)


class Staircase:
    """A staircase lists its points, with a row for each axis, in the order of tuples."""

    def __init__(self, points: Integers) -> None:
        self.points, self.shape = points, tuple((points.max(axis=1, initial=0) + 1).tolist())

    def __len__(self) -> int:
        return int(self.points.shape[1])

    @staticmethod
    def within(degrees: Sequence[int], total: int | None = None) -> "Staircase":
        """Return a box, in which all axes but the last may have a limit on their total degree."""
        points = np.zeros((0, 1), np.int64)
        for axis, degree in enumerate(degrees):
            lengths = np.full(points.shape[1], degree + 1)
            if total is not None and axis < len(degrees) - 1:
                lengths = np.minimum(lengths, total + 1 - points.sum(axis=0))
            points = _with_axis(points, axis, lengths)
        return Staircase(points)

    @staticmethod
    def around(points: Integers) -> "Staircase":
        """Return the least staircase that holds some points, and the origin."""
        points = np.hstack([points, np.zeros((len(points), 1), np.int64)])
        for axis in range(len(points)):
            others = np.delete(points, axis, axis=0)
            _, first, lines = np.unique(keys_of(others), return_index=True, return_inverse=True)
            lengths = np.zeros(len(first), np.int64)
            np.maximum.at(lengths, lines, points[axis] + 1)
            points = _with_axis(others[:, first], axis, lengths)
        return Staircase(points[:, np.lexsort(points[::-1])])

    @staticmethod
    def union(staircases: Sequence["Staircase"]) -> "Staircase":
        points = np.hstack([x.points for x in staircases])
        points = points[:, np.unique(keys_of(points), return_index=True)[1]]
        return Staircase(points[:, np.lexsort(points[::-1])])

    @cached_property
    def _places(self) -> list[tuple[int, Integers]]:
        """For each axis, this has the count of lines along it, and each point's place on them."""
        found = []
        for axis, length in enumerate(self.shape):
            keys = keys_of(np.delete(self.points, axis, axis=0))
            distinct, lines = np.unique(keys, return_inverse=True)
            found.append((len(distinct), lines * length + self.points[axis]))
        return found

    def interpolated(self, values: Residues, axes: Sequence[Axis]) -> Residues:
        """Return the coefficients of polynomials with these terms, from their values here."""
        steps = [(n, x.to_differences) for n, x in enumerate(axes)]
        for n, matrix in (*steps, *((n, x.from_differences) for n, x in enumerate(axes))):
            values = self._along(values, n, matrix, axes[n].prime)
        return values

    def _along(self, array: Residues, axis: int, matrix: Residues, prime: int) -> Residues:
        """Multiply each line along an axis by the corner of a triangular matrix."""
        (count, places), length = self._places[axis], self.shape[axis]
        if length == 1:
            return array
        lines = np.zeros((len(array), count * length), np.uint64)
        lines[:, places] = array
        found = product(lines.reshape(-1, length), matrix[:length, :length], prime)
        return found.reshape(len(array), -1)[:, places]


def keys_of(points: Integers) -> Integers:
    """Return a number for each point. It wraps around, but two are hardly ever the same."""
    keys = np.zeros(points.shape[1], np.int64)
    for coordinates in points:
        keys = keys * _KEY_MULTIPLE + coordinates
    return keys


def monomials_at(powers: Integers, points: Residues, prime: int) -> Residues:
    """Return a row of values for each monomial. Both arrays have a row for each axis."""
    found = np.ones((powers.shape[1], points.shape[1]), np.uint64)
    for exponents, coordinates in zip(powers, points, strict=False):
        table = vandermonde(coordinates, int(exponents.max(initial=0)) + 1, prime)
        found = reduce_in_place(found * table[exponents], prime)
    return found


def _with_axis(points: Integers, axis: int, lengths: Integers) -> Integers:
    """Put a line of each length at each point, along a new axis."""
    steps = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return np.insert(np.repeat(points, lengths, axis=1), axis, steps, axis=0)
