"""The results of a scan as numbers for the user, with all that there is to say about them."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf, log10

import numpy as np
from flint import acb, arb

from smallq.algebra.complex import ZERO, Complex
from smallq.algebra.precision import magnitude, working_precision
from smallq.families.variables import SCALE
from smallq.numerics.approximations import Approximation, Results, is_zero
from smallq.numerics.mpmath_numbers import to_mpmath
from smallq.series.coefficients import Coefficients
from smallq.values.goal import Goal
from smallq.values.pade.logarithms import jumps_at_zero
from smallq.values.pade.scan import RayScan
from smallq.values.results import OTHER_LIMIT, PointResult, Threshold

# Where no digits are asked for, a zero must cancel to so many.
_DIGITS_OF_A_ZERO = 6
ZERO_WITHIN_ERROR = "the terms cancel, and the value is zero within its error"
_UNKNOWN = Approximation(acb(arb.nan(), arb.nan()), inf)
_NEARER = (
    "the series has a singularity nearer than the threshold in use; do not trust values beyond it"
)


def point_result(scan: RayScan, t: Complex, results: Results) -> PointResult:
    """Return the result at a point, by Pade approximants."""
    if scan.series.has_logarithms:  # Only the point zero has the poles of the hard region alone.
        results = {n: x for n, x in results.items() if x.value != 0 or x.error > -inf}
    doubts = tuple(_doubts(scan, t, results))
    return PointResult(
        finished(results, scan.goal_at(t)),
        scan.order,
        scan.series.method,
        thresholds_of(scan),
        doubts,
        (_NEARER,) if scan.may_miss_a_singularity else (),
        bool(scan.obstacle(t)),
        scan.series if is_users_own(scan, scan.series) and scan.series.order >= 0 else None,
    )


def finished(results: Results, goal: Goal) -> Results:
    """Round the values. Only a coefficient that is known to be negligible gets the value 0."""
    found = {0: Approximation(acb(0), -inf)} | results if goal.eps >= 0 else results

    def at_power(power: int) -> Approximation:
        value, error, *_ = found[power]
        if goal.is_negligible(power, found):
            return _rounded(acb(0), float(np.logaddexp2(error, magnitude(value))), goal.bits)
        is_void = not value.is_finite() or (value.mid() == 0 and error > -inf)
        return _UNKNOWN if is_void else _rounded(value, error, goal.bits)

    with working_precision(goal.bits + 64):
        return {power: at_power(power) for power in sorted(found)}


def refused(empty: PointResult, reason: str, goal: Goal) -> PointResult:
    void = dict.fromkeys(range(min(goal.eps, 0), goal.eps + 1), _UNKNOWN)
    return empty._replace(eps=void, doubts=(reason,), is_refused=True)


def is_cancelled(results: Results, goal: Goal) -> bool:
    """Tell whether the value is zero within an error that is far below its terms."""
    strict = replace(goal, digits=goal.digits or _DIGITS_OF_A_ZERO)
    return is_zero(results) and not strict.shortfall(results)


def is_users_own(scan: RayScan, series: Coefficients) -> bool:
    """Tell whether the series is that of the user's diagram, and not just of one ray."""
    return series.diagram is scan.diagram and SCALE not in series.diagram.variables


def digits_reached(results: Results, goal: Goal) -> str:
    reached = max((goal.digits or 0) - goal.shortfall(results) * log10(2), 0)
    return f"about {reached:.0f} of {goal.digits} digits"


def solver_doubts(results: Results, goal: Goal, is_limited: bool) -> Iterator[str]:
    """Return what there is to say about a solution of equations. `is_limited` blames the budget."""
    if is_cancelled(results, goal):
        yield ZERO_WITHIN_ERROR
    elif goal.shortfall(results) and is_limited:
        yield f"{digits_reached(results, goal)} at the limit on work; --budget raises it"
    elif goal.shortfall(results):
        yield f"{digits_reached(results, goal)}: more effort on the equations gained none"


def _doubts(scan: RayScan, t: Complex, results: Results) -> Iterator[str]:
    if obstacle := scan.obstacle(t):
        yield obstacle
        return
    if t == ZERO and jumps_at_zero(scan.series, scan.goal.eps):
        yield OTHER_LIMIT
    goal = scan.goal_at(t)
    is_unknown = any(
        x.error == inf or (x.error >= magnitude(x.value) and not goal.is_negligible(n, results))
        for n, x in results.items()
    )
    if is_cancelled(results, goal):
        yield ZERO_WITHIN_ERROR
    elif is_unknown and (needed := scan.order_to_resolve(t)) > scan.order:
        remedy = "no order would" if needed > goal.highest_order else f"order {ceil(needed)} might"
        is_dotted = needed == 4 * scan.ray.singularities.growth.dots
        what = "powers this high" if is_dotted else "a point this far beyond the lightest threshold"
        yield f"the series of order {scan.order} cannot resolve {what}; {remedy}"
    elif is_unknown:
        yield f"the series of order {scan.order} cannot resolve this point"
    elif goal.shortfall(results):
        limit = f"at the limit of order {scan.order}; --max-order raises the limit"
        yield f"{digits_reached(results, goal)} {limit}"
    if any(result.disputed for result in results.values()):
        yield "Levin's method and Pade's differ, so the error is widened"


def thresholds_of(scan: RayScan) -> tuple[Threshold, ...]:
    pairs = [*zip(scan.diagram.variables, scan.direction, strict=True)]
    with working_precision(scan.goal.bits + 64):
        return tuple(
            Threshold(
                {name: to_mpmath(arb(threshold.times(x.real * scan.unit))) for name, x in pairs},
                threshold.lines,
                threshold.anomalous,
            )
            for threshold in scan.ray.thresholds
        )


def _rounded(value: acb, error: float, bits: int) -> Approximation:
    with working_precision(53 if error == inf else bits + 32):
        rounded = (+value.mid()).mid()
    errors = error, magnitude(rounded) - bits, magnitude(value.rad())
    return Approximation(rounded, float(np.logaddexp2.reduce(errors)))


def instead(reason: str) -> str:
    return f"{reason}; so any values are from Pade approximants"
