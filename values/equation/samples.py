"""One run of an equation in numbers: its solution at a few values of eps, and the Laurent series.

The values lie on a circle. A small radius costs only precision, not terms, since all values take
the same path with the same number of terms.

A vacuum master counts as its Laurent series, cut off where it can no longer matter. Every other run
adds a made-up next term, so that two runs differ if it does matter.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import ceil, inf, log2
from typing import NamedTuple

from flint import acb, acb_poly, arb, fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.precision import magnitude, standard_numerics, working_precision
from smallq.algebra.recurrences import exponents_at
from smallq.families.family import USUAL_DIMENSION
from smallq.numerics.continuation.resummation import Resummed
from smallq.numerics.equation.circle import Circle, radius_bits
from smallq.numerics.equation.local import Branch, InLogarithms, Local
from smallq.numerics.equation.midpoints import Midpoints
from smallq.numerics.equation.paths import Patch, UpperPaths, patches_to
from smallq.numerics.equation.poles import PLACE_BITS, Poles
from smallq.numerics.equation.solution import Boundary, LocalSolution, Solution
from smallq.numerics.equation.stepping.layout import Layout
from smallq.numerics.equation.threshold import Extrapolation
from smallq.reduction.masters.master import NamedMaster
from smallq.runtime.budget import with_this_budget
from smallq.runtime.stages import counted
from smallq.series.equation.start import BoundaryProblem
from smallq.series.laurent import exact_laurent, lowest_power, possible_logs
from smallq.values.equation.bubbles import Terms, Wanted, laurent_terms
from smallq.values.refinement import Effort
from smallq.values.tuning import REACHES, SPARE_BITS, SPARE_TERMS, product_cost, solving_budget

_FIRST_TERMS, _LAST_TERMS = 3, 3
_USUAL_STEPS = 12
_STRETCH = 256


class Problem:
    """What all runs for one part share. `lowest` is the lowest power of eps in its first orders."""

    def __init__(
        self, boundary: BoundaryProblem, highest: int, thresholds: Sequence[complex]
    ) -> None:
        self.boundary, self.highest, self.budget = boundary, highest, solving_budget()
        self.poles, self.layout = Poles([boundary.system], USUAL_DIMENSION), Layout(boundary.system)
        self.thresholds = self.poles.among(thresholds)
        self.thresholds[0] = boundary.has_logarithms
        self.loops = boundary.system.curve.loops
        powers = (
            n
            for weights in boundary.first.values()
            for logs in possible_logs(weights, max(highest, 0), ())
            for n in exact_laurent(weights, max(highest, 0), (), logs)
        )
        held = set(powers)
        self.lowest = min([0, *held])
        # Its terms then cancel exactly, as far as the rules have been asked.
        self.starts_at_zero = all(power > highest for power in held)
        # Errors have the poles of the masters, but for the highest, which is a polynomial.
        self.error_pole = self.loops - 1 + boundary.system.added_pole(USUAL_DIMENSION)
        weights = [(x, -lowest_power(w)) for own in boundary.first.values() for x, w in own.items()]
        worst = max((pole for _, pole in weights), default=0)
        self.weight_poles = {
            bubble: max((pole for x, pole in weights if x == bubble), default=worst)
            for bubble in boundary.bubbles
        }


class Piece(NamedTuple):
    """For some values of eps: their boundaries, and their series on each patch of a path."""

    boundaries: Sequence[Boundary]
    series: list[Sequence[LocalSolution]]


class SampledSolution:
    """It allows for a pole of the order `infrared`, which a point on a threshold may have."""

    def __init__(self, problem: Problem, effort: Effort, infrared: int) -> None:
        self.problem, self._effort = problem, effort
        # Where the forecast of the poles has failed, a threshold may have been missed too.
        self._thresholds = problem.thresholds | bool(effort.caution)
        # At three loops, each further order of a vacuum master is costly.
        has_cheap_bubbles = problem.loops < 3
        # With logarithms, each series at zero may be singular where only their sum is not.
        stretch = _STRETCH if has_cheap_bubbles and not problem.boundary.has_logarithms else 1
        self.paths = UpperPaths(
            problem.poles, self._thresholds, REACHES[effort.number % 2], stretch
        )
        lowest = min(problem.lowest, -infrared, -problem.error_pole) - effort.caution
        self.powers = range(lowest, max(problem.highest, lowest) + 1)
        # A much smaller eps would magnify the poles of the errors by more than the terms gain.
        self._eps_bits = radius_bits(self.powers, effort.bits) + 2 * effort.number
        poles = (x.pole + max(pole, 0) for x, pole in problem.weight_poles.items())
        spread = self.powers[-1] + max([problem.loops, -lowest, *poles])
        self._logarithms = range(max(spread, 0) + 1)
        self._bits = effort.bits + effort.spare
        self.precision = self._bits + max(spread, 1) * self._eps_bits + SPARE_BITS
        # Past the nearest pole an error in the start grows, and so does a vacuum master's cut end.
        origin = self.paths.origin
        growth = max(log2(origin.scale * origin.reach / problem.poles.gap(0)), 0)
        hidden = self._eps_bits if problem.poles.coalesce_at_zero else 0
        self._start_bits = ceil((growth + hidden) * self.terms(origin))
        self._spare_orders = ceil(growth * self.terms(origin) / self._eps_bits)
        self._spare_orders += 2 * effort.caution
        if has_cheap_bubbles:
            self._spare_orders += infrared
        self._circle = Circle(self.powers, self._eps_bits, self.precision)
        self._eps = self._circle.places
        self._begun: Solution | None = None
        self._paid = {origin}
        self._laurent: dict[Patch, dict[int, InLogarithms]] = {}

    @property
    def work(self) -> float:
        """For a usual path, in products of short numbers."""
        products = _USUAL_STEPS * self._bits * self.problem.layout.size * len(self.powers)
        return products * product_cost(self.precision)

    def terms(self, patch: Patch) -> int:
        before = 0 if patch.parent else -self.problem.boundary.lowest
        return before + ceil(self._bits / -log2(patch.ratio)) + SPARE_TERMS

    @property
    def wanted_of_bubbles(self) -> Wanted:
        last = self.powers[-1] + self._spare_orders + 1
        poles = self.problem.weight_poles.items()
        terms = {bubble: max(bubble.pole + pole + last, 1) for bubble, pole in poles}
        return Wanted(terms, self._bits, self._eps_bits, self.problem.boundary.given)

    def _bubble_series(self, terms: Terms) -> Terms:
        """eps^pole times each vacuum master."""
        wanted, found = self.wanted_of_bubbles, {}
        for bubble, series in terms.items():
            known = [series[n].mid() for n in range(wanted.terms[bubble])]
            if self._effort.number % 2:
                # Being imaginary, it cannot cancel another error of a real value.
                known.append(acb(0, 4 * sum(map(abs, known), arb(0)).mid()))
            found[bubble] = acb_poly(known)
        return found

    @property
    def has_begun(self) -> bool:
        return self._begun is not None

    @property
    def _solution(self) -> Solution:
        if self._begun is None:
            self._begun = self._from_zero(self._eps, laurent_terms([self.wanted_of_bubbles])[0])
        return self._begun

    def unpaid(self, ends: Iterable[Patch]) -> list[Patch]:
        """The steps to these patches that have not been charged yet."""
        return patches_to(ends, self._paid)

    def work_on(self, patch: Patch) -> int:
        return self._work_of(self.terms(patch), self.precision)

    def pieces(self, path: list[Patch], terms: Terms, count: int) -> list[Callable[[], Piece]]:
        """Up to so many, which take all eps along a path from zero. It must not have begun."""
        size = ceil(len(self._eps) / count)
        shares = (self._eps[n : n + size] for n in range(0, len(self._eps), size))
        return [with_this_budget(partial(self._piece, path, terms, share)) for share in shares]

    def _piece(self, path: list[Patch], terms: Terms, samples: Sequence[acb]) -> Piece:
        with standard_numerics():
            solution = self._from_zero(samples, terms)
            series = [solution.in_short(patch, self.terms(patch)) for patch in path]
        return Piece(solution.boundaries, series)

    def join(self, path: list[Patch], pieces: Sequence[Piece]) -> None:
        """Takes what they have given. Their patches may be copies of ours."""
        boundaries = [x._replace(patch=self.paths.origin) for own in pieces for x in own.boundaries]
        self._begun = Solution(self.problem.layout, boundaries, self.precision)
        for n, patch in enumerate(path):
            self._begun.known[patch] = [local for own in pieces for local in own.series[n]]

    def _from_zero(self, samples: Sequence[acb], terms: Terms) -> Solution:
        bubbles, found = self._bubble_series(terms), []
        for eps in counted("series at zero", samples):
            with working_precision(2 * self.precision):
                d = (USUAL_DIMENSION - 2 * eps).mid()
            with working_precision(self.precision + self._start_bits):
                values = {
                    x: (series(eps) / eps**x.pole * _phase(x, eps)).mid()
                    for x, series in bubbles.items()
                }
                found.append(self._at_origin(eps, Midpoints(d), values))
        return Solution(self.problem.layout, found, self.precision)

    def _at_origin(self, eps: acb, domain: Midpoints, bubbles: dict[NamedMaster, acb]) -> Boundary:
        given, nonconstant = self.problem.boundary, self.problem.layout.nonconstant
        patch, count, first = self.paths.origin, len(given.system.rows), given.lowest
        sequences = given.sequences(domain, domain.scalar, bubbles, domain.convolutions)
        terms = self.terms(patch)
        # What is wanted is exactly zero before its first term, and rounding must not fill that in.
        empty = next((n for n, x in enumerate(given.first.values()) if x), 0)
        branches = []
        for soft, own in sequences.items():
            scale = (-soft * eps * arb(patch.scale).log()).exp()
            scales = [scale * arb(patch.scale) ** (first + n) for n in range(terms)]
            # The last looks farthest ahead in the others, so that each is extended only once.
            lists = [own.up_to(n, terms - 1) for n in (count, *nonconstant[::-1])][::-1]
            lists[-1] = [acb(0)] * empty + lists[-1][empty:]
            *unknowns, wanted = (acb_poly([*map(acb.__mul__, x, scales)]) for x in lists)
            branches.append(Branch(-soft * eps, unknowns, wanted))
        others = (n for n in range(count) if n not in nonconstant)
        constants = {n: sequences[0].up_to(n, -first)[-first] for n in others}
        return Boundary(domain.d, patch, Local(branches, first), constants)

    def _work_of(self, terms: int, precision: int) -> int:
        return ceil(terms * self.problem.layout.size * len(self._eps) * product_cost(precision))

    def _on(self, patch: Patch) -> Sequence[LocalSolution]:
        """The series for each eps. A step is charged here even if a worker has taken it."""
        if unpaid := self.unpaid([patch]):
            for later in counted("Taylor steps", unpaid):
                self.problem.budget.spend(self.work_on(later))
                self._solution.on(later, self.terms(later))
                self._paid.add(later)
        return self._solution.known[patch]

    def series(self, patch: Patch) -> dict[int, InLogarithms]:
        """What is wanted, for each power of eps."""
        if patch not in self._laurent:
            samples = self._on(patch)
            local = samples[0]
            with working_precision(self.precision):
                parts = [
                    self._circle.coefficients([sample.wanted(n) for sample in samples])
                    for n in (self._logarithms if local.has_powers else [0])
                ]
            self._laurent[patch] = {
                n: InLogarithms([x[n] for x in parts], local.first) for n in self.powers
            }
        return self._laurent[patch]

    def is_on_threshold(self, t: Complex) -> bool:
        poles = self.problem.poles
        if t.imag or not t.real or not poles.hold(t.real):
            return False
        with working_precision(PLACE_BITS):
            return bool(self._thresholds[poles.nearest(t.ball)])

    def at(self, t: acb) -> dict[int, Resummed]:
        """The error is the size of the last terms."""
        patch = self.paths.reaching(t)
        series, last = self.series(patch), self.terms(patch)
        with working_precision(max(self.precision, PLACE_BITS)):
            z = patch.variable(t)
        with working_precision(self.precision):

            def largest(own: InLogarithms, terms: range) -> float:
                return max(magnitude(own.term(n, z)) for n in terms)

            first, tail = range(_FIRST_TERMS), range(last - _LAST_TERMS, last)
            return {
                power: Resummed(x.at(z).mid(), largest(x, tail), scale=largest(x, first))
                for power, x in series.items()
            }

    def on_threshold(self, t: fmpq, dots: int) -> tuple[dict[int, Resummed], ...]:
        """The regularised value, and what decides the limit towards it."""
        effort, system, poles = self._effort, self.problem.boundary.system, self.problem.poles
        classes, bits = exponents_at(system, t, USUAL_DIMENSION), self.precision - SPARE_BITS
        extrapolation = Extrapolation(
            classes,
            2 * (dots + effort.caution + 1),
            effort.caution,
            effort.number % 2,
            bits,
        )
        with working_precision(PLACE_BITS):
            gap = poles.gap(poles.nearest(place := acb(t).mid()))
        height = gap * extrapolation.distance * 2 * self.paths.origin.reach
        precision = self.precision + extrapolation.lost_bits + extrapolation.poles * self._eps_bits
        with working_precision(PLACE_BITS + precision):  # The patch must lie right above it.
            patch = self.paths.above(acb(t).mid(), height, height)
        assert patch.parent
        self._on(patch.parent)
        self.problem.budget.spend(self._work_of(extrapolation.terms, precision))
        self.problem.budget.spend(
            ceil(extrapolation.terms**2 * len(self._eps) * product_cost(precision) / 16)
        )
        solved = self._solution.step(patch, extrapolation.terms, precision)
        with working_precision(precision):
            pairs = [
                acb_poly([*extrapolation(local.wanted(), -2 * eps)])
                for local, eps in counted("threshold", [*zip(solved, self._eps, strict=True)])
            ]
        both = self._circle.coefficients(pairs)
        # The size of the terms is taken well away from the threshold, where they may be infinite.
        patch = patch.parent
        while patch.parent and abs(complex(patch.centre - place)) < gap / 4:
            patch = patch.parent
        scales = {
            n: max(magnitude(x.series[0][term]) for term in range(_FIRST_TERMS))
            for n, x in self.series(patch).items()
        }
        return tuple(
            {n: Resummed(x[k].mid(), -inf, scale=scales[n]) for n, x in both.items()}
            for k in (0, 1)
        )


def _phase(master: NamedMaster, eps: acb) -> acb:
    """In the upper half plane, (-t)^(-eps) is exp(i pi eps) t^(-eps)."""
    loops = sum(k for x, k in master.soft_loops.items() if x.terms[0].coefficient > 0)
    return (eps * loops).exp_pi_i()
