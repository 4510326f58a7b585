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
>>> solution = Solution(layout, [regular_boundary(layout, start, acb(3), [acb(1)])], bits=80)
>>> print(solution.on(end, terms=80)[0].wanted()(acb(0)).real.log().str(10, radius=False))
3.000000000
"""

from collections.abc import Mapping, Sequence
from math import log2
from typing import NamedTuple

from flint import acb, acb_poly

from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.paths import Patch, patches_to
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.stepping.coefficients import Coefficients
from smallq.numerics.equation.stepping.layout import Layout
from smallq.numerics.equation.stepping.series import TaylorSeries, TaylorStep
from smallq.numerics.precision import working_precision
from smallq.rewrite.stages import counted

LocalSolution = Local | TaylorSeries


class Boundary(NamedTuple):
    """For one value of the parameter: the solution around a point, which may be singular."""

    parameter: acb
    patch: Patch
    local: Local
    constants: Mapping[int, acb]


def regular_boundary(
    layout: Layout, patch: Patch, parameter: acb, values: Sequence[acb]
) -> Boundary:
    """From the values at the centre of a patch, which must reach no further."""
    series = [acb_poly([values[n]]) for n in layout.nonconstant]
    constants = {n: x for n, x in enumerate(values) if n not in layout.nonconstant}
    return Boundary(parameter, patch, Local([Branch(acb(0), series, acb_poly([]))]), constants)


class Solution:
    """From boundaries on one patch, at a working precision of so many bits.

    Attributes:
        known: On each patch so far, the series for each boundary.
    """

    def __init__(self, layout: Layout, boundaries: Sequence[Boundary], bits: int) -> None:
        self.boundaries = boundaries
        self._samples = [Coefficients(layout, x.parameter, x.constants) for x in boundaries]
        self._layout, self._bits = layout, bits
        self.known: dict[Patch, Sequence[LocalSolution]] = {
            boundaries[0].patch: [x.local for x in boundaries]
        }

    def on(self, patch: Patch, terms: int) -> Sequence[LocalSolution]:
        """Each step on the way takes so many terms."""
        for later in patches_to([patch], self.known):
            # A term counts for less than the one before, and so needs fewer bits.
            self.known[later] = self.step(later, terms, self._bits, fading=-log2(later.ratio))
        return self.known[patch]

    def step(self, patch: Patch, terms: int, bits: int, fading: float = 0) -> list[TaylorSeries]:
        """On a patch whose parent is known. It is not kept."""
        assert patch.parent
        with working_precision(max(bits, PLACE_BITS)):
            z = patch.parent.variable(patch.centre)
        pairs, found = [*zip(self._samples, self.known[patch.parent], strict=True)], []
        step = TaylorStep(self._layout, patch.scale, terms, bits, fading)
        for sample, local in counted("values of the parameter", pairs):
            with working_precision(bits):
                found.append(step.series(sample.on(patch, bits), local.unknowns(z, bits)))
        return found
