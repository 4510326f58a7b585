"""One run of an equation in numbers: its solution at a few values of eps, and the Laurent series.

The values lie on a circle. A small radius costs only precision, not terms, since all values take
the same path with the same number of terms.

A vacuum master counts as its Laurent series, cut off where it can no longer matter. Every other run
adds a made-up next term, so that two runs differ if it does matter.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf, log2

from flint import acb, acb_poly, arb, fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.recurrences import exponents_at
from smallq.families.family import USUAL_DIMENSION
from smallq.numerics.approximations import Approximation
from smallq.numerics.equation.circle import Circle, radius_bits
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.local import InLogarithms, Midpoints
from smallq.numerics.equation.paths import Patch, UpperPaths
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.equation.solution import NumericalBoundary, Problem, Solution, solve
from smallq.numerics.equation.threshold import Extrapolation, SingularEnd, end_precision
from smallq.numerics.tuning import (
    REACHES,
    SPARE_BITS,
    STRETCH_AT_ZERO,
    TERMS_FOR_A_SIZE,
    USUAL_STEPS,
    solving_budget,
)
from smallq.reduction.masters.master import NamedMaster
from smallq.series.equation.start import RayStart, in_domain
from smallq.series.laurent import exact_laurent, lowest_power, possible_logs
from smallq.values.equation.bubbles import BubbleRequest, SeriesOfBubbles, laurent_terms
from smallq.values.refinement import Effort


class RaySystem:
    """This has what all runs for one part of an equation share.

    Attributes:
        lowest: This is the lowest power of eps in its first orders.
        budget: The steps are charged to it. It is that of the point in hand.
    """

    def __init__(self, start: RayStart, highest: int, thresholds: Sequence[complex]) -> None:
        self.start, self.highest, self.budget = start, highest, solving_budget()
        self.system = PreparedSystem(start.system, USUAL_DIMENSION)
        self.thresholds = self.system.poles.among(thresholds)
        self.thresholds[0] = start.has_logarithms
        self.loops = start.system.curve.loops
        powers = (
            n
            for weights in start.first.values()
            for logs in possible_logs(weights, max(highest, 0), ())
            for n in exact_laurent(weights, max(highest, 0), (), logs)
        )
        held = set(powers)
        self.lowest = min([0, *held])
        # Its terms then cancel exactly, as far as the rules have been asked.
        self.starts_at_zero = all(power > highest for power in held)
        # Errors have the poles of the masters, but for the highest, which is a polynomial.
        self.error_pole = self.loops - 1 + start.system.added_pole(USUAL_DIMENSION)
        weights = [
            (x, -lowest_power(w))
            for coefficients in start.first.values()
            for x, w in coefficients.items()
        ]
        worst = max((pole for _, pole in weights), default=0)
        self.weight_poles = {
            bubble: max((pole for x, pole in weights if x == bubble), default=worst)
            for bubble in start.bubbles
        }

    def spend(self, products: int) -> None:
        self.budget.spend(products)


class RayRun:
    """This is one run. It allows for a pole of the order `infrared`, as on a threshold."""

    def __init__(self, ray: RaySystem, effort: Effort, infrared: int) -> None:
        self.ray, self._effort, poles = ray, effort, ray.system.poles
        # Where the forecast of the poles has failed, a threshold may have been missed too.
        self._thresholds = ray.thresholds | bool(effort.caution)
        # With logarithms, each series at zero may be singular where only their sum is not.
        may_stretch = self._has_cheap_bubbles and not ray.start.has_logarithms
        stretch, reach = STRETCH_AT_ZERO if may_stretch else 1, REACHES[effort.number % 2]
        self.paths = UpperPaths(poles, self._thresholds, reach, stretch)
        lowest = min(ray.lowest, -infrared, -ray.error_pole) - effort.caution
        self.powers = range(lowest, max(ray.highest, lowest) + 1)
        self._logarithms = range(max(self._spread, 0) + 1)
        self._circle, context = self._sampling()
        # Past the nearest pole an error in the start grows, and so does a vacuum master's cut end.
        origin, nearness = self.paths.origin, context.nearness
        growth = max(log2(origin.scale * origin.reach / poles.gap(0)), 0)
        terms = context.terms(origin.ratio) + ray.start.boundary.delay
        hidden = nearness if poles.coalesce_at_zero else 0
        self.context = replace(context, boundary_bits=ceil((growth + hidden) * terms))
        self._spare_orders = ceil(growth * terms / nearness) + 2 * effort.caution
        if growth * terms > SPARE_BITS:  # The circle folds each order onto one a whole turn lower.
            self._spare_orders += len(self.powers) - 1
        self._spare_orders += infrared if self._has_cheap_bubbles else 0
        self.solution: Solution | None = None
        self._laurent: dict[Patch, dict[int, InLogarithms]] = {}

    @property
    def _has_cheap_bubbles(self) -> bool:
        """Tell whether further orders of the bubbles are cheap.

        At three loops, each further order of a vacuum master is costly.
        """
        return self.ray.loops < 3

    @property
    def _spread(self) -> int:
        """The highest power of eps lies this many orders above the worst pole on the way."""
        poles = (x.pole + max(pole, 0) for x, pole in self.ray.weight_poles.items())
        return self.powers[-1] + max([self.ray.loops, -self.powers[0], *poles])

    def _sampling(self) -> tuple[Circle, Context]:
        # A much smaller eps would magnify the poles of the errors by more than the terms gain.
        nearness = radius_bits(self.powers, self._effort.bits) + 2 * self._effort.number
        bits = self._effort.bits + self._effort.spare
        # Rounding errors often have one more pole, which the spare bits hide only at few digits.
        precision = bits + max(self._spread, 1) * nearness + max(SPARE_BITS, nearness)
        circle = Circle(self.powers, nearness, precision)
        dimensions = circle.dimensions(USUAL_DIMENSION)
        return circle, Context(dimensions, bits, precision, 0, nearness, self.ray.spend)

    @property
    def work(self) -> float:
        """This is the cost of a usual path, in products of short numbers."""
        return self.context.work(USUAL_STEPS * self.context.bits * self.ray.system.layout.size)

    @property
    def wanted_of_bubbles(self) -> BubbleRequest:
        last, context = self.powers[-1] + self._spare_orders + 1, self.context
        poles = self.ray.weight_poles.items()
        terms = {bubble: max(bubble.pole + pole + last, 1) for bubble, pole in poles}
        return BubbleRequest(terms, context.bits, context.nearness, self.ray.start.given)

    def problem(self, path: Sequence[Patch], terms: SeriesOfBubbles) -> Problem:
        """Put numbers into the boundary, from these series of the vacuum masters."""
        context, wanted, series = self.context, self.wanted_of_bubbles, {}
        for bubble, found in terms.items():
            known = [found[n].mid() for n in range(wanted.terms[bubble])]
            if self._effort.number % 2:
                # Being imaginary, it cannot cancel another error of a real value.
                known.append(acb(0, 4 * sum(map(abs, known), arb(0)).mid()))
            series[bubble] = acb_poly(known)
        with working_precision(context.precision + context.boundary_bits):
            values = [
                {x: (y(eps) / eps**x.pole * _phase(x, eps)).mid() for x, y in series.items()}
                for eps in self._circle.places
            ]
            samples = [*zip(map(Midpoints, context.parameters), values, strict=True)]
            boundary: NumericalBoundary = self.ray.start.boundary.mapped(
                lambda x: [in_domain(x, domain, domain.scalar, at) for domain, at in samples]
            )
        return Problem(self.ray.system, boundary, path, context)

    def _solved(self) -> Solution:
        if self.solution is None:
            (terms,) = laurent_terms([self.wanted_of_bubbles])
            self.solution = solve(*self.problem([self.paths.origin], terms))
        return self.solution

    def series(self, patch: Patch) -> dict[int, InLogarithms]:
        """Return the series of the diagram on a patch, for each power of eps."""
        if patch not in self._laurent:
            samples = self._solved().on(patch)
            local = samples[0]
            with working_precision(self.context.precision):
                parts = [
                    self._circle.coefficients([sample.wanted(n) for sample in samples])
                    for n in (self._logarithms if local.has_powers else [0])
                ]
            self._laurent[patch] = {
                n: InLogarithms([x[n] for x in parts], local.first) for n in self.powers
            }
        return self._laurent[patch]

    def is_on_threshold(self, t: Complex) -> bool:
        poles = self.ray.system.poles
        if t.imag or not t.real or not poles.hold(t.real):
            return False
        with working_precision(PLACE_BITS):
            return bool(self._thresholds[poles.nearest(t.ball)])

    def at(self, t: acb) -> dict[int, Approximation]:
        """Return the values at a regular point, with the size of the last terms as their error."""
        patch, precision = self.paths.reaching(t), self.context.precision
        series, delay = self.series(patch), 0 if patch.parent else self.ray.start.boundary.delay
        last = self.context.terms(patch.ratio) + delay
        with working_precision(max(precision, PLACE_BITS)):
            z = patch.variable(t)
        with working_precision(precision):

            def largest(local: InLogarithms, start: int) -> float:
                return max(magnitude(local.term(start + n, z)) for n in range(TERMS_FOR_A_SIZE))

            return {
                power: Approximation(
                    x.at(z).mid(), largest(x, last - TERMS_FOR_A_SIZE), scale=largest(x, 0)
                )
                for power, x in series.items()
            }

    def on_threshold(self, t: fmpq, dots: int) -> tuple[dict[int, Approximation], ...]:
        """Return the regularised value, and what decides the limit towards it."""
        (number, _, _, caution), poles = self._effort, self.ray.system.poles
        classes = exponents_at(self.ray.start.system, t, USUAL_DIMENSION)
        lowest, bits = 2 * (dots + caution + 1), self.context.precision - SPARE_BITS
        extrapolation = Extrapolation(classes, lowest, caution, number % 2, bits)
        precision = end_precision(extrapolation, self.context)
        with working_precision(PLACE_BITS + precision):  # The patch must lie right above it.
            gap = poles.gap(poles.nearest(place := acb(t).mid()))
            height = gap * extrapolation.distance * 2 * self.paths.origin.reach
            patch = self.paths.above(place, height, height)
        near = self._solved().near(SingularEnd(patch, place, extrapolation, precision))
        both = map(self._circle.coefficients, (near.constant_terms(), near.limit_terms()))
        # The size of the terms is taken well away from the threshold, where they may be infinite.
        assert patch.parent
        patch = patch.parent
        while patch.parent and abs(complex(patch.centre - place)) < gap / 4:
            patch = patch.parent
        scales = {
            n: max(magnitude(x.series[0][term]) for term in range(TERMS_FOR_A_SIZE))
            for n, x in self.series(patch).items()
        }
        return tuple(
            {n: Approximation(x.mid(), -inf, scale=scales[n]) for n, x in y.items()} for y in both
        )


def _phase(master: NamedMaster, eps: acb) -> acb:
    """Return the phase of a master.

    In the upper half plane, (-t)^(-eps) is exp(i pi eps) t^(-eps).
    """
    loops = sum(k for x, k in master.soft_loops.items() if x.terms[0].coefficient > 0)
    return (eps * loops).exp_pi_i()
