"""From a family and a sum of its integrals to their differential equation."""

import random
from collections.abc import Sequence

from smallq.derivation.equation.family import PLANE, Combination, Propagators
from smallq.derivation.equation.reconstruction import least_operations, reconstructed
from smallq.derivation.equation.selection import select, size_of
from smallq.derivation.equation.solution import Reduced, Solution
from smallq.derivation.equation.system import Row, System
from smallq.derivation.lines import Indices
from smallq.strategies.budget import Budget

OPERATIONS_A_STEP = 4
"""So many operations of a derivation count as one step of the budget."""


def derivation_budget(task: str, steps: int | None = None) -> Budget:
    return Budget(task, "take fewer lines, dots or numerators", OPERATIONS_A_STEP, steps)


def solved_identities(family: Propagators, wanted: Combination, budget: Budget) -> Solution:
    """They reduce what is wanted, and the derivatives of its masters."""
    budget.require(least_operations(max((sum(size_of(x)) for x in wanted), default=0)))
    return Solution(family, select(family, wanted, budget), budget)


def derive_system(solution: Solution, wanted: Combination, budget: Budget) -> System:
    family = solution.family
    last, rows = solution.reduced(wanted), dict[Indices, Reduced]()
    pending = list(last)
    while pending:
        if (master := pending.pop()) not in rows:
            rows[master] = solution.reduced(family.derivative(master))
            pending += rows[master]
    masters = [master for master in solution.masters if master in rows]
    *derivatives, total = _exact(solution, masters, [*map(rows.__getitem__, masters), last], budget)
    return System(family, tuple(masters), tuple(derivatives), total)


def reduce_to_masters(
    family: Propagators, integrals: Sequence[Indices], budget: Budget
) -> tuple[list[Indices], list[Row]]:
    """The masters, and each of these integrals in terms of them."""
    source = random.Random(0)
    chosen = select(family, {x: PLANE.constant(source.getrandbits(60)) for x in integrals}, budget)
    solution = Solution(family, chosen, budget)
    masters = solution.masters
    return masters, _exact(
        solution, masters, [solution.reduced({x: PLANE.one}) for x in integrals], budget
    )


def _exact(
    solution: Solution,
    masters: Sequence[Indices],
    rows: Sequence[Reduced],
    budget: Budget,
) -> list[Row]:
    numbered = [{n: row[x] for n, x in enumerate(masters) if x in row} for row in rows]
    return reconstructed(solution.tape, numbered, budget)
