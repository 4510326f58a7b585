"""The points of a scan, each from the one before, by the equation along their line."""

from functools import lru_cache
from itertools import pairwise

from flint import acb

from smallq.algebra.precision import working_precision
from smallq.algebra.systems import is_complex
from smallq.numerics.equation.paths import (
    Patch,
    centred_patch,
    patches_to,
    point_patch,
    straight_to,
)
from smallq.numerics.equation.poles import PLACE_BITS, Poles
from smallq.numerics.equation.solution import Solution, regular_boundary
from smallq.runtime.stages import counted
from smallq.values.auxiliary.sampling import Prepared, Sampling, Values
from smallq.values.plans.quantities import Walk

# The top of a detour, in parts of the way. No pole is likely to lie on lines with such slopes.
_TOPS = (complex(0.4871, 0.4133), complex(0.5239, 0.3677))


class SolvedWalk:
    """`values` has, for each place, what is wanted at each d."""

    def __init__(self, walk: Walk, prepared: Prepared, sampling: Sampling) -> None:
        self._walk, self._layout, self._sampling = walk, prepared.layout, sampling
        with working_precision(max(PLACE_BITS, 2 * sampling.precision)):
            self._places = [acb(x).mid() for x in walk.places]
            self._start = point_patch(self._places[0])
            self._ends = self._covering(prepared.poles)
        self.values: list[list[acb]] = []

    def _covering(self, poles: Poles) -> list[Patch]:
        """For each place, the patch that it lies in."""
        reach = self._sampling.reach
        found = [centred_patch(poles, self._places[0], reach, self._start)]
        for before, place in pairwise(self._places):
            patch, corners = found[-1], [place]
            if self._walk.side and not patch.covers(complex(place - patch.centre)):
                way, top = complex(place - before), _TOPS[self._sampling.number % 2]
                seen = poles.seen_from(before) / way
                if (abs(seen - 0.5) < 0.5).any():
                    height = abs(way) * top.imag * self._walk.side
                    corners = [before + complex(way.real * top.real, height), place]
            for corner in corners:
                patch = [patch, *straight_to(poles, patch, corner, reach)][-1]
            found.append(patch)
        return found

    @property
    def work(self) -> int:
        sampling, steps = self._sampling, len(patches_to(self._ends, [self._start]))
        return sampling.work(steps * sampling.terms(sampling.reach) * self._layout.size)

    def solve(self, values: Values) -> None:
        sampling, starts = self._sampling, [*map(values, self._walk.start)]
        turns = [acb(1), acb(0, 1)][: 1 + is_complex(self._walk.system.wanted.denominator)]
        with working_precision(sampling.precision):
            boundaries = [
                regular_boundary(
                    self._layout, self._start, d, [x[n] * turn for x in starts for turn in turns]
                )
                for n, d in enumerate(sampling.dimensions)
            ]
        solution, terms = (
            Solution(self._layout, boundaries, sampling.precision),
            sampling.terms(sampling.reach),
        )
        wanted = lru_cache(1)(lambda patch: [x.wanted() for x in solution.on(patch, terms)])
        for place, patch in counted("points", [*zip(self._places, self._ends, strict=True)]):
            series = wanted(patch)
            solution.forget_before(patch)
            with working_precision(max(PLACE_BITS, 2 * sampling.precision)):
                z = patch.variable(place)
            with working_precision(sampling.precision):
                self.values.append([x(z) for x in series])
