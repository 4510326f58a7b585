"""From a family and a sum of its integrals to their differential equation."""

import random
from collections.abc import Sequence

from smallq.derivation.equation.relations import Relations
from smallq.derivation.equation.selection import select, size_of
from smallq.derivation.equation.solution import Reduced, SolvedIdentities
from smallq.derivation.equation.system import System
from smallq.families.curve import Combination, Curve
from smallq.families.family import Indices
from smallq.rewrite.algebra.systems import Row
from smallq.rewrite.modular.reconstruction import least_operations, reconstructed
from smallq.strategies.budget import Budget

OPERATIONS_A_STEP = 4
"""So many operations of a derivation count as one step of the budget."""


def derivation_budget(task: str, steps: int | None = None) -> Budget:
    return Budget(task, "take fewer lines, dots or numerators", OPERATIONS_A_STEP, steps)


def solved_identities(curve: Curve, wanted: Combination, budget: Budget) -> SolvedIdentities:
    """They reduce what is wanted, and the derivatives of its masters."""
    budget.require(least_operations(max((sum(size_of(x)) for x in wanted), default=0)))
    relations = Relations(curve)
    return SolvedIdentities(relations, select(relations, wanted, budget), budget)


def derive_system(solution: SolvedIdentities, wanted: Combination, budget: Budget) -> System:
    last, rows = solution.reduced(wanted), dict[Indices, Reduced]()
    pending = list(last)
    while pending:
        if (master := pending.pop()) not in rows:
            rows[master] = solution.derivative_of(master)
            pending += rows[master]
    masters = [master for master in solution.masters if master in rows]
    *derivatives, total = _exact(solution, masters, [*map(rows.__getitem__, masters), last], budget)
    return System(tuple(derivatives), total, solution.relations.curve, tuple(masters))


def reduce_to_masters(
    curve: Curve, integrals: Sequence[Indices], budget: Budget
) -> tuple[list[Indices], list[Row]]:
    """The masters, and each of these integrals in terms of them."""
    source, relations = random.Random(0), Relations(curve)
    mixed = {x: curve.ring.constant(source.getrandbits(60)) for x in integrals}
    solution = SolvedIdentities(relations, select(relations, mixed, budget), budget)
    rows = [solution.reduced({x: curve.ring.one}) for x in integrals]
    return solution.masters, _exact(solution, solution.masters, rows, budget)


def _exact(
    solution: SolvedIdentities,
    masters: Sequence[Indices],
    rows: Sequence[Reduced],
    budget: Budget,
) -> list[Row]:
    numbered = [{n: row[x] for n, x in enumerate(masters) if x in row} for row in rows]
    return reconstructed(solution.tape, numbered, budget.spend)
