"""The sums of a series in small masses, with all that there is to say about them."""

from collections.abc import Sequence
from math import inf

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.reduction.settings import Settings
from smallq.runtime.stages import counted
from smallq.series.growth import Known
from smallq.values.finishing import finished, refused
from smallq.values.goal import Goal
from smallq.values.results import SUMMED, PointResult
from smallq.values.summed.sums import SummedSeries, long_enough

_VANISH = "vanish, so they say nothing of the later ones"


def by_summing(
    known: Known, points: Sequence[Point], goal: Goal, method: str, settings: Settings
) -> list[PointResult]:
    order = goal.order or 0
    series = long_enough(known, order, goal.eps, method, settings)
    summed = SummedSeries(series, order, goal.eps)
    nothing = PointResult({}, order, series.method, (), (), (), False, series, SUMMED)

    def point_result(point: Point) -> PointResult:
        try:
            results = summed.at(point, goal.bits)
        except UnsupportedError as error:
            return refused(nothing, str(error), goal)
        if not results or any(x.error == inf for x in results.values()):
            return refused(nothing, f"all orders up to {series.order} {_VANISH}", goal)
        found = nothing._replace(eps=finished(results, goal.at(series.diagram, point)))
        reason = f"the sum to order {order} has no digit here; ask for digits to get the value"
        return found if found.is_known else found._replace(doubts=(reason,))

    return [*map(point_result, counted("points", points))]
