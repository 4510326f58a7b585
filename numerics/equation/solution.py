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

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import acb, acb_poly, ctx

from smallq.numerics.equation.local import Branch, Local
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.stepping.coefficients import Coefficients, Layout, Tiers
from smallq.numerics.equation.stepping.fixed_point import (
    FixedPointSeries,
    NoFixedPointError,
    series_in_fixed_point,
)
from smallq.numerics.equation.stepping.floats import series_in_floats
from smallq.numerics.precision import working_precision
from smallq.rewrite.stages import counted

# Fixed point pays from so many products for each term, and for numbers of up to so many bits.
_FEWEST_PRODUCTS, _MOST_BITS = 250, 1500

LocalSolution = Local | FixedPointSeries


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
        self._samples = [Coefficients(layout, x.parameter, x.constants) for x in boundaries]
        self._bits = bits
        self._suits_fixed_point = (
            layout.size * len(boundaries) >= _FEWEST_PRODUCTS and bits <= _MOST_BITS
        )
        self.known: dict[Patch, Sequence[LocalSolution]] = {
            boundaries[0].patch: [x.local for x in boundaries]
        }

    def missing(self, patch: Patch) -> list[Patch]:
        """The part of the path to a patch that is still to go. It must start at the boundary."""
        found = []
        while patch not in self.known:
            if patch.parent is None:
                raise ValueError("the path does not start at the boundary")
            found.append(patch)
            patch = patch.parent
        return found[::-1]

    def on(self, patch: Patch, terms: int) -> Sequence[LocalSolution]:
        """Each step on the way takes so many terms."""
        for later in self.missing(patch):
            self.known[later] = self._step(later, terms)
        return self.known[patch]

    def _step(self, patch: Patch, terms: int) -> Sequence[LocalSolution]:
        if self._suits_fixed_point:
            with suppress(NoFixedPointError), working_precision(self._bits):
                return series_in_fixed_point(
                    [*self._starts(patch, patch.reach)], terms, patch.reach
                )
        return self.step_in_floats(patch, terms, self._bits)

    def step_in_floats(self, patch: Patch, terms: int, bits: int) -> list[Local]:
        """On a patch whose parent is known, with so many bits of every term. It is not kept."""
        with working_precision(bits):
            return [
                series_in_floats(tiers, values, terms) for tiers, values in self._starts(patch, 1)
            ]

    def _starts(self, patch: Patch, unit: float) -> Iterator[tuple[Tiers, list[acb]]]:
        assert patch.parent
        with working_precision(max(ctx.prec, PLACE_BITS)):
            z = patch.parent.variable(patch.centre)
        pairs = [*zip(self._samples, self.known[patch.parent], strict=True)]
        for sample, local in counted("values of the parameter", pairs):
            yield sample.on(patch, unit), local.unknowns(z)
