"""The engine on arrays, for long sums of integrals with weights modulo primes.

It takes the same moves as `Rewriter.rewrite_sum` with the strategy `in_order`. Each step is taken
once and kept as edges of a graph, through which the weights of any later sum are handed down.
"""

from collections.abc import Iterator
from itertools import accumulate, product
from typing import Generic

import numpy as np

from smallq.algebra.domain import Scalar, Value
from smallq.algebra.modular.arrays import Places, Points, grown, new_table, with_room
from smallq.algebra.modular.numbering import Numbering
from smallq.algebra.modular.primes import PrimeLanes
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.modular.tables import FEW_LANES
from smallq.algebra.ring import Key
from smallq.rewrite.compiled.tables import NoTablesError, TableWriter
from smallq.strategies import kernels
from smallq.strategies.engine import Rewriter
from smallq.strategies.kernels import (
    CHILD,
    END,
    FIRST,
    HIGH,
    INPUT,
    LOW,
    NOT_NEEDED,
    SLOT,
    StepGraph,
)
from smallq.strategies.run import Run

_EDGES_AT_ONCE, _MOST_POWERS, _UNKNOWN = 2**16, 30, -(2**30)
# A step here takes about as long as so many units of work on polynomials.
_UNITS_AN_EDGE = 3


class ArrayRewriter(Generic[Scalar, Value]):
    """This runs the moves of a rewriter. It raises NoTablesError for any that it cannot run."""

    def __init__(self, rewriter: Rewriter[Scalar, Value], run: Run) -> None:
        self._rewriter, self._run, signature = rewriter, run, rewriter.signature
        self._size = size = len(signature.factors)
        self._nodes, self._writer = Numbering(size), TableWriter(size)
        self._graph = StepGraph(new_table(0, 2), new_table(0, 4), np.zeros(0, np.int64))
        self._tests, self._stepped = np.full(3**size, _UNKNOWN, np.int32), 1
        self._children = np.zeros((_EDGES_AT_ONCE, size), np.int16)
        orders = [signature.orders_for(x[::-1]) for x in product((False, True), repeat=size)]
        self._starts = np.array([*accumulate(map(len, orders), initial=0)])
        self._orders = np.array([order for some in orders for order in some])

    def _numbers(self, keys: Points) -> Places:
        kernels.make_canonical(keys, self._starts, self._orders, np.zeros(self._size, np.int16))
        return self._nodes.numbers(keys)

    def _tests_for(self, keys: Points) -> Places:
        """Return the test with which each starts, by its shape."""
        shapes = (np.sign(keys) + 1) @ 3 ** np.arange(self._size)
        new = np.flatnonzero(self._tests[shapes] == _UNKNOWN)
        for n in new[np.unique(shapes[new], return_index=True)[1]]:
            moves = self._rewriter.moves(tuple(keys[n].tolist()))
            self._tests[shapes[n]] = self._writer.choice_among(moves)
        return np.asarray(self._tests[shapes])

    def _step_all(self) -> None:
        """Take the step of each new integral, and of all that those lead to."""
        while self._stepped < self._nodes.count:
            nodes = np.arange(self._stepped, self._nodes.count, dtype=np.int32)
            self._stepped = self._nodes.count
            self._run.budget.spend(len(nodes))
            self._step(nodes)
            # The rewriter may yet derive a rule for an integral that none fits.
            spans, points = self._graph.spans, self._nodes.points
            ends = nodes[spans[nodes, 0] == spans[nodes, 1]]
            if late := [
                n for n in ends.tolist() if self._rewriter.step(tuple(points[n].tolist()))[0]
            ]:
                self._tests[:] = _UNKNOWN
                self._step(np.array(late, np.int32))

    def _step(self, nodes: Places) -> None:
        keys = self._nodes.points[nodes]
        tests = self._tests_for(keys)
        powers = int(self._writer.tables.terms[:, 1].max(initial=0))
        if powers > _MOST_POWERS:
            raise NoTablesError
        while len(nodes):
            spans, edges, coefficients = self._graph
            self._graph = graph = StepGraph(
                grown(spans, self._nodes.count),
                with_room(edges, _EDGES_AT_ONCE),
                grown(coefficients, int(edges[0, END]) + powers * _EDGES_AT_ONCE + 1),
            )
            first = int(edges[0, 0]) + 1
            try:
                done, count = kernels.take_steps(
                    self._writer.tables, keys, tests, nodes, graph, self._children
                )
            except ArithmeticError:
                raise NoTablesError from None
            graph.edges[first : first + count, CHILD] = self._numbers(self._children[:count])
            keys, tests, nodes = keys[done:], tests[done:], nodes[done:]

    def rewrite_sum(
        self, keys: Points, powers: Points, weights: ShortResidues, highest: int, lanes: PrimeLanes
    ) -> Iterator[tuple[Key, int, ShortResidues]]:
        """Rewrite the sum of weight times eps^power times integral.

        Yield each integral that is left, with the lowest power of eps in its weight, and the
        residues from that up to the `highest`.
        """
        given = self._numbers(np.array(keys, order="C"))
        self._step_all()
        graph, count = self._graph, self._nodes.count
        order = np.zeros(count, np.int32)
        if kernels.parents_first(graph, np.zeros(count, np.int32), order) < count - 1:
            raise NoTablesError
        order, nodes = order[:-1], np.full((count, 4), -1, np.int32)
        nodes[:, LOW] = NOT_NEEDED
        np.minimum.at(nodes[:, LOW], given, powers.astype(np.int32))
        by_node = np.argsort(given, kind="stable").astype(np.int32)
        is_same = given[by_node[1:]] == given[by_node[:-1]]
        earlier = np.full(len(given), -1, np.int32)
        earlier[by_node[1:][is_same]] = by_node[:-1][is_same]
        np.maximum.at(nodes[:, INPUT], given, np.arange(len(given), dtype=np.int32))
        slots = kernels.plan_windows(graph, order, highest, nodes, np.zeros(count, np.int32))
        starts, ends = graph.spans[:count].T
        needed = np.flatnonzero(nodes[1:, LOW] <= nodes[1:, HIGH]) + 1
        self._run.work.combination(int((ends - starts)[needed].sum()), _UNITS_AN_EDGE)
        is_left = starts[needed] == ends[needed]
        divided, places = needed[~is_left], np.zeros(count, np.int32)
        leading = graph.coefficients[graph.edges[starts[divided], FIRST]]
        distinct, places[divided] = np.unique(leading, return_inverse=True)
        depth = int((nodes[needed, HIGH] - nodes[needed, LOW]).max(initial=0)) + 1
        found = np.zeros((slots, depth, FEW_LANES), np.uint32)
        spare, inverses = np.zeros((_MOST_POWERS, FEW_LANES), np.uint32), lanes.inverses(distinct)
        ends_at, blocks = nodes[needed[is_left], SLOT], []
        for block, constants in enumerate(lanes.constants):
            inputs = earlier, np.array(powers), weights[:, block].copy()
            divisors = places, inverses[:, block].copy()
            kernels.hand_down(graph, order, nodes, inputs, divisors, constants, spare, found)
            blocks.append(found[ends_at])
            found[ends_at] = 0
        for node, residues in zip(needed[is_left].tolist(), np.stack(blocks, axis=2), strict=True):
            low, high = nodes[node, [LOW, HIGH]].tolist()
            yield tuple(self._nodes.points[node].tolist()), low, residues[: high - low + 1]
