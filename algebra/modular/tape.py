"""A computation with rational functions, recorded once and replayed on arrays.

Each node is a polynomial, a sum of products of earlier nodes, or -1 over an earlier node. While it
is recorded, its value at one random point says whether it is zero. A replay takes many points
modulo a prime of 28 bits, so that 256 products add up within 64. All nodes that need only
finished ones are done by the same few calls of NumPy.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly
from numpy.typing import NDArray

from smallq.algebra.modular.points import PRIME, residue
from smallq.algebra.modular.residues import (
    MOST_PRODUCTS,
    Residues,
    inverses,
    product,
    reduce_in_place,
    residue_of,
    vandermonde,
)
from smallq.algebra.ring import Ring

TapeNode = int
Products = list[tuple[TapeNode, TapeNode]]
_Operands = tuple[TapeNode, ...]
"""These are the factors of a sum one after another, or the one node that is inverted."""

_Definition = fmpq_mpoly | _Operands
# The values of all nodes at the points of one pass take about this many words.
_WORDS_AT_ONCE, _FEWEST_AT_ONCE = 2**23, 128


class Tape:
    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._values: list[int] = []
        self._definitions: list[_Definition] = []
        self._polynomials: dict[str, TapeNode] = {}
        self.one = self.polynomial(ring.one)

    def _new(self, value: int, definition: _Definition) -> TapeNode:
        self._values.append(value)
        self._definitions.append(definition)
        return len(self._values) - 1

    def polynomial(self, polynomial: fmpq_mpoly) -> TapeNode:
        if (text := str(polynomial)) not in self._polynomials:
            self._polynomials[text] = self._new(residue(polynomial), polynomial)
        return self._polynomials[text]

    def value(self, node: TapeNode) -> int:
        """Return the value of a node at the random point."""
        return self._values[node]

    def sum(self, products: Products) -> TapeNode:
        if len(products) == 1 and self.one in products[0]:
            return sum(products[0]) - self.one
        if len(products) > MOST_PRODUCTS:
            first = self.sum(products[:MOST_PRODUCTS])
            return self.sum([*products[MOST_PRODUCTS:], (first, self.one)])
        values = self._values
        value = sum([values[a] * values[b] for a, b in products]) % PRIME
        return self._new(value, tuple(chain.from_iterable(products)))

    def minus_inverse(self, node: TapeNode) -> TapeNode:
        return self._new(pow(-self._values[node], -1, PRIME), (node,))

    def program(self, outputs: Sequence[TapeNode]) -> "Program":
        return Program(self.behind(outputs), outputs)

    def behind(self, outputs: Sequence[TapeNode]) -> dict[TapeNode, _Definition]:
        """Return the part of the tape that these nodes need, in its order."""
        needed, definitions = set(outputs), dict[TapeNode, _Definition]()
        for node in range(max(needed, default=-1), -1, -1):
            if node in needed:
                definitions[node] = definition = self._definitions[node]
                if isinstance(definition, tuple):
                    needed.update(definition)
        return dict(reversed(definitions.items()))


class _Level(NamedTuple):
    """A level has sums, the longest first, with the places of each one's k-th factors; and then
    inverses.
    """

    first: int
    factors: list[NDArray[np.intp]]
    inverted: NDArray[np.intp]


def _level(first: int, operands: Sequence[_Operands], places: NDArray[np.intp]) -> _Level:
    lengths = np.array([*map(len, operands)])
    starts = lengths.cumsum() - lengths
    flat = places[np.fromiter(chain.from_iterable(operands), np.intp)]
    in_sums = (starts[lengths > k + 1] + k for k in range(0, lengths[0] - 1, 2))
    factors = [flat[np.add.outer([0, 1], factors)] for factors in in_sums]
    return _Level(first, factors, flat[starts[lengths == 1]])


class Program:
    """A program evaluates a tape at many points at once.

    `size` is the number of operations for one point.
    """

    def __init__(
        self, definitions: dict[TapeNode, _Definition], outputs: Sequence[TapeNode]
    ) -> None:
        depth = [0] * (max(definitions, default=0) + 1)
        inputs: dict[TapeNode, fmpq_mpoly] = {}
        by_depth: dict[int, list[tuple[TapeNode, _Operands]]] = {}
        for node, definition in definitions.items():
            if isinstance(definition, tuple):
                depth[node] = 1 + max(map(depth.__getitem__, definition))
                by_depth.setdefault(depth[node], []).append((node, definition))
            else:
                inputs[node] = definition
        self._inputs, self._levels = list(inputs.values()), list[_Level]()
        places, self._nodes = np.zeros(len(depth), np.intp), len(inputs)
        places[list(inputs)] = range(len(inputs))
        for _, level in sorted(by_depth.items()):
            nodes, operands = zip(*sorted(level, key=lambda x: -len(x[1])), strict=True)
            self._levels.append(_level(self._nodes, operands, places))
            places[list(nodes)] = range(self._nodes, self._nodes + len(nodes))
            self._nodes += len(nodes)
        self._outputs = places[list(outputs)]
        self.size = self._nodes + sum(x.shape[1] for level in self._levels for x in level.factors)

    @property
    def _points_at_once(self) -> int:
        return max(_WORDS_AT_ONCE // self._nodes, _FEWEST_AT_ONCE)

    def words(self, points: int) -> int:
        """Return the memory that the values of its nodes take in a call."""
        return self._nodes * min(points, self._points_at_once)

    def __call__(self, points: Sequence[Residues], prime: int) -> Residues:
        """Return a row for each output, from a row for each generator of the ring.

        Raises ZeroDivisionError if a point or the prime is unlucky.
        """
        passes = -(-len(points[0]) // self._points_at_once)
        monomials = sorted({powers for x in self._inputs for powers in x.monoms()})
        weights = np.array(
            [[residue_of(x[powers], prime) for powers in monomials] for x in self._inputs],
            dtype=np.uint64,
        )
        values = np.ones((len(monomials), len(points[0])), np.uint64)
        for x, powers in zip(points, zip(*monomials, strict=True), strict=True):
            exponents = [*map(int, powers)]
            values = values * vandermonde(x, max(exponents) + 1, prime)[exponents] % prime
        inputs = product(weights, values, prime)
        return np.hstack([self._run(part, prime) for part in np.array_split(inputs, passes, 1)])

    def _run(self, inputs: Residues, prime: int) -> Residues:
        values = np.empty((self._nodes, inputs.shape[1]), dtype=np.uint64)
        values[: len(inputs)] = inputs
        for first, factors, inverted in self._levels:
            end = first + (factors[0].shape[1] if factors else 0)
            total = values[first:end]
            total[:] = 0
            for a, b in factors:
                part = values.take(a, axis=0)
                part *= values.take(b, axis=0)
                total[: len(part)] += part
            reduce_in_place(total, prime)
            if len(inverted):
                values[end : end + len(inverted)] = prime - inverses(values[inverted], prime)
        return values[self._outputs]
