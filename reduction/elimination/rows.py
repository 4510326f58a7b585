"""Checks each row of a finished equation against the identities that it must follow from.

Both sides of a row are reduced at one point in t and d, modulo a prime of 61 bits. A false row of
degree n passes with a chance of n/2^61, whichever of its coefficients is wrong.
"""

from flint import fmpq_mpoly

from smallq.algebra.modular.points import PRIME, residue
from smallq.families.family import Combination
from smallq.reduction.elimination.solution import SolvedIdentities
from smallq.reduction.elimination.system import System


def first_false_row(
    system: System, solution: SolvedIdentities, wanted: Combination, divisor: fmpq_mpoly
) -> int | None:
    """The last row says that the system's own is `wanted` over `divisor`."""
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
