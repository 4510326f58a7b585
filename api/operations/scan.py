"""The points on one ray: raises the order as far as needed, and reports on each point."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, log2, log10
from typing import Any

from flint import acb, arb, fmpq

from smallq.diagrams.model import Diagram
from smallq.diagrams.rays import Point, Ray, least_order
from smallq.numerics.continuation.conformal import Complex
from smallq.numerics.continuation.resummation import Resummation, Resummed
from smallq.numerics.precision import bits_for, magnitude, to_mpmath, working_precision
from smallq.operations.growth import Growth
from smallq.operations.options import Progress
from smallq.results.values import Estimate, Threshold, Value

DEFAULT_MAX_ORDER = 100
DEFAULT_WORK = 110 * 10**6
"""Where the order stops rising unless `max_order` is given, in the units of `Run.work`."""
_UNBOUNDED_DIGITS = 60
# A power of eps that happens to be this much smaller than the others does not drive the order.
_SMALL_BITS = 10


@dataclass(frozen=True)
class Goal:
    """Either `digits`, or a fixed `order` with perhaps one chosen approximant."""

    eps: int
    digits: int | None
    order: int | None
    pade: tuple[int, int] | None
    max_order: int | None
    threshold: fmpq | None

    @property
    def bits(self) -> int:
        return bits_for((self.digits or _UNBOUNDED_DIGITS) + 5)


Results = dict[int, Resummed]


class Scan:
    """The points on one ray."""

    def __init__(
        self, diagram: Diagram, direction: Point, growth: Growth, goal: Goal, progress: Progress
    ) -> None:
        self._diagram, self._direction, self._growth, self._goal = diagram, direction, growth, goal
        self._progress = progress
        self._ray = Ray(diagram, direction, goal.threshold)
        self._order = 0
        self._series: dict[int, Resummation] = {}
        self._work = [growth.settings.run.work]

    def _resum(self, order: int) -> dict[int, Resummation]:
        series = self._growth.series
        orders = [series._laurent(degree, self._goal.eps) for degree in range(order + 1)]
        if not self._diagram.variables:
            orders += [{}] * 4  # A constant is a series that ends.
        return self._ray.resummations(orders, self._goal.bits)

    def _grow(self, order: int, may_stop: bool = False) -> bool:
        """Extend the series. With `may_stop`, give False rather than pass the limit on work."""
        work = self._work
        for degree in self._growth.up_to(order):
            work.append(self._growth.settings.run.work)
            if self._progress:
                self._progress(degree)
            if may_stop and self._is_costly():
                break
        self._order = min(order, self._growth.series.order)
        self._series = self._resum(self._order)
        return not (may_stop and self._is_costly())

    def _is_costly(self) -> bool:
        work = self._work
        following = work[-1] - work[-2] if len(work) > 1 else 0
        return self._goal.max_order is None and work[-1] - work[0] + following > DEFAULT_WORK

    def _at(self, t: Complex) -> Results:
        return {power: series.at(t) for power, series in self._series.items()}

    def run(self, steps: Sequence[Complex]) -> list[Results]:
        goal, least = self._goal, least_order(self._diagram)
        for t in steps:
            self._ray.require_first_sheet(t)
        if not self._diagram.variables:
            self._grow(0)
            return [self._at(t) for t in steps]
        if goal.order is not None:
            self._grow(max(goal.order, least))
            return self._chosen(steps, goal.order)
        limit = max(DEFAULT_MAX_ORDER if goal.max_order is None else goal.max_order, least)
        self._grow(max(least, self._growth.series.order))
        may_go_on, unfinished = not self._is_costly(), list(steps)
        while may_go_on and self._order < limit:
            # The point that failed last time is the likeliest to fail again.
            while unfinished and not self._shortfall(self._at(unfinished[-1])):
                unfinished.pop()
            unfinished = unfinished or [t for t in steps if self._shortfall(self._at(t))]
            if not unfinished:
                break
            may_go_on = self._grow(min(self._order + 2 + self._order // 8, limit), may_stop=True)
        return [self._at(t) for t in steps]

    def _chosen(self, steps: Sequence[Complex], order: int) -> list[Results]:
        """A chosen approximant is as far from the truth as from the best one, plus its error."""
        pade, best = self._goal.pade, [self._at(t) for t in steps]
        if pade is None and order == self._order:
            return best
        above, below = pade or (order - order // 2, order // 2)
        self._order = order
        with working_precision(self._goal.bits + 64):
            for t, results in zip(steps, best, strict=True):
                for power, (value, error, disputed) in results.items():
                    chosen = self._series[power].pade(t, above, below)
                    both = _ball(error) + abs(chosen - value)
                    results[power] = Resummed(chosen, magnitude(both), disputed)
        return best

    def _shortfall(self, results: Results) -> float:
        """By how many bits the worst power of eps misses the digits asked for."""
        if self._goal.digits is None or not results:
            return 0
        sizes = {power: magnitude(result.value) for power, result in results.items()}
        floor = max(sizes.values()) - _SMALL_BITS
        misses = [
            inf if result.error == inf else result.error - max(sizes[power], floor)
            for power, result in results.items()
            if result.error > -inf
        ]
        return max(0, *(miss + self._goal.digits * log2(10) + 0.2 for miss in misses), 0)

    def value(self, at: dict[str, str], results: Results) -> Value:
        goal, notes = self._goal, []
        place = ", ".join(f"{name}={value}" for name, value in at.items())
        if goal.digits and (bits := self._shortfall(results)):
            reached = max(goal.digits - bits * log10(2), 0)
            notes.append(
                f"at {place}: about {reached:.0f} of {goal.digits} digits at the limit of order "
                f"{self._order}; --max-order raises the limit"
            )
        if any(result.disputed for result in results.values()):
            notes.append(f"at {place}: Levin's method and Pade's differ, so the error is widened")
        diverges = any(s.has_nearer_singularity(self._ray.growth) for s in self._series.values())
        if self._ray.starts_late or diverges:
            notes.append(
                "the series has a singularity nearer than the threshold in use; "
                "do not trust values beyond it"
            )
        with working_precision(goal.bits + 64):
            estimates = {power: _estimate(result, goal.bits) for power, result in results.items()}
            zero = _estimate(Resummed(acb(0), -inf), goal.bits)
            thresholds = tuple(map(self._threshold, self._ray.thresholds))
        powers = estimates | ({0: zero} if goal.eps >= 0 and 0 not in estimates else {})
        series = self._growth.series
        reusable = series if series.diagram is self._diagram else None
        return Value(
            at,
            dict(sorted(powers.items())),
            self._order,
            series.method,
            thresholds,
            tuple(notes),
            reusable,
        )

    def _threshold(self, found: Any) -> Threshold:
        pairs = zip(self._diagram.variables, self._direction, strict=True)
        at = {name: to_mpmath(arb(x.real * found.position)) for name, x in pairs}
        return Threshold(at, found.lines, found.anomalous)


def _ball(size: float) -> arb:
    return arb(0) if size == -inf else arb(2) ** arb(size)


def _estimate(result: Resummed, bits: int) -> Estimate:
    import mpmath

    if not result.value.is_finite() or result.error == inf:
        return Estimate(mpmath.mpc(0), mpmath.inf)
    with working_precision(bits + 32):
        rounded = +result.value.mid()
        error = _ball(result.error) + _ball(magnitude(rounded) - bits) + result.value.rad()
    with working_precision(30):
        return Estimate(to_mpmath(rounded), to_mpmath(+error.upper()))
