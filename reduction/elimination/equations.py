"""From a family and a sum of its integrals to their differential equation.

Each row of a finished equation is checked. Both sides of a row are reduced at one point in t and d,
modulo a prime of 61 bits. A false row of degree n passes with a chance of n/2^61, whichever of its
coefficients is wrong.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq_mpoly

from smallq.algebra.modular.points import PRIME, residue
from smallq.algebra.modular.reconstruction import least_operations, reconstructed
from smallq.algebra.systems import Row, SplitRow, joined, with_whole_coefficients
from smallq.families.family import Combination, Indices
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.certificate import System
from smallq.reduction.elimination.relations import Relations
from smallq.reduction.elimination.rows import Integrals, Seeded
from smallq.reduction.elimination.selection import select, sizes_of
from smallq.reduction.elimination.solution import InMasters, SolvedIdentities
from smallq.runtime.budget import Budget
from smallq.runtime.stages import stage
from smallq.runtime.workers import TaskContext

OPERATIONS_A_STEP = 120
"""An operation takes about a quarter of a microsecond, so the default budget lasts ten minutes."""


def derivation_budget(task: str, steps: int | None = None) -> Budget:
    return Budget(task, "take fewer lines, dots or numerators", OPERATIONS_A_STEP, steps)


def solved_identities(
    relations: Relations,
    wanted: Sequence[Combination],
    budget: Budget,
    is_for_equation: bool = True,
    tests: Seeded | None = None,
    symmetries: Symmetries | None = None,
) -> SolvedIdentities:
    """Solve identities that reduce each sum that is wanted, and the identities in `tests`.

    For an equation they reduce the derivatives of the masters too.
    """
    dots, numerators = sizes_of([x for total in wanted for x in total])
    budget.require(least_operations(int((dots + numerators).max(initial=0))))
    integrals = Integrals(relations)
    rows = integrals.of_sums(wanted)
    if tests:
        rows = rows.above(integrals.of_identities(tests))
    symmetries = symmetries or Symmetries(relations.curve, budget)
    chosen = select(integrals, symmetries, rows, budget, is_for_equation)
    return SolvedIdentities(integrals, chosen, budget)


def derive_system(solution: SolvedIdentities, wanted: Combination, budget: Budget) -> System:
    """Return a system that wants a sum, with each row over one denominator."""
    system, (total,) = _closed_system(solution, [wanted], budget)
    *rows, last = map(with_whole_coefficients, (*system.rows, joined(total)))
    return replace(system, split_rows=tuple([row] for row in rows), wanted=last)


def system_for(
    relations: Relations, targets: Sequence[Combination], budget: Budget
) -> tuple[System, list[SplitRow]]:
    """Return a system that wants nothing itself, and each of these sums in terms of its masters."""
    return _closed_system(solved_identities(relations, targets, budget), targets, budget)


def _closed_system(
    solution: SolvedIdentities, targets: Sequence[Combination], budget: Budget
) -> tuple[System, list[SplitRow]]:
    last, rows = [*map(solution.reduced, targets)], dict[Indices, InMasters]()
    pending = [master for row in last for master in row]
    while pending:
        if (master := pending.pop()) not in rows:
            rows[master] = solution.derivative_of(master)
            pending += rows[master]
    masters, curve = [x for x in solution.masters if x in rows], solution.relations.curve
    wanted = [*map(rows.__getitem__, masters), *last]
    exact = exact_rows(solution, masters, wanted, budget)
    system = System(tuple(exact[: len(masters)]), Row(curve.ring.one, {}), curve, tuple(masters))
    return system, exact[len(masters) :]


def exact_rows(
    solution: SolvedIdentities,
    masters: Sequence[Indices],
    rows: Sequence[InMasters],
    budget: Budget,
) -> list[SplitRow]:
    numbered = [{n: row[x] for n, x in enumerate(masters) if x in row} for row in rows]
    entries = sum(map(len, rows))
    with stage(f"{len(masters)} masters with {entries} entries"):
        return reconstructed(solution.tape, numbered, TaskContext(budget))


def first_false_row(
    system: System, solution: SolvedIdentities, wanted: Combination, divisor: fmpq_mpoly
) -> int | None:
    """Return the first row of a system that the solved identities contradict.

    The last row says that the system's own is `wanted` over `divisor`.
    """
    if not set(system.masters) <= set(solution.masters):
        return 0
    sides = [(solution.derivative_of(master), solution.tape.ring.one) for master in system.masters]
    rows = zip(
        [*sides, (solution.reduced(wanted), divisor)], [*system.rows, system.wanted], strict=True
    )
    for number, ((reduced, below), row) in enumerate(rows):
        ours, theirs = residue(row.denominator), residue(below)
        left = {master: solution.tape.value(node) * ours for master, node in reduced.items()}
        right = {system.masters[n]: residue(x) * theirs for n, x in row.numerators.items()}
        if not ours or any((left.get(x, 0) - right.get(x, 0)) % PRIME for x in left | right):
            return number
    return None
