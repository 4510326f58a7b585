"""Which points get their values from Pade approximants, the ray's equation or an auxiliary mass.

They go from the cheapest way to the dearest, until one has the digits.

1. Approximants, if a short series is likely to do for every point.
2. The equation of the ray, up to two loops. It is a single system, and its start has closed forms,
   so it takes a half to a seventh of the time of an auxiliary mass. At three loops its start needs
   higher terms of the masters, which themselves take auxiliary masses.
3. An auxiliary mass.

The last two are passed over if their forecast is past the budget. If both are, the first of them
gives what digits it can. Whatever is left goes back to the approximants.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import ceil, inf

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import has_linear_invariants
from smallq.families.diagram import Diagram
from smallq.families.variables import fixed_at
from smallq.reduction.settings import Settings
from smallq.runtime.budget import OUT_OF_BUDGET
from smallq.runtime.errors import InputError, StoppedError
from smallq.runtime.stages import counted, reporting
from smallq.series.equation.parts import FailedCheckError
from smallq.series.growth import GrowingSeries
from smallq.series.obstacles import has_closed_masters, require_none, to_continuation
from smallq.series.routes.table import AUTO, AUXILIARY_MASS, EQUATION
from smallq.values.equation.solving import results_by_equation
from smallq.values.finishing import instead, point_result
from smallq.values.goal import Goal
from smallq.values.notices import noticed
from smallq.values.pade.scan import DEFAULT_MAX_ORDER, RayScan
from smallq.values.rays import has_cheap_equation
from smallq.values.results import PointResult

# By loops: up to this order the rules are about as fast as the equation.
_SHORT = {1: 24, 2: 14}

_NO_REAL_RAY = "the differential equation is derived along real rays"

_Way = Callable[[Sequence[Complex]], list[PointResult]]


def needs_auxiliary_mass(
    diagram: Diagram, points: Sequence[Point], goal: Goal, method: str, settings: Settings
) -> bool:
    """Tell whether no series is to be tried.

    Raises an error if one is asked for and cannot serve.
    """
    if method == AUXILIARY_MASS and goal.asks_for_pade:
        raise InputError("the auxiliary mass takes digits, and none of the options of approximants")
    is_open = method == AUTO and not goal.asks_for_pade
    if method == AUXILIARY_MASS or (is_open and any(to_continuation(diagram))):
        return True
    require_none(to_continuation(diagram))
    if is_open and settings.for_families:
        from smallq.series.family_rules import rules_fit  # Few jobs need all that.

        if rules_fit(diagram, settings):
            return True
        with suppress(UnsupportedError):  # A condition may hold at one point only.
            if any(rules_fit(fixed_at(diagram, point), settings) for point in points):
                return True
    is_complex = any(x.imag for point in points for x in point)
    if is_open and is_complex and not has_linear_invariants(diagram):
        return True
    return is_open and settings.is_plain and not has_closed_masters(diagram)


def results_on_ray(scan: RayScan, steps: Sequence[Complex]) -> list[PointResult]:
    on_ray = scan.on_ray
    if not (ways := _ways(scan)):
        is_missed = scan.growth.method == EQUATION and bool(scan.goal.digits and scan.direction)
        return [*_by_pade(scan, steps, [_NO_REAL_RAY] if is_missed else []).values()]
    found, notes = _by_short_series(scan, steps) if on_ray else {}, list[str]()
    rest = [t for t in steps if scan.ray.divisor_at(t) != ZERO]
    if on_ray and not _is_plain_at_zero(scan, on_ray()):
        rest = [t for t in rest if t != ZERO]
    for way, is_last_resort in ways:
        left = [t for t in rest if t not in found or (found[t].shortfall and not is_last_resort)]
        if not left:
            continue
        try:
            with reporting(scan.progress):
                point_results = way(left)
            for t, found_there in zip(left, point_results, strict=True):
                if not found_there.is_refused and found_there.shortfall <= (
                    found[t].shortfall if t in found else inf
                ):
                    found[t] = found_there
        except UnsupportedError as error:
            notes.append(str(error))
            if isinstance(error, FailedCheckError):
                break
        except StoppedError as error:
            if error.reason != OUT_OF_BUDGET:
                raise
            notes.append(f"the differential equation ran {error}")
    found |= _by_pade(scan, [t for t in steps if t not in found], notes[-1:])
    return [found[t] for t in steps]


def _ways(scan: RayScan) -> list[tuple[_Way, bool]]:
    """Return the ways to a value, each with whether it may aim at fewer digits."""
    goal, on_ray, is_told = scan.goal, scan.on_ray, scan.growth.method == EQUATION
    if not (scan.growth.may_choose_equation and goal.digits) or (
        goal.asks_for_pade and not is_told
    ):
        return []
    is_large = not has_cheap_equation(scan.diagram)
    auxiliary = partial(_by_auxiliary_mass, scan)
    if not on_ray:
        # The closed forms of a bubble are enough, unless those of three loops go past eps^0.
        is_needed = not is_told and (bool(scan.direction) or (is_large and goal.eps > 0))
        return [(partial(auxiliary, may_fall_short=True), True)] if is_needed else []
    equation = partial(results_by_equation, scan, on_ray())
    last = partial(auxiliary if is_large and not is_told else equation, may_fall_short=True), True
    if is_told or is_large:
        return [last]
    return [*((partial(x, may_fall_short=False), False) for x in (equation, auxiliary)), last]


def is_short(scan: RayScan, steps: Sequence[Complex]) -> bool:
    """Tell whether a short series is likely to do. Orders that are known already cost nothing."""
    if scan.series.has_logarithms or scan.growth.method == EQUATION:
        return False
    known = min(scan.series.order, DEFAULT_MAX_ORDER)
    return _order_needed(scan, steps) <= max(_SHORT.get(scan.diagram.loops, 0), known)


def _order_needed(scan: RayScan, steps: Sequence[Complex]) -> float:
    return max(scan.ray.order_for(t, scan.goal.bits - 32) for t in steps)


def _by_short_series(scan: RayScan, steps: Sequence[Complex]) -> dict[Complex, PointResult]:
    if not is_short(scan, steps):
        return {}
    known = min(scan.series.order, ceil(2 * _order_needed(scan, steps)), DEFAULT_MAX_ORDER)
    limit = max(_SHORT.get(scan.diagram.loops, 1), known)
    pairs = zip(steps, scan.run(steps, limit), strict=True)
    return {t: point_result(scan, t, x) for t, x in pairs if not scan.shortfall(t, x)}


def _is_plain_at_zero(scan: RayScan, growth: GrowingSeries) -> bool:
    divisor = growth.series.diagram.divisor
    return not scan.series.has_logarithms and bool(divisor(*[0] * divisor.context().nvars()))


def _by_auxiliary_mass(
    scan: RayScan, steps: Sequence[Complex], may_fall_short: bool
) -> list[PointResult]:
    """Return values by an auxiliary mass, with all that is known of their ray."""
    from smallq.values.auxiliary.points import AuxiliaryMass  # Few jobs need all that.

    auxiliary = AuxiliaryMass(scan.goal, scan.growth.settings, may_fall_short=may_fall_short)
    points = [*map(scan.point, steps)]
    found = {x: y for part in auxiliary.at(scan.diagram, points) for x, y in part.items()}
    return [noticed(scan, t, found[x]) for t, x in zip(steps, points, strict=True)]


def _by_pade(
    scan: RayScan, steps: Sequence[Complex], reasons: Sequence[str]
) -> dict[Complex, PointResult]:
    results, notes = counted("values", scan.run(steps)), [*map(instead, reasons)]
    found = {t: point_result(scan, t, result) for t, result in zip(steps, results, strict=True)}
    return {t: x._replace(warnings=(*notes, *x.warnings)) for t, x in found.items()}
