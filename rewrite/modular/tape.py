"""A computation with rational functions of two variables, recorded once and replayed on arrays.

Each node is a polynomial, a sum of products of earlier nodes, or -1 over an earlier node. While it
is recorded, its value at one random point says whether it is zero. A replay takes many points
modulo a prime of 28 bits, so that 256 products add up within 64. All nodes that need only
finished ones are done by the same few calls of NumPy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly
from numpy.typing import NDArray

from smallq.rewrite.algebra.ring import Ring
from smallq.rewrite.modular.points import PRIME, residue
from smallq.rewrite.modular.residues import (
    MOST_PRODUCTS,
    Residues,
    inverses,
    product,
    reduce_in_place,
    residue_of,
    vandermonde,
)

Node = int
Products = list[tuple[Node, Node]]
# The values of all nodes at the points of one pass take about this many words.
_WORDS_AT_ONCE, _FEWEST_AT_ONCE = 2**23, 128


class Tape:
    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self._values: list[int] = []
        self._definitions: list[fmpq_mpoly | Products | Node] = []
        self._polynomials: dict[str, Node] = {}
        self.one = self.polynomial(ring.one)

    def _new(self, value: int, definition: fmpq_mpoly | Products | Node) -> Node:
        self._values.append(value)
        self._definitions.append(definition)
        return len(self._values) - 1

    def polynomial(self, polynomial: fmpq_mpoly) -> Node:
        if (text := str(polynomial)) not in self._polynomials:
            self._polynomials[text] = self._new(residue(polynomial), polynomial)
        return self._polynomials[text]

    def value(self, node: Node) -> int:
        """At the random point."""
        return self._values[node]

    def vanishes(self, products: Products) -> bool:
        return not self._value(products)

    def _value(self, products: Products) -> int:
        values = self._values
        return sum([values[a] * values[b] for a, b in products]) % PRIME

    def sum(self, products: Products) -> Node:
        if len(products) == 1 and self.one in products[0]:
            return sum(products[0]) - self.one
        if len(products) > MOST_PRODUCTS:
            first = self.sum(products[:MOST_PRODUCTS])
            return self.sum([*products[MOST_PRODUCTS:], (first, self.one)])
        return self._new(self._value(products), products)

    def minus_inverse(self, node: Node) -> Node:
        return self._new(pow(-self._values[node], -1, PRIME), node)

    def program(self, outputs: Sequence[Node]) -> "Program":
        """The part of the tape that these nodes need."""
        needed = set(outputs)
        for node in range(max(needed, default=-1), -1, -1):
            if node in needed:
                needed.update(_operands(self._definitions[node]))
        return Program({node: self._definitions[node] for node in sorted(needed)}, outputs)


def _operands(definition: fmpq_mpoly | Products | Node) -> list[Node]:
    if isinstance(definition, list):
        return [node for pair in definition for node in pair]
    return [definition] if isinstance(definition, int) else []


class _Level(NamedTuple):
    """Sums, the longest first, with the places of each one's k-th factors; and then inverses."""

    first: int
    factors: list[NDArray[np.intp]]
    inverted: NDArray[np.intp]


class Program:
    """`size` is the number of operations for one point."""

    def __init__(
        self, definitions: dict[Node, fmpq_mpoly | Products | Node], outputs: Sequence[Node]
    ) -> None:
        depth: dict[Node, int] = {}
        sums: dict[int, list[tuple[Node, Products]]] = {}
        inverted: dict[int, list[tuple[Node, Node]]] = {}
        inputs: dict[Node, fmpq_mpoly] = {}
        for node, own in definitions.items():
            depth[node] = 1 + max(map(depth.__getitem__, _operands(own)), default=-1)
            if isinstance(own, list):
                sums.setdefault(depth[node], []).append((node, own))
            elif isinstance(own, int):
                inverted.setdefault(depth[node], []).append((node, own))
            else:
                inputs[node] = own
        self._inputs = list(inputs.values())
        places, self._levels = {node: n for n, node in enumerate(inputs)}, list[_Level]()
        for level in sorted({*sums, *inverted}):
            longest = sorted(sums.get(level, []), key=lambda x: -len(x[1]))
            factors: list[list[tuple[int, int]]] = [[] for _ in longest[0][1]] if longest else []
            for _, products in longest:
                for column, (a, b) in zip(factors, products, strict=False):
                    column.append((places[a], places[b]))
            operands = np.array([places[x] for _, x in inverted.get(level, [])], dtype=np.intp)
            self._levels.append(_Level(len(places), [np.array(x).T for x in factors], operands))
            for node, _ in (*longest, *inverted.get(level, [])):
                places[node] = len(places)
        self._outputs, self._nodes = [places[node] for node in outputs], len(places)
        self.size = self._nodes + sum(x.shape[1] for own in self._levels for x in own.factors)

    def __call__(self, t: Residues, d: Residues, prime: int) -> Residues:
        """A row for each output. Raises ZeroDivisionError if a point or the prime is unlucky."""
        passes = -(-len(t) // max(_WORDS_AT_ONCE // self._nodes, _FEWEST_AT_ONCE))
        monomials = sorted({powers for x in self._inputs for powers in x.monoms()})
        weights = np.array(
            [[residue_of(x[powers], prime) for powers in monomials] for x in self._inputs],
            dtype=np.uint64,
        )
        in_t, in_d = (
            vandermonde(x, max(map(int, own)) + 1, prime)[list(map(int, own))]
            for x, own in zip((t, d), zip(*monomials, strict=True), strict=True)
        )
        inputs = product(weights, in_t * in_d % prime, prime)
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
