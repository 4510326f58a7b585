"""The solution of a linear system along a path, from a boundary.

The system holds the matrix, and a path is a chain of patches. Here t y' = d t y has y(1) = 1:

>>> from smallq.numerics.equation.paths import polygon
>>> from smallq.numerics.equation.poles import Poles
>>> from smallq.rewrite.algebra.ring import Ring
>>> from smallq.rewrite.algebra.systems import LinearSystem, Row
>>> ring = Ring(["t", "d"])
>>> row = Row(ring.one, {0: ring["d"] * ring["t"]})
>>> system = LinearSystem((row,), wanted=Row(ring.one, {0: ring.one}))
>>> start, *_, end = polygon(Poles([system], 3), [acb(1), acb(2)])
>>> layout = Layout(system)
>>> solution = Solution(layout, acb(3), regular_boundary(layout, start, [acb(1)]), bits=80)
>>> print(solution.on(end, terms=80).wanted()(acb(0)).real.log().str(10, radius=False))
3.000000000
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from flint import acb, acb_poly

from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.steps import Layout, Stepper
from smallq.numerics.precision import working_precision


class Boundary(NamedTuple):
    """The solution around a point, which may be singular, and the unknowns that are constant."""

    patch: Patch
    local: Local
    constants: Mapping[int, acb]


def regular_boundary(layout: Layout, patch: Patch, values: Sequence[acb]) -> Boundary:
    """From the values at the centre of a patch, which must reach no further."""
    series = [acb_poly([values[n]]) for n in layout.nonconstant]
    constants = {n: x for n, x in enumerate(values) if n not in layout.nonconstant}
    return Boundary(patch, Local([Branch(acb(0), series, acb_poly([]))]), constants)


class Solution:
    """For one value of the parameter, at a working precision of so many bits.

    Attributes:
        known: The series on each patch so far.
    """

    def __init__(self, layout: Layout, parameter: acb, boundary: Boundary, bits: int) -> None:
        self._stepper, self._bits = Stepper(layout, parameter, boundary.constants), bits
        self.known = {boundary.patch: boundary.local}

    def missing(self, patch: Patch) -> list[Patch]:
        """The part of the path to a patch that is still to go. It must start at the boundary."""
        found = []
        while patch not in self.known:
            if patch.parent is None:
                raise ValueError("the path does not start at the boundary")
            found.append(patch)
            patch = patch.parent
        return found[::-1]

    def on(self, patch: Patch, terms: int) -> Local:
        """Each step on the way takes so many terms."""
        for later in self.missing(patch):
            self.known[later] = self.step(later, terms, self._bits)
        return self.known[patch]

    def step(self, patch: Patch, terms: int, bits: int) -> Local:
        """The series on a patch whose parent is known. It is not kept."""
        assert patch.parent
        with working_precision(max(bits, PLACE_BITS)):
            z = patch.parent.variable(patch.centre)
        with working_precision(bits):
            values = self.known[patch.parent].unknowns(z)
            *unknowns, wanted = self._stepper.step(patch, values, terms)
        return Local([Branch(acb(0), unknowns, wanted)])
