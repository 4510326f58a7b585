"""The points on one ray: raises the order as far as needed, and reports on each point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from math import ceil, inf, log2, log10

from flint import acb, arb, fmpq

from smallq import limits
from smallq.diagrams.continuation import Continuation, Order, Part, powers_of_eps
from smallq.diagrams.model import Diagram
from smallq.diagrams.rays import SCALE, Ray, least_order
from smallq.diagrams.topology import thresholds as topology
from smallq.numerics.continuation.conformal import ONE, ZERO, Complex, Point
from smallq.numerics.continuation.resummation import Resummed
from smallq.numerics.precision import bits_for, magnitude, to_mpmath, working_precision
from smallq.operations.growth import Growth
from smallq.operations.options import Progress
from smallq.reading.points import Place
from smallq.results.series import Series
from smallq.results.values import Estimate, Threshold, Value
from smallq.rewrite.stages import counted

DEFAULT_MAX_ORDER = 100
DEFAULT_WORK = 110 * 10**6
"""Where the order stops rising unless `max_order` is given, in the units of `Run.work`."""
_UNBOUNDED_DIGITS = 60
# A power of eps that happens to be this much smaller than the others does not drive the order.
_SMALL_BITS = 10
_POINTS_AT_ONCE = 200
ON_THRESHOLD = (
    "the point lies exactly on a threshold where the diagram may be infinite, or have infrared "
    "poles in eps that the points beside it lack, so it gets no value"
)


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


def rays_of(series: Series, direction: Point, start: fmpq | None = None) -> list[Ray]:
    """That of the whole series, and then those of its parts, unless the cut is given."""
    direction = direction if len(series.variables) > 1 else (ONE,) * len(series.variables)
    parts = series._scales if start is None else []
    return [Ray(x.diagram, direction, start) for x in (series, *parts)]


def continuations(
    series: Series, rays: Sequence[Ray], order: int, eps: int, bits: int, powers: Sequence[int] = ()
) -> dict[int, Continuation]:
    """One for each of `powers`, or else for each power up to eps^eps that occurs."""
    # A constant is a series that ends.
    padding: list[Order] = [] if series.variables else [{}] * 4
    whole, *parts = (
        Part(ray, [*(x._laurent(degree, eps) for degree in range(order + 1)), *padding])
        for ray, x in zip(rays, (series, *series._scales), strict=False)
    )
    chosen = counted("approximants", powers or powers_of_eps(whole.orders))
    return {power: Continuation(whole, parts, power, bits) for power in chosen}


class Scan:
    """The points on one ray."""

    def __init__(
        self, diagram: Diagram, direction: Point, growth: Growth, goal: Goal, progress: Progress
    ) -> None:
        self._diagram, self._direction, self._growth, self._goal = diagram, direction, growth, goal
        self._progress = progress
        self._rays = rays_of(growth.series, direction, goal.threshold)
        self._ray = self._rays[0]
        self._order = 0
        self._series: dict[int, Continuation] = {}
        self._work = [growth.settings.run.work]

    def obstacle(self, t: Complex) -> str | None:
        """Why there is no value at t, if there is none."""
        if self._ray.is_on_singular_threshold(t):
            return ON_THRESHOLD
        if self._ray.divisor_at(t) == ZERO:
            return "the diagram divides by zero at this point, so it gets no value"
        return None

    def _order_to_resolve(self, t: Complex) -> float:
        whole, *parts = (ray.order_to_resolve(t) for ray in self._rays)
        return min(whole, max(parts, default=inf))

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
        series, goal = self._growth.series, self._goal
        self._series = continuations(series, self._rays, self._order, goal.eps, goal.bits)
        return not (may_stop and self._is_costly())

    def _is_costly(self) -> bool:
        work = self._work
        following = work[-1] - work[-2] if len(work) > 1 else 0
        return self._goal.max_order is None and work[-1] - work[0] + following > DEFAULT_WORK

    def _at(self, steps: Sequence[Complex]) -> list[Results]:
        results: list[Results] = []
        columns: dict[int, list[Resummed]] = {}
        for index in counted("points", range(len(steps))):
            if not (n := index % _POINTS_AT_ONCE):
                some = steps[index : index + _POINTS_AT_ONCE]
                columns = {power: series.at(some) for power, series in self._series.items()}
            results.append({power: column[n] for power, column in columns.items()})
        return results

    def run(self, steps: Sequence[Complex]) -> list[Results]:
        for t in steps:
            self._ray.require_first_sheet(t)
        regular = list(dict.fromkeys(t for t in steps if not self.obstacle(t)))
        results = dict(zip(regular, self._results(regular), strict=True)) if regular else {}
        # Each loop can have a double pole, and a power that is left out would count as zero.
        lowest = min([-2 * self._diagram.loops, *self._series])
        void = dict.fromkeys(range(lowest, self._goal.eps + 1), Resummed(acb(0), inf))
        return [results.get(t, void) for t in steps]

    def _results(self, steps: Sequence[Complex]) -> list[Results]:
        goal, least = self._goal, least_order(self._diagram)
        if not self._diagram.variables:
            self._grow(0)
            return self._at(steps)
        if goal.order is not None:
            self._grow(max(goal.order, least))
            return self._chosen(steps, goal.order)
        limit = max(DEFAULT_MAX_ORDER if goal.max_order is None else goal.max_order, least)
        self._grow(max(least, self._growth.series.order))
        far = [t for t in steps if self._order_to_resolve(t) > limit]
        hopeless = {t for t, x in zip(far, self._at(far), strict=True) if self._shortfall(x) == inf}
        in_reach = [t not in hopeless for t in steps]
        may_go_on, unfinished = not self._is_costly(), list(compress(steps, in_reach))
        while True:
            if not may_go_on or self._order >= limit:
                return self._at(steps)
            if not self._falls_short(unfinished):
                results = self._at(steps)
                pairs = compress(zip(steps, results, strict=True), in_reach)
                if not (unfinished := [t for t, result in pairs if self._shortfall(result)]):
                    return results
            may_go_on = self._grow(min(self._order + 2 + self._order // 8, limit), may_stop=True)

    def _falls_short(self, unfinished: list[Complex]) -> bool:
        """Drop points from the end until one misses the digits. It is likely to do so again."""
        count = 1
        while unfinished:
            some = unfinished[-count:]
            failed = [t for t, x in zip(some, self._at(some), strict=True) if self._shortfall(x)]
            unfinished[-count:], count = failed, 2 * count
            if failed:
                return True
        return False

    def _chosen(self, steps: Sequence[Complex], order: int) -> list[Results]:
        """A chosen approximant is as far from the truth as from the best one, plus its error."""
        pade, best = self._goal.pade, self._at(steps)
        if pade is None and order == self._order:
            return best
        above, below = pade or (order - order // 2, order // 2)
        self._order = order
        with working_precision(self._goal.bits + 64):
            for t, results in zip(steps, best, strict=True):
                for power, (value, error, disputed) in results.items():
                    chosen = self._series[power].pade(t, above, below)
                    both = inf if error == inf else magnitude(_ball(error) + abs(chosen - value))
                    results[power] = Resummed(chosen, both, disputed)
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

    def _doubts(self, t: Complex, results: Results) -> Iterator[str]:
        """What there is to say about one point."""
        if obstacle := self.obstacle(t):
            yield obstacle
            return
        size = max((magnitude(x.value) for x in results.values()), default=inf)
        is_unknown = any(x.error > size - 1 or x.error == inf for x in results.values())
        if is_unknown and (needed := self._order_to_resolve(t)) > self._order:
            remedy = "no order would" if needed > limits.ORDER else f"order {ceil(needed)} might"
            yield (
                f"the series of order {self._order} cannot resolve a point this far beyond the "
                f"lightest threshold; {remedy}"
            )
        elif is_unknown:
            yield f"the series of order {self._order} cannot resolve this point"
        elif self._goal.digits and (bits := self._shortfall(results)):
            reached = max(self._goal.digits - bits * log10(2), 0)
            yield (
                f"about {reached:.0f} of {self._goal.digits} digits at the limit of order "
                f"{self._order}; --max-order raises the limit"
            )
        if any(result.disputed for result in results.values()):
            yield "Levin's method and Pade's differ, so the error is widened"

    @cached_property
    def _diverges(self) -> bool:
        growth = self._ray.growth
        return any(x.whole.has_nearer_singularity(growth) for x in self._series.values())

    def value(self, given: Place, t: Complex, results: Results) -> Value:
        at = given.written
        goal, place = self._goal, ", ".join(f"{name}={value}" for name, value in at.items())
        notes = [f"at {place}: " * bool(at) + doubt for doubt in self._doubts(t, results)]
        if self._ray.starts_late or self._diverges:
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
        is_own = series.diagram is self._diagram and SCALE not in series.variables
        reusable = series if is_own and series.order >= 0 else None
        return Value(
            at,
            dict(sorted(powers.items())),
            self._order,
            series.method,
            thresholds,
            tuple(notes),
            reusable,
            given.decimals,
        )

    def _threshold(self, found: topology.Threshold) -> Threshold:
        pairs = zip(self._diagram.variables, self._direction, strict=True)
        at = {name: to_mpmath(arb(x.real * found.position)) for name, x in pairs}
        return Threshold(at, found.lines, found.anomalous)


def _ball(size: float) -> arb:
    return arb(0) if size == -inf else arb(2) ** arb(size)


def _estimate(result: Resummed, bits: int) -> Estimate:
    import mpmath

    if not result.value.is_finite():
        return Estimate(mpmath.mpc(0), mpmath.inf)
    if result.error == inf:
        with working_precision(53):
            return Estimate(to_mpmath(+result.value.mid()), mpmath.inf)
    with working_precision(bits + 32):
        rounded = +result.value.mid()
        error = _ball(result.error) + _ball(magnitude(rounded) - bits) + result.value.rad()
    with working_precision(30):
        return Estimate(to_mpmath(rounded), to_mpmath(+error.upper()))
