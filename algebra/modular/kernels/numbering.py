"""A hash table of points, with open addressing."""

from smallq.algebra.kernels import kernel
from smallq.algebra.modular.arrays import Places, Points

_MULTIPLE, _MASK = 1_640_531_527, 2**32 - 1


@kernel
def number_points(
    points: Points, numbers: Places, known: Points, count: int, slots: Places
) -> tuple[int, int]:
    """Write the place of each point among the `count` known ones, to which new ones are added.

    There must be a power of two of slots, and more than `known` has rows. Return how many points
    are done, which is fewer than all once `known` is full, and the new count.
    """
    for n in range(len(points)):
        if count == len(known):
            return n, count
        code = 0
        for axis in range(points.shape[1]):
            code = (code + points[n, axis]) * _MULTIPLE & _MASK
            code ^= code >> 15
        slot = code & len(slots) - 1
        while slots[slot]:
            difference = 0
            for axis in range(points.shape[1]):
                difference |= points[n, axis] ^ known[slots[slot], axis]
            if not difference:
                break
            slot = slot + 1 & len(slots) - 1
        if not slots[slot]:
            for axis in range(points.shape[1]):
                known[count, axis] = points[n, axis]
            slots[slot], count = count, count + 1
        numbers[n] = slots[slot]
    return len(points), count
