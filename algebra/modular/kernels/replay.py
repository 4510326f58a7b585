"""Replays a tape at many points at once, modulo a prime of 28 bits.

Each node has a slot with one number for each lane. A number x is held as x 2^32 (Montgomery, Math.
Comp. 44 (1985) 519), so a sum of products is reduced by two more products and no division.

The numbers in slots stay below about twice the prime. So a folded sum and 32 products fit in a
word.
"""

from smallq.algebra.kernels import helper, kernel
from smallq.algebra.lanes import Lanes, loaded, repeated, store
from smallq.algebra.modular.arrays import Places, Table
from smallq.algebra.modular.residues import ShortResidues
from smallq.algebra.modular.tables import Nodes

_LOW_HALF, _FOLDED_AFTER = 2**32 - 1, 32
_Modulus = tuple[int, int, int]
"""These are the prime p, -1/p modulo 2^32, and 2^32 modulo p."""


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
def _folded(number: Lanes, modulus: _Modulus) -> Lanes:
    """Return a number with the same residue that has about 60 bits."""
    high: Lanes = number >> repeated(32)
    return high * repeated(modulus[2]) + (number & repeated(_LOW_HALF))


@helper
def _lowered(number: Lanes, modulus: _Modulus) -> Lanes:
    """Return number/2^32 modulo the prime. It exceeds that quotient by less than the prime."""
    multiple = (number & repeated(_LOW_HALF)) * repeated(modulus[1]) & repeated(_LOW_HALF)
    found: Lanes = (number + multiple * repeated(modulus[0])) >> repeated(32)
    return found


@helper
def _minus_inverse(number: Lanes, modulus: _Modulus) -> Lanes:
    """Return -x^(p - 2), which is -1/x by Fermat's theorem, and zero for zero."""
    found, exponent = repeated(modulus[0] - modulus[2]), modulus[0] - 2
    while exponent:
        number = number & repeated(_LOW_HALF)
        if exponent & 1:
            found = _lowered((found & repeated(_LOW_HALF)) * number, modulus)
        number, exponent = _lowered(number * number, modulus), exponent >> 1
    return found


@kernel
def replay(steps: Table, factors: Table, modulus: _Modulus, values: ShortResidues) -> None:
    """Run the steps of a `Program`. Slot 0 is multiplied by each number that is inverted."""
    for step in range(len(steps) - 1, 0, -1):
        first, end, result = steps[step - 1, 1], steps[step, 1], values[steps[step, 0]]
        if not factors[first, 1]:
            given = loaded(values[factors[first, 0]])
            store(values[0], _lowered(loaded(values[0]) * given, modulus))
            store(result, _minus_inverse(given, modulus))
            continue
        total = repeated(0)
        for pair in range(first, end):
            total = total + loaded(values[factors[pair, 0]]) * loaded(values[factors[pair, 1]])
            if (pair - first) % _FOLDED_AFTER == _FOLDED_AFTER - 1:
                total = _folded(total, modulus)
        store(result, _lowered(_folded(total, modulus), modulus))
