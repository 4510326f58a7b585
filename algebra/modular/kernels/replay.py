"""Replays a tape at many points at once, modulo a prime of 28 bits.

Each node has a slot with one number for each lane.
"""

from smallq.algebra.kernels import helper, kernel
from smallq.algebra.lanes import Lanes, loaded, repeated, store
from smallq.algebra.modular.arrays import Places, Table
from smallq.algebra.modular.kernels.montgomery import (
    FOLDED_AFTER,
    LOW_HALF,
    Modulus,
    folded,
    lowered,
)
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.modular.tables import Nodes


@kernel
def allot_slots(
    nodes: Nodes, slots: Places, count: int, free: Places, steps: Table, factors: Table
) -> int:
    """Write the nodes that have a slot, and all that they need, as steps. Return the count of
    slots.

    The last step comes first. A step has its slot and the end of its pairs of factors.
    Going backwards, a node gets a slot where it is last used, and frees it where it is made.
    """
    free_count, step, pair = 0, 0, 0
    for node in range(len(slots) - 1, 0, -1):
        if not slots[node] or nodes.spans[node, 0] == nodes.spans[node, 1]:
            continue
        free[free_count], free_count = slots[node], free_count + 1
        for n in range(nodes.spans[node, 0], nodes.spans[node, 1]):
            for side in range(2):
                factor = nodes.factors[n, side]
                if factor and not slots[factor]:
                    if free_count:
                        slots[factor], free_count = free[free_count - 1], free_count - 1
                    else:
                        slots[factor], count = count, count + 1
                factors[pair, side] = slots[factor]
            pair += 1
        step += 1
        steps[step, 0], steps[step, 1] = slots[node], pair
    steps[0, 0] = step
    return count


@helper
def _minus_inverse(number: Lanes, prime: int, modulus: Modulus) -> Lanes:
    """Return -x^(p - 2), which is -1/x by Fermat's theorem, and zero for zero."""
    found, exponent = modulus[0] - modulus[2], prime - 2
    while exponent:
        number = number & repeated(LOW_HALF)
        if exponent & 1:
            found = lowered((found & repeated(LOW_HALF)) * number, modulus)
        number, exponent = lowered(number * number, modulus), exponent >> 1
    return found


@kernel
def replay(
    steps: Table, factors: Table, constants: tuple[int, int, int], values: ShortResidues
) -> None:
    """Run the steps of a `Program`. Slot 0 is multiplied by each number that is inverted."""
    modulus = repeated(constants[0]), repeated(constants[1]), repeated(constants[2])
    for step in range(len(steps) - 1, 0, -1):
        first, end, result = steps[step - 1, 1], steps[step, 1], values[steps[step, 0]]
        if not factors[first, 1]:
            given = loaded(values[factors[first, 0]])
            store(values[0], lowered(loaded(values[0]) * given, modulus))
            store(result, _minus_inverse(given, constants[0], modulus))
            continue
        total = repeated(0)
        for pair in range(first, end):
            total = total + loaded(values[factors[pair, 0]]) * loaded(values[factors[pair, 1]])
            if (pair - first) % FOLDED_AFTER == FOLDED_AFTER - 1:
                total = folded(total, modulus)
        store(result, lowered(folded(total, modulus), modulus))
