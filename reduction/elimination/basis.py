"""Sums of integrals of a family in terms of its masters, with the identities that prove it.

Each sector gives its masters by itself. But an identity of a higher sector in which all terms of
that sector cancel relates the masters below it. To find these, the identities near the corner of
each sector are reduced too. What is left of them removes a master, as does each preferred integral.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, count
from typing import NamedTuple

from smallq.algebra.modular.tape import Products
from smallq.families.curve import Curve
from smallq.families.family import Combination, Indices, sector_of, shifted
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import CurveIdentity, ProvedReduction
from smallq.reduction.elimination.equations import exact_rows, mixed, solved_identities
from smallq.reduction.elimination.relations import Relations, at_seed
from smallq.reduction.elimination.solution import InMasters, SolvedIdentities
from smallq.runtime.budget import Budget


class Task(NamedTuple):
    """A task names a family and the integrals to reduce.

    The `preferred` integrals become masters. With `is_least`, relations remove others.
    """

    curve: Curve
    targets: Sequence[Combination]
    preferred: Sequence[Indices] = ()
    is_least: bool = False


class DependentMasterError(Exception):
    """The preferred integral with this number is zero, or a combination of those before it."""

    def __init__(self, number: int) -> None:
        self.number = number


def reduce_to_masters(task: Task, budget: Budget) -> ProvedReduction:
    curve = task.curve
    preferred = [{indices: curve.ring.one} for indices in task.preferred]
    wanted = [*task.targets, *preferred]
    tests = list(_tests(curve, wanted, budget)) if task.is_least else []
    sums = [terms for _, terms in tests]
    solution = solved_identities(curve, mixed([*wanted, *sums]), budget, is_for_equation=False)
    basis, identities = _MasterBasis(solution), solution.identities
    for seed in count(1):
        if not basis.removes_one(basis.reduced(mixed(sums, seed))):
            break
    if basis.replaced:
        identities += [identity for identity, _ in tests]
    for number, indices in enumerate(task.preferred):
        if not basis.takes(indices):
            raise DependentMasterError(number)
    rows = [*map(basis.reduced, task.targets)]
    held = [x for x in basis.masters if any(x in row for row in rows)]
    masters = [x[: len(curve.masses)] for x in held]
    return ProvedReduction(masters, exact_rows(solution, held, rows, budget), identities)


def _tests(
    curve: Curve, wanted: Sequence[Combination], budget: Budget
) -> Iterator[tuple[CurveIdentity, Combination]]:
    """Yield the identities with one dot at most, in one of each kind of sector below what is
    wanted.
    """
    relations, symmetries = Relations(curve), Symmetries(curve, budget)
    tops = {sector_of(indices) for target in wanted for indices in target}
    below = {x for top in tops for size in range(len(top)) for x in combinations(top, size + 1)}
    corners = (curve.corner(x) for x in below if not curve.is_scaleless(x))
    for corner in sorted({max(symmetries.images(corner)) for corner in corners}):
        for seed in (corner, *(shifted(corner, line, 1) for line in sector_of(corner))):
            for kind, terms in zip(relations.kinds, relations.identities, strict=True):
                yield kind._replace(seed=seed), at_seed(terms, seed)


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
        row = self._solution.reduced(combination)
        for master, replacement in self.replaced.items():
            row = self._with(row, master, replacement)
        return row

    def _with(self, row: InMasters, master: Indices, replacement: InMasters) -> InMasters:
        if master not in row:
            return row
        tape = self._tape
        terms: dict[Indices, Products] = {x: [(node, tape.one)] for x, node in row.items()}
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
