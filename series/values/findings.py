"""The results of a scan as numbers for the user, with all that there is to say about them."""

from collections.abc import Iterator
from math import ceil, inf, log10

import mpmath
from flint import acb, arb

from smallq.diagrams.variables import SCALE
from smallq.numerics.continuation.conformal import Complex
from smallq.numerics.continuation.resummation import Resummed
from smallq.numerics.precision import magnitude, of_magnitude, to_mpmath, working_precision
from smallq.series.values.results import Estimate, Finding, Threshold
from smallq.series.values.scan import Results, Scan

_NEARER = (
    "the series has a singularity nearer than the threshold in use; do not trust values beyond it"
)


def finding(scan: Scan, t: Complex, results: Results) -> Finding:
    goal, series = scan.goal, scan.series
    with working_precision(goal.bits + 64):
        zero = {0: Resummed(acb(0), -inf)} if goal.eps >= 0 else {}
        estimates = {n: _estimate(x, goal.bits) for n, x in sorted((zero | results).items())}
        thresholds = tuple(_thresholds(scan))
    is_reusable = series.diagram is scan.diagram and SCALE not in series.diagram.variables
    return Finding(
        estimates,
        scan.order,
        series.method,
        thresholds,
        tuple(_doubts(scan, t, results)),
        (_NEARER,) * scan.may_miss_a_singularity,
        bool(scan.obstacle(t)),
        series if is_reusable and series.order >= 0 else None,
    )


def _doubts(scan: Scan, t: Complex, results: Results) -> Iterator[str]:
    if obstacle := scan.obstacle(t):
        yield obstacle
        return
    goal, size = scan.goal, max((magnitude(x.value) for x in results.values()), default=inf)
    is_unknown = any(x.error > size - 1 or x.error == inf for x in results.values())
    if is_unknown and (needed := scan.order_to_resolve(t)) > scan.order:
        remedy = "no order would" if needed > goal.highest_order else f"order {ceil(needed)} might"
        yield (
            f"the series of order {scan.order} cannot resolve a point this far beyond the "
            f"lightest threshold; {remedy}"
        )
    elif is_unknown:
        yield f"the series of order {scan.order} cannot resolve this point"
    elif goal.digits and (bits := goal.shortfall(results)):
        reached = max(goal.digits - bits * log10(2), 0)
        yield (
            f"about {reached:.0f} of {goal.digits} digits at the limit of order "
            f"{scan.order}; --max-order raises the limit"
        )
    if any(result.disputed for result in results.values()):
        yield "Levin's method and Pade's differ, so the error is widened"


def _thresholds(scan: Scan) -> Iterator[Threshold]:
    for found in scan.ray.thresholds:
        pairs = zip(scan.diagram.variables, scan.direction, strict=True)
        at = {name: to_mpmath(arb(x.real * found.position)) for name, x in pairs}
        yield Threshold(at, found.lines, found.anomalous)


def _estimate(result: Resummed, bits: int) -> Estimate:
    if not result.value.is_finite():
        return Estimate(mpmath.mpc(0), mpmath.inf)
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
