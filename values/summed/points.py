"""Values from the sum of a series in small masses or in a limit."""

from collections.abc import Sequence
from math import inf

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.reduction.settings import Settings
from smallq.runtime.stages import counted
from smallq.series.growth import GrowingSeries, Known, limit_of
from smallq.values.finishing import finished, refused
from smallq.values.goal import Goal
from smallq.values.results import SUMMED, PointResult
from smallq.values.summed.regions import SummedRegions
from smallq.values.summed.sums import SummedSeries
from smallq.values.summed.tails import least_order

_VANISH = "vanish, so they say nothing of the later ones"


def summed_series(
    known: Known, order: int, eps: int, method: str, settings: Settings
) -> SummedSeries:
    """Return the sum up to this order, of a series that goes further if its error needs that."""
    if not (limit := limit_of(known, method)):
        growth = GrowingSeries(known, eps, method, settings)
        list(growth.up_to(max(order, least_order(growth.series.in_ratios))))
        return SummedRegions(growth.series, order, eps)
    from smallq.values.limits.expansion import LimitRequest, extended  # Few sums need all that.
    from smallq.values.summed.limits import SummedLimit

    return SummedLimit(extended(known, LimitRequest(limit, order, eps), settings), order, eps)


def by_summing(
    known: Known, points: Sequence[Point], goal: Goal, method: str, settings: Settings
) -> list[PointResult]:
    order = goal.order or 0
    summed = summed_series(known, order, goal.eps, method, settings)
    series = summed.series
    nothing = PointResult({}, order, series.method, (), (), (), False, series, SUMMED)

    def point_result(point: Point) -> PointResult:
        try:
            results = summed.at(point, goal.bits)
        except UnsupportedError as error:
            return refused(nothing, str(error), goal)
        if not results or any(x.error == inf for x in results.values()):
            return refused(nothing, f"all orders up to {summed.last} {_VANISH}", goal)
        found = nothing._replace(eps=finished(results, goal.at(series.diagram, point)))
        reason = f"the sum to order {order} has no digit here; ask for digits to get the value"
        return found if found.is_known else found._replace(doubts=(reason,))

    return [*map(point_result, counted("points", points))]
