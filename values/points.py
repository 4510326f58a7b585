"""Values at any points. Those on the same line through zero share one expansion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

from flint import fmpq

from smallq.diagrams.topology.cuts import all_cuts, has_fixed_invariants, has_linear_invariants
from smallq.diagrams.topology.units import in_plain_units, require_plain_units
from smallq.diagrams.variables import along, fixed_at, with_scaled_constants
from smallq.numerics.continuation.conformal import ONE, Complex, Point
from smallq.numerics.mpmath_numbers import times_power_of_two
from smallq.reduction.settings import Settings
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.rewrite.stages import Progress, counted, reporting
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries, Known, diagram_of
from smallq.series.routes.table import AUTO, AUXILIARY_MASS
from smallq.values.choice import by_auxiliary_mass, findings_on_ray, needs_auxiliary_mass
from smallq.values.goal import Goal
from smallq.values.pade.logarithms import NO_RAY
from smallq.values.pade.scan import Scan
from smallq.values.rays import ray_through
from smallq.values.results import Finding


def values_at(
    known: Known,
    points: Sequence[Point],
    goal: Goal,
    method: str,
    settings: Settings,
    progress: Progress,
) -> list[Finding]:
    def along_rays(own: Known, places: Sequence[Point], aim: Goal) -> list[Finding]:
        return _along_rays(own, places, aim, method, settings, progress)

    def with_linear_invariants(own: Known, places: Sequence[Point]) -> list[Finding]:
        if has_fixed_invariants(diagram_of(own)):
            own = with_scaled_constants(diagram_of(own))
            places = [(ONE, *point) for point in places]
        rescaled, unit = in_plain_units(diagram_of(own))
        if unit == 1:
            return along_rays(own, places, goal)
        places = [tuple(x.over(Complex(unit)) for x in point) for point in places]
        aim = goal if goal.threshold is None else replace(goal, threshold=goal.threshold / unit)
        return [_in_old_units(found, unit) for found in along_rays(rescaled, places, aim)]

    diagram = diagram_of(known)
    if diagram.small:
        with reporting(progress):
            return _with_small_masses(known, points, goal, method, settings)
    if needs_auxiliary_mass(diagram, points, goal, method, settings):
        with reporting(progress):
            return by_auxiliary_mass(diagram, points, goal, settings)
    if has_linear_invariants(diagram):
        return with_linear_invariants(known, points)
    if any(x.imag for point in points for x in point):
        raise UnsupportedError(
            "a complex point needs invariants that are linear in the variables; name the "
            "invariant itself, as in q^2 = s"
        )
    fixed = (fixed_at(diagram, point) for point in counted("points", points))
    return [with_linear_invariants(own, [()])[0]._replace(series=None) for own in fixed]


def _with_small_masses(
    known: Known, points: Sequence[Point], goal: Goal, method: str, settings: Settings
) -> list[Finding]:
    """An order is that of the sum of the series. Digits take an auxiliary mass."""
    from smallq.values.summed.findings import by_summing

    if goal.pade or goal.max_order is not None or goal.threshold is not None:
        raise InputError("a series in masses has no approximants; give it an order or digits")
    if goal.order is None:
        return by_auxiliary_mass(diagram_of(known), points, goal, settings)
    if method == AUXILIARY_MASS:
        raise InputError("the auxiliary mass takes digits, and no order")
    return by_summing(known, points, goal, method, settings)


def _in_old_units(found: Finding, unit: fmpq) -> Finding:
    """The unit is a power of two."""
    bits = int(unit.p.bit_length() - unit.q.bit_length())
    thresholds = (
        threshold._replace(
            at={name: times_power_of_two(x, bits) for name, x in threshold.at.items()}
        )
        for threshold in found.thresholds
    )
    return found._replace(thresholds=tuple(thresholds), series=None)


def _along_rays(
    known: Known,
    points: Sequence[Point],
    goal: Goal,
    method: str,
    settings: Settings,
    progress: Progress,
) -> list[Finding]:
    diagram = diagram_of(known)
    if all_cuts(diagram):
        require_plain_units(diagram, (part for point in points for x in point for part in x))
    if isinstance(known, Coefficients) and known.lacks_scales:
        known = diagram
    rays: dict[Point, dict[int, Complex]] = {}
    for index, point in enumerate(points):
        direction, t = ray_through(point)
        rays.setdefault(direction, {})[index] = t
    # One series in all variables serves every ray, but costs more than a few single ones.
    shared = GrowingSeries(known, goal.eps, method, settings)
    many = known is not diagram or len(rays) > 4 ** len(diagram.variables)
    found: dict[int, Finding] = {}
    for direction, steps in counted("rays", rays.items()) if len(rays) > 1 else rays.items():
        on_ray = _on_ray(shared, direction)
        if shared.series.has_logarithms and not on_ray:
            if method != AUTO or goal.asks_for_pade:
                raise UnsupportedError(NO_RAY)
            with reporting(progress):
                own = by_auxiliary_mass(diagram, [points[index] for index in steps], goal, settings)
            found |= zip(steps, own, strict=True)
            continue
        growth = on_ray() if on_ray and (not many or shared.series.has_logarithms) else shared
        distinct = list(dict.fromkeys(steps.values()))
        scan = Scan(diagram, direction, growth, goal, progress)
        by_step = dict(zip(distinct, findings_on_ray(scan, on_ray, distinct), strict=True))
        found |= {index: by_step[t] for index, t in steps.items()}
    return [found[index] for index in range(len(points))]


def _on_ray(shared: GrowingSeries, direction: Point) -> Callable[[], GrowingSeries] | None:
    """Gives the growth of the diagram in one variable, if the ray is real."""
    diagram = shared.series.diagram
    if len(direction) == 1:
        return lambda: shared
    if not direction or any(x.imag for x in direction):
        return None
    restricted = along(diagram, [x.real for x in direction])
    growth = partial(GrowingSeries, restricted, shared.series.eps, shared.method, shared.settings)
    return cache(growth) if restricted.divisor else None
