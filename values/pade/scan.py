"""The points on one ray, with the order raised until all have the digits or a limit is reached.

The order rises by an eighth at a time. A point that no order within the limit could resolve does
not drive it, and a point that has just fallen short is the first to be tried again.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from itertools import compress
from math import inf

from flint import acb, fmpq

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.precision import magnitude, of_magnitude, working_precision
from smallq.families.diagram import Diagram
from smallq.numerics.approximations import Approximation, Results
from smallq.runtime.stages import Progress, counted
from smallq.series.growth import GrowingSeries
from smallq.values.goal import Goal
from smallq.values.pade.continuation import Continuation, continuations, rays_of
from smallq.values.pade.logarithms import LogContinuation
from smallq.values.rays import least_order

DEFAULT_MAX_ORDER = 100
DEFAULT_WORK = 110 * 10**6
"""The order stops rising at this many units of `Work`, unless `max_order` is given."""
_POINTS_AT_ONCE = 200
ON_THRESHOLD = (
    "the point lies exactly on a threshold where the diagram may be infinite, or have infrared "
    "poles in eps that the points beside it lack, so Pade approximants give it no value"
)


"""The coefficient of each power of eps at one point."""


class RayScan:
    """These are the points on one ray.

    Attributes:
        on_ray: Gives the growth of the diagram on just this ray, if it can have an equation.
        unit: What the variables of the diagram are to be multiplied by, to give the user's.
        order: That of the series behind the last results.
    """

    def __init__(
        self,
        diagram: Diagram,
        direction: Point,
        growth: GrowingSeries,
        on_ray: Callable[[], GrowingSeries] | None,
        unit: fmpq,
        goal: Goal,
        progress: Progress,
    ) -> None:
        self.on_ray, self.unit = on_ray, unit
        self.diagram, self.growth, self.goal = diagram, growth, goal
        self.direction, self.series, self.progress = direction, growth.series, progress
        self._rays = rays_of(growth.series, direction, goal.threshold)
        self.ray = self._rays[0]
        self.order, self.goal_at = 0, cache(self._new_goal_at)
        self._series: Mapping[int, Continuation | LogContinuation] = {}
        self._work = [growth.settings.run.work.units]

    def point(self, t: Complex) -> Point:
        return tuple(x.times(t) for x in self.direction)

    def _new_goal_at(self, t: Complex) -> Goal:
        return self.goal.at(self.diagram, self.point(t))

    def shortfall(self, t: Complex, results: Results) -> float:
        return self.goal_at(t).shortfall(results)

    def obstacle(self, t: Complex) -> str | None:
        """Tell why there is no value at t, if there is none."""
        if self.ray.is_on_singular_threshold(t):
            return ON_THRESHOLD
        if self.ray.divisor_at(t) == ZERO:
            return "the diagram divides by zero at this point, so it gets no value"
        return None

    def order_to_resolve(self, t: Complex) -> float:
        whole, *parts = (ray.order_to_resolve(t) for ray in self._rays)
        return min(whole, max(parts, default=inf))

    def _grow(self, order: int, may_stop: bool = False) -> bool:
        """Extend the series. With `may_stop`, give False rather than pass the limit on work."""
        work = self._work
        for degree in self.growth.up_to(order):
            work.append(self.growth.settings.run.work.units)
            if self.progress:
                self.progress(degree)
            if may_stop and self._is_costly():
                break
        self.order = min(order, self.series.order)
        series, goal = self.series, self.goal
        self._series = continuations(series, self._rays, self.order, goal.eps, goal.bits)
        return not (may_stop and self._is_costly())

    def _is_costly(self) -> bool:
        work = self._work
        following = work[-1] - work[-2] if len(work) > 1 else 0
        return self.goal.max_order is None and work[-1] - work[0] + following > DEFAULT_WORK

    def _at(self, steps: Sequence[Complex]) -> list[Results]:
        results: list[Results] = []
        columns: dict[int, list[Approximation]] = {}
        for index in counted("points", range(len(steps))):
            if not (n := index % _POINTS_AT_ONCE):
                some = steps[index : index + _POINTS_AT_ONCE]
                columns = {power: series.at(some) for power, series in self._series.items()}
            results.append({power: column[n] for power, column in columns.items()})
        return results

    def run(self, steps: Sequence[Complex], limit: int | None = None) -> list[Results]:
        """Return the results at these steps along the ray.

        `limit` is one on the order, in place of the goal's.
        """
        for t in steps:
            self.ray.require_first_sheet(t)
        regular = list(dict.fromkeys(t for t in steps if not self.obstacle(t)))
        results = dict(zip(regular, self._results(regular, limit), strict=True)) if regular else {}
        # Each loop can have a double pole, and a power that is left out would count as zero.
        lowest = min([-2 * self.diagram.loops, *self._series])
        void = dict.fromkeys(range(lowest, self.goal.eps + 1), Approximation(acb(0), inf))
        return [results.get(t, void) for t in steps]

    def _results(self, steps: Sequence[Complex], limit: int | None) -> list[Results]:
        goal, least = self.goal, least_order(self.diagram)
        if not self.diagram.variables:
            self._grow(0)
            return self._at(steps)
        if goal.order is not None:
            self._grow(max(goal.order, least))
            return self._chosen(steps, goal.order)
        limit = max(
            limit or (DEFAULT_MAX_ORDER if goal.max_order is None else goal.max_order), least
        )
        self._grow(max(least, min(self.series.order, limit)))
        far = [t for t in steps if self.order_to_resolve(t) > limit]
        pairs = zip(far, self._at(far), strict=True)
        hopeless = {t for t, x in pairs if self.shortfall(t, x) == inf}
        in_reach = [t not in hopeless for t in steps]
        may_go_on, unfinished = not self._is_costly(), list(compress(steps, in_reach))
        while True:
            if not may_go_on or self.order >= limit:
                return self._at(steps)
            if not self._falls_short(unfinished):
                results = self._at(steps)
                tried = compress(zip(steps, results, strict=True), in_reach)
                if not (unfinished := [t for t, x in tried if self.shortfall(t, x)]):
                    return results
            may_go_on = self._grow(min(self.order + 2 + self.order // 8, limit), may_stop=True)

    def _falls_short(self, unfinished: list[Complex]) -> bool:
        """Drop points from the end until one misses the digits. It is likely to do so again."""
        count = 1
        while unfinished:
            some = unfinished[-count:]
            failed = [t for t, x in zip(some, self._at(some), strict=True) if self.shortfall(t, x)]
            unfinished[-count:], count = failed, 2 * count
            if failed:
                return True
        return False

    def _chosen(self, steps: Sequence[Complex], order: int) -> list[Results]:
        """Return the results of one chosen approximant.

        A chosen approximant is as far from the truth as from the best one, plus its error.
        """
        pade, best = self.goal.pade, self._at(steps)
        if pade is None and order == self.order:
            return best
        above, below = pade or (order - order // 2, order // 2)
        self.order = order
        with working_precision(self.goal.bits + 64):
            for t, results in zip(steps, best, strict=True):
                for power, (value, error, disputed, _) in results.items():
                    chosen = self._series[power].pade(t, above, below)
                    both = (
                        inf
                        if error == inf
                        else magnitude(of_magnitude(error) + abs(chosen - value))
                    )
                    results[power] = Approximation(chosen, both, disputed)
        return best

    @cached_property
    def may_miss_a_singularity(self) -> bool:
        """This tells whether there seems to be one that is nearer than the threshold in use."""
        series, growth = self._series.values(), self.ray.growth
        return self.ray.starts_late or any(x.has_nearer_singularity(growth) for x in series)
