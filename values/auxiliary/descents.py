"""An auxiliary mass in numbers: its series at infinity, Taylor steps inwards, and the term t^0.

The path is a straight line below the real axis. The solution is regular there, but the equation may
have poles, so the line with the fewest steps is taken.
"""

from cmath import rect
from collections.abc import Sequence
from math import pi

from flint import acb, acb_poly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.floats.arrays import as_balls
from smallq.algebra.precision import working_precision
from smallq.algebra.recurrences import Exponent
from smallq.algebra.sequences import Sequences
from smallq.algebra.systems import Row
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.equation.midpoints import Midpoints, Numerical
from smallq.numerics.equation.paths import Patch, inwards
from smallq.numerics.equation.poles import in_range
from smallq.numerics.equation.solution import Boundary, Solution, regular_boundary
from smallq.numerics.equation.threshold import Extrapolation, weighted
from smallq.reduction.elimination.selection import size_of
from smallq.runtime.stages import counted
from smallq.values.auxiliary.sampling import Prepared, Sampling, Values
from smallq.values.plans.quantities import Descent

# The series at infinity is slower than a step, so it is used only this far.
_RATIO_AT_INFINITY = 1 / 64
# From straight down, in parts of a half turn. Odd and even runs take different ones.
_ANGLES = ((0.0, 0.1, -0.1, 0.2, -0.2), (0.05, -0.05, 0.15, -0.15, 0.25, -0.25))
# A product at infinity takes about as long as so many in a step.
_SLOW_PRODUCT = 10


class SolvedDescent:
    """The masters near t = 0, for each value of d."""

    def __init__(self, descent: Descent, prepared: Prepared, sampling: Sampling) -> None:
        self._descent, self._layout, self._sampling = descent, prepared.layout, sampling
        self._extrapolation = self._at_zero()
        self._path = self._shortest_path(prepared.poles.around(sampling.dimensions))
        lost = self._extrapolation.lost_bits + self._extrapolation.poles * sampling.nearness
        self._fine = sampling.precision + lost
        self._terms_at_infinity = sampling.terms(_RATIO_AT_INFINITY) + descent.spread

    @property
    def work(self) -> int:
        """In products of short numbers."""
        sampling, size = self._sampling, self._layout.size
        terms = (len(self._path) - 2) * sampling.terms(sampling.reach)
        terms += _SLOW_PRODUCT * self._terms_at_infinity * len(self._descent.branches)
        last = sampling.work(size * self._extrapolation.terms, self._fine)
        return sampling.work(size * terms) + last

    def _at_zero(self) -> Extrapolation:
        """A class of exponents is listed once for each power of the logarithm that it may have."""
        descent, sampling = self._descent, self._sampling
        classes, loops = [], descent.system.curve.loops
        for (whole, slope), count in descent.at_zero.items():
            moved = whole + slope * sampling.base
            # An exponent without d belongs to the hard region, which is a Taylor series.
            logarithms = (loops if slope else 0) + sampling.caution
            classes += [Exponent(moved - moved.floor(), slope)] * min(count, logarithms + 1)
        dots = max(size_of(x)[0] for x in descent.system.masters)
        lowest = 2 * (dots + 1 + sampling.caution) + max(int((4 - sampling.base) * loops), 0)
        return Extrapolation(classes, lowest, 0, 0, sampling.bits)

    def _shortest_path(self, poles: Complexes) -> list[Patch]:
        sizes, reach = abs(poles[poles != 0]), self._sampling.reach
        far = in_range(sizes.max() if len(sizes) else 1) / _RATIO_AT_INFINITY
        near = in_range(in_range(sizes.min(initial=far)) * self._extrapolation.distance * reach)
        starts = (rect(far, (x - 0.5) * pi) for x in _ANGLES[self._sampling.number % 2])
        if not (paths := [x for start in starts if (x := inwards(poles, start, near, reach))]):
            raise UnsupportedError("the poles of an equation block the way of its auxiliary mass")
        return min(paths, key=len)

    def solve(self, values: Values) -> None:
        sampling, (start, *steps, end) = self._sampling, self._path
        given = [
            {place: values(x) for place, x in own.given.items()} for own in self._descent.branches
        ]
        with working_precision(sampling.precision):
            boundaries = [
                self._boundary(
                    start, d, [{place: x[n] for place, x in own.items()} for own in given]
                )
                for n, d in counted("series at infinity", [*enumerate(sampling.dimensions)])
            ]
        solution = Solution(self._layout, boundaries, sampling.precision)
        for patch in counted("Taylor steps", steps):
            solution.on(patch, sampling.terms(patch.ratio))
            solution.forget_before(patch)
        self._constants = [x.constants for x in boundaries]
        self._series = solution.step(end, self._extrapolation.terms, self._fine)
        with working_precision(self._fine):
            turn = (end.centre / end.scale).mid()
            deltas = (d - sampling.base for d in sampling.dimensions)
            self._weights = [self._extrapolation.weights(delta, turn) for delta in deltas]

    def _boundary(
        self, patch: Patch, d: acb, given: Sequence[dict[tuple[int, int], acb]]
    ) -> Boundary:
        domain, t, terms = Midpoints(d), patch.centre, self._terms_at_infinity
        values = [acb(0)] * len(self._descent.solved.rows)
        for branch, own in zip(self._descent.branches, given, strict=True):
            sequences = Sequences(branch.blocks, domain, domain.scalar, own, domain.convolutions)
            power = (t.log() * (branch.hard_loops * d / 2 - branch.first)).exp()
            # The last looks farthest ahead in the others, so that each is extended only once.
            for n in reversed(range(len(values))):
                values[n] += acb_poly(sequences.up_to(n, terms - 1)[:terms])(1 / t) * power
        return regular_boundary(self._layout, patch, d, [x.mid() for x in values])

    def constant_terms(self, row: Row) -> list[acb]:
        """Those of a combination of the masters."""
        copies = len(self._descent.solved.rows) // len(self._descent.system.rows)
        below, end = Numerical(row.denominator), self._path[-1]
        above = {copies * n: Numerical(x) for n, x in row.numerators.items()}
        found, terms = [], self._extrapolation.terms
        with working_precision(self._fine):
            t = acb_poly([end.centre, end.scale])
            for sample, d in enumerate(self._sampling.dimensions):
                parts = (x.in_t(d)(t) * self._near_zero(n, sample) for n, x in above.items())
                total = sum(parts, acb_poly([])).truncate(terms)
                series = (total * _reciprocal(below.in_t(d)(t), terms)).truncate(terms)
                found.append(weighted(self._weights[sample], series))
        return found

    def _near_zero(self, unknown: int, sample: int) -> acb_poly:
        if unknown in self._constants[sample]:
            return acb_poly([self._constants[sample][unknown]])
        place = self._layout.nonconstant.index(unknown)
        return acb_poly(as_balls(self._series[sample].of_unknowns[place]))


def _reciprocal(polynomial: acb_poly, terms: int) -> acb_poly:
    """Its series. Radii would grow far faster than the errors, so only midpoints are kept."""
    first, *later = (x.mid() for x in polynomial.coeffs())
    found = [(1 / first).mid()]
    for _ in range(terms - 1 if later else 0):
        found.append((-sum(map(acb.__mul__, later, reversed(found)), acb(0)) / first).mid())
    return acb_poly(found)
