"""A computation with rational functions, recorded once so that it can be replayed at many points.

Each node is a generator, a rational number, a sum of products of earlier nodes, or -1 over an
earlier node. While it is recorded, its value at one random point says whether it is zero. The idea
is that of ratracer (Magerya, arXiv:2211.03572).
"""

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mpoly

from smallq.algebra.modular.arrays import Places, grown, new_table, with_room
from smallq.algebra.modular.points import PRIME, residue
from smallq.algebra.modular.residues import residue_of
from smallq.algebra.modular.tables import MINUS_ONE, ONE, Nodes
from smallq.algebra.ring import Ring

TapeNode = int
Products = Sequence[tuple[TapeNode, TapeNode]]


class Tape:
    """A tape records a computation in the generators of a ring.

    Attributes:
        generators: It has a node for each generator of the ring.
        constants: It has a node for each rational that occurs.
    """

    one = ONE

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.nodes = Nodes(new_table(0, 2), new_table(0, 2), np.zeros(1, np.int64))
        self.constants = {fmpq(1): self._new(1, []), fmpq(-1): self._new(PRIME - 1, [])}
        self.generators = [self._new(residue(ring[x]), []) for x in ring.generators]
        self._polynomials = {1: ONE, PRIME - 1: MINUS_ONE}
        self._monomials = {(0,) * len(self.generators): ONE}

    def make_room(self, nodes: int, pairs: int) -> None:
        """Make room for so many more nodes and pairs of factors."""
        spans, factors, values = self.nodes
        spans, factors = with_room(spans, nodes), with_room(factors, pairs)
        self.nodes = Nodes(spans, factors, grown(values, len(spans)))

    def _new(self, value: int, pairs: Products) -> TapeNode:
        self.make_room(1, len(pairs))
        spans, factors, values = self.nodes
        node, first = int(spans[0, 0]) + 1, int(factors[0, 0]) + 1
        if pairs:
            factors[first : first + len(pairs)] = pairs
        spans[node], values[node] = (first, first + len(pairs)), value
        spans[0, 0], factors[0, 0] = node, first + len(pairs) - 1
        return node

    def value(self, node: TapeNode) -> int:
        """Return the value of a node at the random point."""
        return int(self.nodes.values[node])

    def polynomial(self, polynomial: fmpq_mpoly) -> TapeNode:
        if (value := residue(polynomial)) not in self._polynomials:
            terms = [
                (self._monomial(tuple(map(int, powers))), self._constant(x))
                for powers, x in polynomial.terms()
            ]
            self._polynomials[value] = self.sum(terms)
        return self._polynomials[value]

    def polynomial_with(self, value: int) -> TapeNode:
        """Return the polynomial that has this value at the random point, or 0 if there is none."""
        return self._polynomials.get(value, 0)

    def _constant(self, number: fmpq) -> TapeNode:
        if number not in self.constants:
            self.constants[number] = self._new(residue_of(number, PRIME), [])
        return self.constants[number]

    def _monomial(self, powers: tuple[int, ...]) -> TapeNode:
        """Return a monomial, as the square of its half times the generators with odd powers."""
        if powers not in self._monomials:
            half = self._monomial(tuple(n // 2 for n in powers))
            node = self.sum([(half, half)])
            for generator, power in zip(self.generators, powers, strict=True):
                node = self.sum([(node, generator)]) if power % 2 else node
            self._monomials[powers] = node
        return self._monomials[powers]

    def sum(self, products: Products) -> TapeNode:
        if len(products) == 1 and ONE in products[0]:
            return sum(products[0]) - ONE
        return self._new(sum(self.value(a) * self.value(b) for a, b in products) % PRIME, products)

    def minus_inverse(self, node: TapeNode) -> TapeNode:
        return self._new(pow(-self.value(node), -1, PRIME), [(node, 0)])

    def merge_repeats(self) -> Places:
        """Let the first node with each value stand for all others. Return it for each node."""
        spans, factors, values = self.nodes
        _, first, places = np.unique(values[: spans[0, 0] + 1], True, True)
        earliest, pairs = first.astype(np.int32)[places], factors[1 : factors[0, 0] + 1]
        pairs[:] = earliest[pairs]
        return earliest
