"""`evaluate`: values anywhere in the cut plane, with the order raised as far as needed."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, log2, log10
from typing import Any

from flint import acb, arb, fmpq

from smallq import limits
from smallq.diagrams.expansion import routed_integrals
from smallq.diagrams.model import Diagram
from smallq.diagrams.rays import Point, Ray, along, least_order, ray_through
from smallq.diagrams.settings import Settings
from smallq.expansions import Growth, Source, opened
from smallq.numerics.conformal import Complex
from smallq.numerics.precision import bits_for, magnitude, to_mpmath, working_precision
from smallq.numerics.resummation import Resummation, Resummed
from smallq.options import Progress, Trace, settings_for, whole
from smallq.reading.points import point, real_number
from smallq.reading.rule_files import Rules
from smallq.rewrite.errors import InputError
from smallq.series import Series
from smallq.strategies.choice import Strategy
from smallq.values import AccuracyWarning, Estimate, Threshold, Value

DEFAULT_DIGITS = 10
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


def evaluate(
    source: Source,
    at: Any = None,
    *,
    eps: int = 0,
    digits: int | None = None,
    order: int | None = None,
    pade: tuple[int, int] | None = None,
    max_order: int | None = None,
    threshold: Any = None,
    method: str = "auto",
    rules: Rules = (),
    strategy: Strategy | str = "smallest-exponent",
    trace: Trace = None,
    budget: int | None = None,
    progress: Progress = None,
) -> Any:
    """The Value of a diagram at a point, or a list of them for a list of points.

    Args:
        source: A Diagram, a Series, or the path of either.
        at: A point is a table such as {"s": 5}, or a number if there is one variable.
        eps: The highest power of eps.
        digits: Raise the order until the relative error is 10^-digits. Short of that, an
            AccuracyWarning is given. The default is 10, or for a Series to use it as it is.
        order: Use the series up to this order instead.
        pade: Use the approximant [L/M] instead.
        max_order: The limit for `digits`. The default is 100, or less for a costly diagram.
        threshold: Where the cut starts, as a value of the first variable that is not zero.

    The other arguments are those of `expand`.

    >>> print(f"{complex(evaluate('example:nonplanar', 5, order=18).value):.5f}")
    0.26246+0.21819j
    """
    start = opened(source)
    diagram = start.diagram if isinstance(start, Series) else start
    if isinstance(start, Series) and (digits, order, pade) == (None, None, None):
        order = start.order
    goal = _goal(diagram, eps, digits, order, pade, max_order, threshold)
    is_list = (
        hasattr(at, "__len__") and not isinstance(at, str | Mapping) and getattr(at, "ndim", 1)
    )
    points = at if is_list else [{} if at is None else at]
    settings = settings_for(rules, strategy, trace, budget)
    values = values_at(start, points, goal, method, settings, progress)
    for message in dict.fromkeys(m for value in values for m in value.warnings):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return values if is_list else values[0]


def _goal(
    diagram: Diagram, eps: int, digits: Any, order: Any, pade: Any, most: Any, threshold: Any
) -> Goal:
    if sum(option is not None for option in (digits, order, pade)) > 1:
        raise InputError("give only one of digits, order and pade")
    if pade is not None:
        if not isinstance(pade, tuple | list) or len(pade) != 2:
            raise InputError("pade is a pair of degrees, such as (9, 9)")
        pade = tuple(whole("a Pade degree", n, 0, limits.ORDER // 2) for n in pade)
        order = sum(pade)
    if order is None:
        digits = whole("digits", DEFAULT_DIGITS if digits is None else digits, 1, limits.DIGITS)
    start = None if threshold is None else real_number(threshold, diagram.source["values"])
    if start == 0:
        raise InputError("a threshold at zero leaves no Taylor series")
    return Goal(
        whole("eps", eps, -limits.EPS_ORDER, limits.EPS_ORDER),
        digits,
        None if order is None else whole("order", order, 0, limits.ORDER),
        pade,
        None if most is None else whole("max_order", most, 0, limits.ORDER),
        start,
    )


def require_numbers(diagram: Diagram) -> None:
    if names := diagram.symbols:
        raise InputError(f"{', '.join(names)} must have a value, as in --set {names[0]}=1")
    if diagram.loops <= 2:
        routed_integrals(diagram)


def values_at(
    start: Diagram | Series,
    given: Sequence[Any],
    goal: Goal,
    method: str,
    settings: Settings,
    progress: Progress,
) -> list[Value]:
    """Points on the same line through zero share one expansion."""
    diagram = start.diagram if isinstance(start, Series) else start
    points = [point(diagram, one) for one in given]
    require_numbers(diagram)
    rays: dict[Point, dict[int, Complex]] = {}
    for index, (_, exact) in enumerate(points):
        direction, t = ray_through(exact)
        rays.setdefault(direction, {})[index] = t
    # One series in all variables serves every ray, but costs more than a few single ones.
    shared = Growth(start, goal.eps, method, settings)
    many = isinstance(start, Series) or len(rays) > 4 ** len(diagram.variables)
    values: dict[int, Value] = {}
    for direction, steps in rays.items():
        growth = shared
        if not many and len(direction) > 1 and not any(x.imag for x in direction):
            restricted = along(diagram, [x.real for x in direction])
            growth = Growth(restricted, goal.eps, method, settings)
        scan = _Scan(diagram, direction, growth, goal, progress)
        for index, results in zip(steps, scan.run(list(steps.values())), strict=True):
            values[index] = scan.value(points[index][0], results)
    return [values[index] for index in range(len(points))]


Results = dict[int, Resummed]


class _Scan:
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
        """A chosen approximant is as far from the truth as from the best one, plus that's error."""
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
                "the series has a singularity nearer than the threshold in use; do not trust values beyond it"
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
