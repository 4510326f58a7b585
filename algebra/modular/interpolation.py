"""Polynomials in several variables modulo a small prime, as dense arrays of coefficients.

The first axis of an array runs over the polynomials, and each further one over the powers of a
variable. A *staircase* is a set of powers that holds, with each, all lower ones. A polynomial whose
terms lie in one follows from its values at the points of the grid with the same numbers: Newton's
divided differences along each axis need no other point (Werner, Math. Comp. 35 (1980) 1205).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import nmod_poly

from smallq.algebra.modular.arrays import Flags
from smallq.algebra.modular.residues import Residues, inverses, product, vandermonde


class Axis:
    """An axis has some nodes, and the matrices between values there and coefficients.

    Each matrix is multiplied from the right. That for fewer nodes is its upper left corner.
    """

    def __init__(self, nodes: Residues, prime: int) -> None:
        self.nodes, self.prime, self._powers = nodes, prime, vandermonde(nodes, 1, prime)

    def to_values(self, powers: int, count: int) -> Residues:
        """Return so many powers of so many nodes."""
        if len(self._powers) < powers:
            self._powers = vandermonde(self.nodes, powers, self.prime)
        return self._powers[:powers, :count]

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


def staircase(is_held: Flags) -> Flags:
    """Return the least staircase around some powers."""
    for axis in range(is_held.ndim):
        is_held = np.flip(np.logical_or.accumulate(np.flip(is_held, axis), axis), axis)
    return is_held


def union(staircases: Sequence[Flags]) -> Flags:
    found = np.zeros(np.max([x.shape for x in staircases], axis=0), np.bool_)
    for flags in staircases:
        found[tuple(map(slice, flags.shape))] |= flags
    return found


def on_grid(polynomials: Residues, axes: Sequence[Axis], shape: Sequence[int]) -> Residues:
    """Return the values at the points of a box with this shape."""
    for n, (axis, count) in enumerate(zip(axes, shape, strict=False), 1):
        matrix = axis.to_values(polynomials.shape[n], count)
        polynomials = _along(polynomials, n, matrix, axis.prime)
    return polynomials


def interpolated(values: Residues, axes: Sequence[Axis], stairs: Flags) -> Residues:
    """Return the polynomials that have terms only in a staircase, from their values there."""
    pairs = list(enumerate(zip(axes, stairs.shape, strict=False), 1))
    for n, (axis, count) in pairs:
        values = _along(values, n, axis.to_differences[:count, :count], axis.prime)
    values = values * stairs.reshape(*stairs.shape, *[1] * (values.ndim - 1 - stairs.ndim))
    for n, (axis, count) in pairs:
        values = _along(values, n, axis.from_differences[:count, :count], axis.prime)
    return values


def _along(array: Residues, axis: int, matrix: Residues, prime: int) -> Residues:
    moved = array.swapaxes(axis, -1)
    found = product(moved.reshape(-1, len(matrix)), matrix, prime)
    return found.reshape(*moved.shape[:-1], -1).swapaxes(axis, -1)
