"""The results of a scan as numbers for the user, with all that there is to say about them."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf, log10

import mpmath
from flint import acb, arb, fmpq

from smallq.diagrams.variables import SCALE
from smallq.numerics.continuation.conformal import ZERO, Complex
from smallq.numerics.continuation.resummation import Resummed, is_zero
from smallq.numerics.mpmath_numbers import to_mpmath
from smallq.numerics.precision import magnitude, of_magnitude, working_precision
from smallq.rewrite.borders import Mpmath
from smallq.series.coefficients import Coefficients
from smallq.values.goal import Goal
from smallq.values.pade.logarithms import jumps_at_zero
from smallq.values.pade.scan import Results, Scan
from smallq.values.results import Estimate, Finding, Threshold

# Where no digits are asked for, a zero must cancel to so many.
_DIGITS_OF_A_ZERO = 6
OTHER_LIMIT = (
    "the point lies exactly on a threshold; this is the dimensionally regularised integral there, "
    "and the limit towards the point differs from it"
)
MAYBE_OTHER_LIMIT = OTHER_LIMIT.replace("differs", "may differ")
ZERO_WITHIN_ERROR = "the terms cancel, and the value is zero within its error"
_NEARER = (
    "the series has a singularity nearer than the threshold in use; do not trust values beyond it"
)


def finding(scan: Scan, t: Complex, results: Results) -> Finding:
    """By Pade approximants."""
    if scan.series.has_logarithms:  # Only the point zero has the poles of the hard region alone.
        results = {n: x for n, x in results.items() if x.value != 0 or x.error > -inf}
    doubts = tuple(_doubts(scan, t, results))
    if ZERO_WITHIN_ERROR in doubts:
        results = {n: Resummed(acb(0), x.error + 1) for n, x in results.items()}
    return Finding(
        estimates(results, scan.goal),
        scan.order,
        scan.series.method,
        thresholds_of(scan),
        doubts,
        (_NEARER,) if scan.may_miss_a_singularity else (),
        bool(scan.obstacle(t)),
        scan.series if is_users_own(scan, scan.series) and scan.series.order >= 0 else None,
    )


def estimates(results: Results, goal: Goal) -> dict[int, Estimate]:
    with working_precision(goal.bits + 64):
        zero = {0: Resummed(acb(0), -inf)} if goal.eps >= 0 else {}
        return {n: _estimate(x, goal.bits) for n, x in sorted((zero | results).items())}


def refused(empty: Finding, reason: str, goal: Goal) -> Finding:
    powers = range(min(goal.eps, 0), goal.eps + 1)
    void = estimates(dict.fromkeys(powers, Resummed(acb(0), inf)), goal)
    return empty._replace(eps=void, doubts=(reason,), is_refused=True)


def is_users_own(scan: Scan, series: Coefficients) -> bool:
    """Whether the series is that of the user's diagram, and not just of one ray."""
    return series.diagram is scan.diagram and SCALE not in series.diagram.variables


def digits_reached(results: Results, goal: Goal) -> str:
    reached = max((goal.digits or 0) - goal.shortfall(results) * log10(2), 0)
    return f"about {reached:.0f} of {goal.digits} digits"


def _doubts(scan: Scan, t: Complex, results: Results) -> Iterator[str]:
    if obstacle := scan.obstacle(t):
        yield obstacle
        return
    if t == ZERO and jumps_at_zero(scan.series, scan.goal.eps):
        yield OTHER_LIMIT
    goal, size = scan.goal, max((magnitude(x.value) for x in results.values()), default=inf)
    is_unknown = any(x.error > size - 1 or x.error == inf for x in results.values())
    if is_zero(results) and _is_below_its_terms(results, goal):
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


def _is_below_its_terms(results: Results, goal: Goal) -> bool:
    return not replace(goal, digits=goal.digits or _DIGITS_OF_A_ZERO).shortfall(results)


def thresholds_of(scan: Scan) -> tuple[Threshold, ...]:
    def place(position: fmpq) -> dict[str, Mpmath]:
        pairs = zip(scan.diagram.variables, scan.direction, strict=True)
        return {name: to_mpmath(arb(x.real * position)) for name, x in pairs}

    with working_precision(scan.goal.bits + 64):
        return tuple(
            Threshold(place(x.position), x.lines, x.anomalous) for x in scan.ray.thresholds
        )


def _estimate(result: Resummed, bits: int) -> Estimate:
    if not result.value.is_finite():
        return Estimate(to_mpmath(acb(0)), mpmath.inf)
    if result.error == inf:
        with working_precision(53):
            return Estimate(to_mpmath(+result.value.mid()), mpmath.inf)
    with working_precision(bits + 32):
        rounded = +result.value.mid()
        error = (
            of_magnitude(result.error)
            + of_magnitude(magnitude(rounded) - bits)
            + result.value.rad()
        )
    with working_precision(30):
        return Estimate(to_mpmath(rounded), to_mpmath(+error.upper()))


def instead(reason: str) -> str:
    return f"{reason}; so any values are from Pade approximants"
