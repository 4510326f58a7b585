"""The values of a program on a grid of points modulo one prime. No point is computed twice.

A point is given by the number of its node on each axis. The nodes lie at even steps, and both the
first one and the step are random. Modulo a small prime a long program divides by zero at a few
points, and then one of their nodes is replaced.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smallq.algebra.context import TaskControl, Threads
from smallq.algebra.modular.arrays import Flags, Integers
from smallq.algebra.modular.interpolation import Axis, keys_of
from smallq.algebra.modular.points import imaginary_unit
from smallq.algebra.modular.program import Program
from smallq.algebra.modular.residues import Residues, ShortResidues, reduce_in_place
from smallq.algebra.modular.tables import LANES

# In the time of one operation, a program does so many products, and arrays take so many values.
_PRODUCTS_AN_OPERATION, _VALUES_AN_OPERATION = 1000, 10
_OPERATIONS_A_PRIME, _OPERATIONS_A_PIECE, _BYTES_A_VALUE = 5000, 10**6, 5
_NODE_BITS, _MOST_REPLACED = 15, 1000
DIAGONAL = 2 ** (_NODE_BITS - 1)
"""From this number on, no node is replaced. So equal numbers on several axes give a line."""


class NodeReplacedError(Exception):
    """The grid has changed, so whatever was found on it must be found again."""


class Functions(NamedTuple):
    """These are the outputs of a program, as functions of the generators in the places `axes`.

    If the generator in the place `imaginary` is the imaginary unit, each output gives two
    functions: its real and its imaginary part. They follow from the two values of that unit modulo
    a prime.
    """

    program: Program
    axes: Sequence[int]
    imaginary: int | None

    @property
    def copies(self) -> int:
        """Each output gives this many functions."""
        return 1 if self.imaginary is None else 2

    def cost(self, points: int) -> int:
        """Return the operations for so many points, with their interpolation."""
        outputs = len(self.program.outputs)
        at_each = self.program.size / _PRODUCTS_AN_OPERATION + outputs / _VALUES_AN_OPERATION
        return round(points * self.copies * at_each) + _OPERATIONS_A_PRIME

    def bytes(self, points: int) -> int:
        return points * self.copies * len(self.program.outputs) * _BYTES_A_VALUE


class GridSamples:
    """These are the samples of some functions. The `context` is told before they are computed."""

    def __init__(
        self, functions: Functions, prime: int, context: TaskControl | None = None
    ) -> None:
        self.functions, self.prime, self._context = functions, prime, context
        self.threads, axes = context.threads if context else Threads(), functions.axes
        self._axes: dict[int, Axis] = {}
        self._random = random.Random(prime)
        self._offsets = [self._random.randrange(prime) for _ in axes]
        self._steps = [self._random.randrange(1, prime) for _ in axes]
        self._spare = iter(range(DIAGONAL - 1, DIAGONAL - _MOST_REPLACED, -1))
        self._serials = [np.arange(2**_NODE_BITS) for _ in axes]
        self._batches: list[tuple[Integers, ShortResidues]] = []
        self.count, self.dimensions = 0, len(axes)

    def drawn(self, count: int) -> Residues:
        """Return residues at random.

        NumPy's own generator would take longer to import than a small equation takes.
        """
        return np.frombuffer(self._random.randbytes(8 * count), np.uint64) % np.uint64(self.prime)

    def nodes(self, axis: int, numbers: Integers) -> Residues:
        serials: Residues = self._serials[axis][numbers].astype(np.uint64)
        return (self._offsets[axis] + self._steps[axis] * serials) % self.prime

    def axis(self, axis: int, count: int) -> Axis:
        """Return an axis with at least so many nodes. The one after the last is the diagonal."""
        if axis not in self._axes or len(self._axes[axis].nodes) < count:
            numbers, is_diagonal = np.arange(count), axis == self.dimensions
            nodes = numbers.astype(np.uint64) if is_diagonal else self.nodes(axis, numbers)
            self._axes[axis] = Axis(nodes, self.prime)
        return self._axes[axis]

    def axes_for(self, shape: Sequence[int]) -> list[Axis]:
        return [self.axis(axis, count) for axis, count in enumerate(shape)]

    def compute(self, points: Integers) -> None:
        """Compute the values at these points, which have a row for each axis."""
        keys, first = np.unique(self._keys(points), return_index=True)
        is_new = np.ones(len(keys), np.bool_)
        for known, _ in self._batches:
            is_new &= ~np.isin(keys, known, assume_unique=True)
        if not is_new.any():
            return
        new = points[:, first[is_new]]
        self.count += -(-new.shape[1] // LANES) * LANES
        if self._context:
            self._context.hold(self.functions.bytes(self.count))
            self._context.require(self.functions.cost(self.count))
        values, is_unlucky = self._in_pieces(new)
        self._batches.append((keys[is_new], values))
        if is_unlucky.any():
            self._replace_nodes(new[:, is_unlucky])

    def __call__(self, functions: slice, points: Integers) -> Residues:
        """Return a row for each of these functions, at points that have been computed."""
        keys = self._keys(points)
        found = np.empty((functions.stop - functions.start, len(keys)), np.uint64)
        for known, values in self._batches:
            places = np.searchsorted(known, keys) % len(known)
            is_held = known[places] == keys
            found[:, is_held] = values[functions, places[is_held]]
        return found

    def _keys(self, points: Integers) -> Integers:
        return keys_of(
            np.array([x[numbers] for x, numbers in zip(self._serials, points, strict=True)])
        )

    def coordinates(self, points: Integers) -> Residues:
        """Return the nodes of some points, on as many axes as those have."""
        return np.array([self.nodes(axis, numbers) for axis, numbers in enumerate(points)])

    def _in_pieces(self, points: Integers) -> tuple[ShortResidues, Flags]:
        """Let the threads share the points, in pieces that are short enough to be waited for."""
        functions, count = self.functions, points.shape[1]
        values = np.empty((len(functions.program.outputs) * functions.copies, count), np.uint32)
        rounds = functions.cost(count) // (self.threads.number * _OPERATIONS_A_PIECE) + 1
        size = -(-count // (rounds * self.threads.number * LANES)) * LANES
        is_unlucky = np.empty(count, np.bool_)

        def fill(first: int) -> None:
            part = slice(first, first + size)
            values[:, part], is_unlucky[part] = self._values(points[:, part])

        self.threads.map(fill, range(0, count, size))
        return values, is_unlucky

    def _values(self, points: Integers) -> tuple[ShortResidues, Flags]:
        (program, axes, imaginary), prime, count = self.functions, self.prime, points.shape[1]
        given = np.zeros((len(program.generators), count), np.uint64)
        given[list(axes)] = self.coordinates(points)
        if imaginary is None:
            return program(given, prime)
        given, i = np.hstack([given, given]), imaginary_unit(prime)
        given[imaginary] = np.repeat([i, prime - i], count)
        values, is_unlucky = program(given, prime)
        plus, minus = np.hsplit(values.astype(np.uint64), 2)
        parts = (plus + minus) * pow(2, -1, prime), (plus + prime - minus) * pow(2 * i, -1, prime)
        both = reduce_in_place(np.stack(parts, axis=1).reshape(-1, count), prime)
        return both.astype(np.uint32), is_unlucky[:count] | is_unlucky[count:]

    def _replace_nodes(self, points: Integers) -> None:
        """Replace the latest node of each point, as the fewest other points have that one."""
        for axis, number in sorted({*zip(points.argmax(axis=0), points.max(axis=0), strict=True)}):
            if number >= DIAGONAL or not (serial := next(self._spare, 0)):
                raise ZeroDivisionError
            self._serials[axis][number] = serial
        self._axes.clear()
        raise NodeReplacedError
