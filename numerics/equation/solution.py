"""The solution of a linear system along a path, from a boundary.

The system holds the matrix, and a path is a chain of patches. Here t y' = d t y has y(1) = 1:

>>> from smallq.numerics.equation.paths import polygon
>>> from smallq.numerics.equation.poles import Poles
>>> from smallq.algebra.ring import Ring
>>> from smallq.algebra.systems import LinearSystem, Row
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

from smallq.algebra.floats.arrays import Floats
from smallq.algebra.floats.programs import loaded_kernel
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.paths import Patch, patches_to
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.stepping.coefficients import PatchPolynomials
from smallq.numerics.equation.stepping.layout import Layout
from smallq.numerics.equation.stepping.series import TaylorSeries, TaylorStep
from smallq.runtime.stages import counted, stage

LocalSolution = Local | TaylorSeries
MOST_BYTES = 2**24
"""What one solution keeps of the series of its unknowns, beside those on its last patch."""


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
        with stage("preparing machine code"):
            loaded_kernel()
        self.boundaries = boundaries
        self._samples = [PatchPolynomials(layout, x.parameter, x.constants) for x in boundaries]
        self._layout, self._bits = layout, bits
        self._full: dict[Patch, list[TaylorSeries]] = {}
        self.known: dict[Patch, Sequence[LocalSolution]] = {
            boundaries[0].patch: [x.local for x in boundaries]
        }

    def on(self, patch: Patch, terms: int) -> Sequence[LocalSolution]:
        """Each step on the way takes so many terms."""
        for later in patches_to([patch], self.known):
            self._keep(later, self.step(later, terms, self._bits, _fading(later)))
        return self.known[patch]

    def forget_before(self, patch: Patch) -> None:
        """For a path that goes on from this patch only."""
        self.known = {patch: self.known[patch]}
        self._full = {own: series for own, series in self._full.items() if own is patch}

    def in_short(self, patch: Patch, terms: int) -> Sequence[LocalSolution]:
        """The same without what a step can give again, for another process."""
        series = self.on(patch, terms)
        return [x.shortened() if isinstance(x, TaylorSeries) else x for x in series]

    def step(self, patch: Patch, terms: int, bits: int, fading: float = 0) -> list[TaylorSeries]:
        """On a patch whose parent is known. It is not kept."""
        assert patch.parent
        with working_precision(max(bits, PLACE_BITS)):
            z = patch.parent.variable(patch.centre)
        with working_precision(bits):
            starts = [local.unknowns(z, bits) for local in self._in_full(patch.parent)]
        return self._series(
            patch, TaylorStep(self._layout, patch.scale, terms, bits, fading), starts
        )

    def _series(self, patch: Patch, step: TaylorStep, starts: list[Floats]) -> list[TaylorSeries]:
        pairs = counted("values of the parameter", [*zip(self._samples, starts, strict=True)])
        return [step.series(sample.on(patch, step.bits), start) for sample, start in pairs]

    def _in_full(self, patch: Patch) -> Sequence[LocalSolution]:
        series = [x for x in self.known[patch] if isinstance(x, TaylorSeries)]
        if any(x.is_shortened for x in series):
            terms, starts = len(series[0].of_wanted), [x.of_unknowns[:, 0] for x in series]
            step = TaylorStep(self._layout, patch.scale, terms, self._bits, _fading(patch))
            self._keep(patch, self._series(patch, step, starts))
        return self.known[patch]

    def _keep(self, patch: Patch, series: list[TaylorSeries]) -> None:
        """Older series are shortened if they take too much memory. Few are needed again."""
        self.known[patch] = self._full[patch] = series
        held = sum(x.of_unknowns.nbytes for own in self._full.values() for x in own)
        for oldest in list(self._full)[:-1]:
            if held <= MOST_BYTES:
                break
            full = self._full.pop(oldest)
            self.known[oldest] = [x.shortened() for x in full]
            held -= sum(x.of_unknowns.nbytes for x in full)


def _fading(patch: Patch) -> float:
    """A term counts for less than the one before, and so needs so many bits fewer."""
    return -log2(patch.ratio)
