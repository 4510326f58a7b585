"""Sums of integrals of a family in terms of its masters, with the identities that prove it.

Each sector gives its masters by itself. But an identity of a higher sector in which all terms of
that sector cancel relates the masters below it. To find these, the identities near the corner of
each sector are reduced too. What is left of them removes a master, as does each preferred integral.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from flint import fmpq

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
    basis, left = _MasterBasis(solution), solution.reduced_identities(tests)
    useful = [n for n, x in enumerate(left) if x and basis.removes_one(basis.in_basis(x))]
    identities = solution.identities + tests.taken(np.array(useful, np.int64)).identities(relations)
    for number, indices in enumerate(task.preferred):
        if not basis.takes(indices):
            raise DependentMasterError(number)
    rows = [*map(basis.reduced, task.targets)]
    held = [x for x in basis.masters if any(x in row for row in rows)]
    masters = [x[: len(curve.masses)] for x in held]
    return ProvedReduction(masters, exact_rows(solution, held, rows, budget), identities)


def _test_seeds(
    curve: Curve, wanted: Sequence[Combination], symmetries: Symmetries
) -> Iterator[Indices]:
    """Yield the seeds with one dot at most, in one of each kind of sector below what is wanted."""
    tops = {sector_of(indices) for target in wanted for indices in target}
    below = {x for top in tops for size in range(len(top)) for x in combinations(top, size + 1)}
    corners = (curve.corner(x) for x in below if not curve.is_scaleless(x))
    for corner in sorted({symmetries.highest_image(corner)[0] for corner in corners}):
        yield corner
        yield from (shifted(corner, line, 1) for line in sector_of(corner))


class _MasterBasis:
    """These are the masters of solved identities, of which some are `replaced` by sums of the
    others.

    A preferred integral stands with one more index, so that it is not taken for one of those.
    """

    def __init__(self, solution: SolvedIdentities) -> None:
        self._solution, self._tape = solution, solution.tape
        self.masters = list(solution.masters)
        self.replaced: dict[Indices, InMasters] = {}

    def reduced(self, combination: Combination) -> InMasters:
        return self.in_basis(self._solution.reduced(combination))

    def in_basis(self, row: InMasters) -> InMasters:
        for master, replacement in self.replaced.items():
            row = self._with(row, master, replacement)
        return row

    def _with(self, row: InMasters, master: Indices, replacement: InMasters) -> InMasters:
        if master not in row:
            return row
        tape = self._tape
        terms: dict[Indices, list[tuple[TapeNode, TapeNode]]] = {
            x: [(node, tape.one)] for x, node in row.items()
        }
        del terms[master]
        for other, node in replacement.items():
            terms.setdefault(other, []).append((row[master], node))
        sums = ((x, tape.sum(weight)) for x, weight in terms.items())
        return {x: node for x, node in sums if tape.value(node)}

    def removes_one(self, zero: InMasters, standing_in: Indices | None = None) -> bool:
        """Solve for the highest master that is not preferred, and tell whether there is one."""
        held = [x for x in self._solution.masters if x in zero]
        if not held:
            return False
        tape, highest = self._tape, held[-1]
        inverse = tape.minus_inverse(zero[highest])
        others = ((x, node) for x, node in zero.items() if x != highest)
        self.replaced[highest] = {x: tape.sum([(node, inverse)]) for x, node in others}
        place = self.masters.index(highest)
        self.masters[place : place + 1] = [standing_in] if standing_in else []
        return True

    def takes(self, preferred: Indices) -> bool:
        tape, name = self._tape, (*preferred, 0)
        zero = self.reduced({preferred: tape.ring.one}) | {name: tape.polynomial(-tape.ring.one)}
        return self.removes_one(zero, name)
