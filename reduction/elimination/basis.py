"""Sums of integrals of a family in terms of its masters, with the identities that prove it.

Each sector gives its masters by itself. But an identity of a higher sector in which all terms of
that sector cancel relates the masters below it. To find these, the identities near the corner of
each sector are reduced too. What is left of them removes a master, as does each preferred integral.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import fmpq

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.arrays import SparseRows
from smallq.algebra.modular.echelon import NO_UNKNOWN, Echelon
from smallq.algebra.modular.equations import TapeEquations
from smallq.algebra.modular.tables import LEFT_OVER, MINUS_ONE
from smallq.algebra.modular.tape import TapeNode
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices, sector_of, shifted
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import ProvedReduction
from smallq.reduction.elimination.equations import exact_rows, solved_identities
from smallq.reduction.elimination.relations import Relations
from smallq.reduction.elimination.rows import Seeded
from smallq.reduction.elimination.solution import InMasters, SolvedIdentities
from smallq.runtime.budget import Budget
from smallq.runtime.workers import TaskContext


class Task(NamedTuple):
    """A task names a family and the integrals to reduce.

    The `preferred` integrals become masters. With `is_least`, relations remove others. With a
    `dimension`, the result holds only at that d.
    """

    curve: Curve
    targets: Sequence[Combination]
    preferred: Sequence[Indices] = ()
    is_least: bool = False
    dimension: fmpq | None = None


class DependentMasterError(Exception):
    """The preferred integral with this number is zero, or a combination of those before it."""

    def __init__(self, number: int) -> None:
        self.number = number


def reduce_to_masters(task: Task, budget: Budget) -> ProvedReduction:
    curve = task.curve
    preferred = [{indices: curve.ring.one} for indices in task.preferred]
    wanted = [*task.targets, *preferred]
    symmetries, relations = Symmetries(curve, budget), Relations(curve, task.dimension)
    seeds = [*_test_seeds(curve, wanted, symmetries)] if task.is_least else []
    tests = Seeded.at(np.array(seeds, np.int16).reshape(-1, len(curve.lines)), relations)
    solution = solved_identities(relations, wanted, budget, False, tests, symmetries)
    left = solution.reduced_identities(tests)
    held = np.flatnonzero([*map(bool, left)])
    basis = _MasterBasis(solution, [left[n] for n in held], task.preferred, TaskContext(budget))
    identities = solution.identities + tests.taken(held[basis.is_useful]).identities(relations)
    rows = basis.reduced([*map(solution.reduced, task.targets)])
    masters = [x for x in basis.masters if any(x in row for row in rows)]
    return ProvedReduction(masters, exact_rows(solution, masters, rows, budget), identities)


def _test_seeds(
    curve: Curve, wanted: Sequence[Combination], symmetries: Symmetries
) -> Iterator[Indices]:
    """Yield the seeds with one dot at most, in one of each kind of sector below what is wanted."""
    tops = {curve.sector(indices) for target in wanted for indices in target}
    below = {x for top in tops for size in range(len(top)) for x in combinations(top, size + 1)}
    every = (curve.corner(x) for x in below if not curve.is_scaleless(x))
    corners = (x for x in every if not curve.has_numerators(x))
    for corner in sorted({symmetries.highest_image(corner)[0] for corner in corners}):
        yield corner
        yield from (shifted(corner, line, 1) for line in sector_of(corner))


class _MasterBasis:
    """These are the masters that are left when each relation among them has removed the highest.

    A preferred integral is one more unknown, whose reduction is such a relation. It takes the place
    of the master that this removes.

    Attributes:
        is_useful: For each relation, it tells whether that has removed a master.
    """

    def __init__(
        self,
        solution: SolvedIdentities,
        relations: Sequence[InMasters],
        preferred: Sequence[Indices],
        control: TaskControl,
    ) -> None:
        tape, count = solution.tape, len(solution.masters)
        self._unknowns = dict(enumerate([*solution.masters, *preferred], start=LEFT_OVER + 1))
        numbers = list(self._unknowns)
        self._numbers, added = dict(zip(solution.masters, numbers, strict=False)), numbers[count:]
        rows = [*map(self._numbered, relations)]
        for number, indices in zip(added, preferred, strict=True):
            rows.append(
                self._numbered(solution.reduced({indices: tape.ring.one})) | {number: MINUS_ONE}
            )
        echelon = Echelon(control)
        echelon.order_unknowns([*reversed(numbers[:count]), *added])
        leads = echelon.add(_sparse([{n: tape.value(x) for n, x in row.items()} for row in rows]))
        self.is_useful = leads[: len(relations)] != NO_UNKNOWN
        replaced = dict(zip(leads[len(relations) :].tolist(), added, strict=True))
        for number, lead in enumerate(leads[len(relations) :]):
            if lead in added:
                raise DependentMasterError(number)
        free = [replaced.get(n, n) for n in numbers[:count] if n in replaced or n not in leads]
        self.masters = [self._unknowns[n] for n in free]
        self._equations = TapeEquations(tape, control)
        self._equations.set_free(free)
        pivots = np.flatnonzero(leads != NO_UNKNOWN)
        self._equations.solve(_sparse([rows[n] for n in pivots]), leads[pivots])

    def _numbered(self, row: InMasters) -> dict[int, TapeNode]:
        return {self._numbers[master]: node for master, node in row.items()}

    def reduced(self, rows: Sequence[InMasters]) -> list[InMasters]:
        found = self._equations.reduced(_sparse([*map(self._numbered, rows)]))
        return [{self._unknowns[n]: node for n, node in row.items()} for row in found]


def _sparse(rows: Sequence[Mapping[int, int]]) -> SparseRows:
    return SparseRows.of([*map(list, rows)], (row.values() for row in rows))
