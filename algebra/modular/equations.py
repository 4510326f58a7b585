"""Sparse linear equations that are solved on a tape, one block after another.

Unknowns are numbers. Each is solved for in terms of the free ones.
"""

from collections.abc import Sequence

import numpy as np

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.arrays import (
    Integers,
    Places,
    SparseRows,
    Table,
    TableFullError,
    grown,
    new_table,
    with_room,
)
from smallq.algebra.modular.tables import LEFT_OVER, ONE, SolvedUnknowns, WorkTables
from smallq.algebra.modular.tape import Tape, TapeNode

Unknowns = Places | Integers | Sequence[int]
_ROOM_AN_ENTRY, _LEAST_ROOM = 32, 4096
_PRODUCTS_AN_OPERATION = 5
_BYTES_A_PRODUCT = 50
"""This counts its share of the nodes and the solutions, and the copy in a `Program`."""


class TapeEquations:
    """These equations have nodes of the tape as their coefficients."""

    def __init__(self, tape: Tape, control: TaskControl) -> None:
        self._tape, self._control = tape, control
        self._solved = SolvedUnknowns(new_table(0, 2), new_table(0, 2))
        self.set_free([LEFT_OVER])

    def _make_room(self, unknowns: Unknowns, terms: int) -> SolvedUnknowns:
        spans, known = self._solved
        spans = grown(spans, int(np.max(unknowns, initial=0)) + 1)
        self._solved = SolvedUnknowns(spans, with_room(known, terms))
        return self._solved

    def set_free(self, unknowns: Sequence[int]) -> None:
        spans, terms = self._make_room(unknowns, len(unknowns))
        for unknown in unknowns:
            terms[0, 0] = term = terms[0, 0] + 1
            terms[term], spans[unknown] = (unknown, ONE), (term, term + 1)

    def set_zero(self, unknowns: Integers) -> None:
        self._make_room(unknowns, 0).spans[unknowns] = 1

    def solve(self, rows: SparseRows, unknowns: Unknowns) -> None:
        """Solve independent rows, for as many of these unknowns as are not yet known or free.

        Any other unknown that is neither becomes a random multiple of LEFT_OVER.
        """
        self._run(rows, unknowns)

    def reduced(self, rows: SparseRows) -> list[dict[int, TapeNode]]:
        """Return each row in the free unknowns."""
        spans = self._run(rows, [])[: len(rows.starts) - 1, 2:4].tolist()
        return [dict(self._solved.terms[first:end].tolist()) for first, end in spans]

    def _run(self, rows: SparseRows, unknowns: Unknowns) -> Table:
        from smallq.algebra.modular.kernels.recording import solve_rows

        least, room = len(rows.columns), _ROOM_AN_ENTRY * len(rows.columns) + _LEAST_ROOM
        while True:
            recorded = int(self._tape.nodes.factors[0, 0])
            self._control.hold(_BYTES_A_PRODUCT * (recorded + least))
            self._tape.make_room(room, room)
            solved, nodes = self._make_room(rows.columns, room), self._tape.nodes
            tables = nodes.spans, nodes.factors, solved.terms
            lengths, spans = [x[0, 0] for x in tables], solved.spans[rows.columns]
            work = WorkTables(
                new_table(2 * len(rows.starts), 6),
                new_table(room, 4),
                new_table(room, 3),
                new_table(len(solved.spans), 4),
                new_table(room, 2),
            )
            open_ones = np.asarray(unknowns, np.int64)
            work.unknowns[open_ones, 0] = solved.spans[open_ones, 0] == 0
            try:
                solve_rows(nodes, solved, work, rows)
            except TableFullError:
                for table, length in zip(tables, lengths, strict=True):
                    table[0, 0] = length
                solved.spans[rows.columns], least, room = spans, 2 * room, 2 * room
            else:
                return work.rows
            finally:
                self._control.spend(int(work.products[0, 0]) // _PRODUCTS_AN_OPERATION)
