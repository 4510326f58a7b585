"""What there is to say about a point, whichever way its value has come."""

from collections.abc import Mapping
from contextlib import suppress

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import has_linear_invariants
from smallq.families.diagram import Diagram
from smallq.families.power_counting import most_poles_in
from smallq.families.variables import fixed_at
from smallq.reduction.settings import Settings
from smallq.runtime.errors import StoppedError
from smallq.series.obstacles import to_continuation
from smallq.series.routes.table import AUTO
from smallq.values.equation.solving import has_other_limit
from smallq.values.finishing import thresholds_of
from smallq.values.goal import DEFAULT_DIGITS, Goal
from smallq.values.pade.logarithms import jumps_at_zero
from smallq.values.pade.scan import RayScan
from smallq.values.rays import has_cheap_equation
from smallq.values.results import MAYBE_OTHER_LIMIT, OTHER_LIMIT, PointResult
from smallq.values.scans import Scanner


def limit_notices(scan: RayScan, t: Complex) -> tuple[str, ...]:
    """Return a notice if the point lies on a threshold at which the integral is not the limit
    towards it.

    Power counting says where that may be. The equation of the ray decides, if it is cheap.
    """
    if t == ZERO and scan.series.has_logarithms:
        list(scan.growth.up_to(0))
        return (OTHER_LIMIT,) * jumps_at_zero(scan.series, scan.goal.eps)
    if not scan.ray.is_on_singular_threshold(t):
        return ()
    if scan.on_ray and has_cheap_equation(scan.diagram):
        with suppress(UnsupportedError, StoppedError):
            return (OTHER_LIMIT,) * has_other_limit(scan, scan.on_ray(), t)
    return (MAYBE_OTHER_LIMIT,)


def noticed(
    scan: RayScan, t: Complex, result: PointResult, lists_thresholds: bool = True
) -> PointResult:
    """Add what a ray knows of a point to a value that has come another way."""
    thresholds = thresholds_of(scan) if lists_thresholds else ()
    doubts = (*limit_notices(scan, t), *result.doubts)
    return result._replace(thresholds=thresholds, doubts=doubts)


def with_notices(
    diagram: Diagram, found: Mapping[Point, PointResult], eps: int, lists_thresholds: bool
) -> dict[Point, PointResult]:
    """Add the notices to values that have come without a ray.

    Thresholds are known only for real masses.
    """
    scanner, changed = Scanner(Goal(eps, DEFAULT_DIGITS), AUTO, Settings()), dict(found)
    real = [x for x, result in found.items() if not (result.is_refused or any(z.imag for z in x))]
    is_scaled = has_linear_invariants(diagram) and not diagram.small
    for points in [real] if is_scaled else ([x] for x in real):
        if not points or any(to_continuation(diagram if is_scaled else fixed_at(diagram, *points))):
            continue
        with suppress(UnsupportedError):  # The search for thresholds has the range of floats.
            for scan, steps, _ in scanner.rays(diagram, points):
                if scan:
                    changed |= {
                        x: noticed(scan, t, found[x], lists_thresholds) for x, t in steps.items()
                    }
    return changed


def without_idle_poles(
    diagram: Diagram, found: Mapping[Point, PointResult]
) -> dict[Point, PointResult]:
    """Return the results without the poles that cannot be there.

    A pole that power counting forbids is left out, if its number is zero too.
    """

    def idle(result: PointResult) -> list[int]:
        return [n for n, x in result.eps.items() if n < 0 and x.has_digits and x.value == 0]

    if not any(map(idle, found.values())) or (most := most_poles_in(diagram)) is None:
        return dict(found)

    def without(result: PointResult) -> PointResult:
        left = {n: x for n, x in result.eps.items() if n >= -most or n not in idle(result)}
        has_more = any(n < -most for n in left)  # On a threshold it can have infrared poles.
        return result if has_more or not left else result._replace(eps=left)

    return {point: without(result) for point, result in found.items()}
