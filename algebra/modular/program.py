"""The part of a tape that some results need, ready to be replayed at many points."""

import hashlib
from collections.abc import Sequence

import numpy as np

from smallq.algebra.modular.arrays import Flags, new_table
from smallq.algebra.modular.residues import Residues, ShortResidues, reduce_in_place, residue_of
from smallq.algebra.modular.tables import LANES
from smallq.algebra.modular.tape import Tape, TapeNode

_WORD = 2**32


class Program:
    """A program computes the outputs of a tape, in slots that are reused after their last use.

    Attributes:
        steps: From the last row up, each has the slot for a result and the end of its `factors`.
            Row 0 is no step.
        factors: These pairs are slots. A second one of 0 asks for -1 over the first.
        constants: These rationals are inputs, by their slots.
        generators: These are the slots of the other inputs, with 0 for one that is not needed.
    """

    def __init__(self, tape: Tape, outputs: Sequence[TapeNode]) -> None:
        from smallq.algebra.modular.kernels.replay import allot_slots

        nodes, distinct = tape.nodes, np.unique(wanted := np.array(outputs, np.int32))
        slots = np.zeros(nodes.spans[0, 0] + 1, np.int32)
        slots[distinct] = np.arange(len(distinct)) + 1
        steps, factors = new_table(len(slots), 2), new_table(nodes.factors[0, 0], 2)
        self.slots = allot_slots(
            nodes, slots, len(distinct) + 1, np.empty_like(slots), steps, factors
        )
        self.steps = steps[: steps[0, 0] + 1].copy()
        self.factors = factors[: self.steps[-1, 1]].copy()
        self.constants = {int(slots[n]): x for x, n in tape.constants.items() if slots[n]}
        self.generators, self.outputs = slots[tape.generators].tolist(), slots[wanted]

    @property
    def size(self) -> int:
        """This is the number of products for one point."""
        return len(self.factors) + 3 * len(self.steps)

    @property
    def digest(self) -> bytes:
        """This is the same only for programs that compute the same."""
        found = hashlib.sha256(repr((self.constants, self.generators)).encode())
        for array in (self.steps, self.factors, self.outputs):
            found.update(array.data)
        return found.digest()

    def __call__(self, points: Residues, prime: int) -> tuple[ShortResidues, Flags]:
        """Return a row for each output, from a row for each generator of the ring.

        Also tell at which points it has divided by zero, so that the values there mean nothing.
        Raises ZeroDivisionError if the prime is unlucky.
        """
        from smallq.algebra.modular.kernels.replay import replay

        count, unit = points.shape[1], _WORD % prime
        modulus = prime, pow(-prime, -1, _WORD), unit
        filled = np.array([0, *self.constants])
        residues = [1, *(residue_of(x, prime) for x in self.constants.values())]
        constants = (np.array(residues)[:, None] * unit % prime).astype(np.uint32)
        inputs = np.pad(points, [(0, 0), (0, -count % LANES)], "edge") * unit % prime
        values, kept = _aligned_slots(self.slots), np.append(self.outputs, 0)
        found = np.empty((len(kept), inputs.shape[1]), np.uint32)
        for part in (slice(n, n + LANES) for n in range(0, count, LANES)):
            values[self.generators] = inputs[:, part]
            values[filled] = constants
            replay(self.steps, self.factors, modulus, values)
            found[:, part] = reduce_in_place(values[kept] * np.uint64(pow(unit, -1, prime)), prime)
        return found[:-1, :count], found[-1, :count] == 0


def _aligned_slots(count: int) -> ShortResidues:
    """Return an array in which no slot shares a line of the processor's cache with another."""
    memory = np.empty((count + 1) * LANES, np.uint32)
    first = -memory.ctypes.data // memory.itemsize % LANES
    return memory[first : first + count * LANES].reshape(count, LANES)
