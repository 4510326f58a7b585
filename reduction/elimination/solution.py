"""Solves the chosen identities on a tape, from the lowest sector up.

They hold more integrals than there are identities. Any values that satisfy them all give the right
result for what is wanted, since that is a combination of them and of masters. So each pivot is
chosen to keep the rows short, and an integral that never becomes one gets a random value. Those
values must cancel in each result, which shows that no identity is missing.
"""

from collections.abc import Sequence

import numpy as np
from flint import fmpq_mpoly

from smallq.algebra.modular.arrays import SparseRows
from smallq.algebra.modular.equations import TapeEquations
from smallq.algebra.modular.tables import LEFT_OVER, MINUS_ONE, ONE
from smallq.algebra.modular.tape import Tape, TapeNode
from smallq.families.family import Combination, Indices
from smallq.reduction.elimination.certificate import CurveIdentity, EquationCertificate
from smallq.reduction.elimination.rows import SCALELESS, Integrals, Seeded
from smallq.reduction.elimination.selection import Chosen
from smallq.runtime.budget import Budget
from smallq.runtime.stages import counted
from smallq.runtime.workers import TaskContext

InMasters = dict[Indices, TapeNode]
"""This is the weight of each master."""


class SolvedIdentities:
    """These identities give every integral that they were chosen for in the `masters`."""

    def __init__(self, integrals: Integrals, chosen: Sequence[Chosen], budget: Budget) -> None:
        self.relations, self._integrals, self._chosen = integrals.relations, integrals, chosen
        self.tape, self._classified = Tape(self.relations.curve.ring), 1
        self.masters = [master for sector in chosen for master in sector.masters]
        self._masters = dict(
            zip(integrals.numbers(self.masters).tolist(), self.masters, strict=True)
        )
        self._equations = TapeEquations(self.tape, TaskContext(budget))
        self._equations.set_free(list(self._masters))
        for _, identities, equalities in counted("solving sectors", chosen):
            rows = integrals.of_equalities(list(equalities), (ONE, MINUS_ONE))
            rows = rows.above(integrals.of_identities(identities, self.tape))
            self._set_zeros()
            sectors = integrals.sectors[rows.columns]
            self._equations.solve(rows, rows.columns[sectors == sectors.max(initial=SCALELESS)])

    def _set_zeros(self) -> None:
        first, self._classified = self._classified, self._integrals.count
        self._equations.set_zero(
            first + np.flatnonzero(self._integrals.sectors[first:] == SCALELESS)
        )

    @property
    def identities(self) -> list[CurveIdentity]:
        return [
            identity
            for _, seeded, equalities in self._chosen
            for identity in (*seeded.identities(self.relations), *equalities.values())
        ]

    def certificate(self, wanted: Combination, divisor: fmpq_mpoly) -> EquationCertificate:
        return EquationCertificate(self.relations.motion, self.identities, wanted, divisor)

    def reduced(self, combination: Combination) -> InMasters:
        return self._in_masters(self._integrals.of_sums([combination], self.tape))[0]

    def reduced_identities(self, seeded: Seeded) -> list[InMasters]:
        """Return what is left of each identity, which is a relation among the masters."""
        return self._in_masters(self._integrals.of_identities(seeded, self.tape))

    def _in_masters(self, rows: SparseRows) -> list[InMasters]:
        self._set_zeros()
        found = self._equations.reduced(rows)
        if any(LEFT_OVER in row for row in found):
            raise AssertionError("the chosen identities do not reduce this sum to masters")
        return [{self._masters[number]: node for number, node in row.items()} for row in found]

    def derivative_of(self, master: Indices) -> InMasters:
        """Return t d/dt of a master."""
        tape, divisor = self.tape, self.relations.derivative.divisor
        found = self.reduced(self.relations.derivative_of(master))
        if divisor.is_one():
            return found
        inverse = tape.minus_inverse(tape.polynomial(-divisor))
        return {x: tape.sum([(node, inverse)]) for x, node in found.items()}
