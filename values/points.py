"""Values at any points: along lines, along rays through zero, or one by one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import has_fixed_invariants, has_linear_invariants
from smallq.families.diagram import Diagram
from smallq.families.ratios import ratios
from smallq.families.variables import lines_through
from smallq.reduction.settings import Settings
from smallq.runtime.errors import InputError, StoppedError
from smallq.runtime.stages import Progress, reporting
from smallq.series.growth import Known, diagram_of, is_summed
from smallq.series.routes.table import AUTO, AUXILIARY_MASS
from smallq.values.choice import is_short, needs_auxiliary_mass, results_on_ray
from smallq.values.goal import Goal
from smallq.values.notices import with_notices, without_idle_poles
from smallq.values.pade.logarithms import NO_RAY
from smallq.values.rays import ray_through
from smallq.values.results import PointResult
from smallq.values.scans import Scanner

if TYPE_CHECKING:
    from smallq.values.auxiliary.points import AuxiliaryMass

# One auxiliary mass and the equation of a line cost about as much as so many equations of rays,
# or by loops as so many short series.
_RAYS_FOR_A_LINE, _SERIES_FOR_A_LINE = 3, {1: 8, 2: 40}


def values_at(
    known: Known,
    points: Sequence[Point],
    goal: Goal,
    method: str,
    settings: Settings,
    progress: Progress,
) -> list[PointResult]:
    diagram, distinct = diagram_of(known), list(dict.fromkeys(points))
    scanner = Scanner(goal, method, settings, progress)
    if is_summed(known) and goal.asks_for_pade:
        with reporting(progress):
            found = _by_summing(known, distinct, scanner)
    elif diagram.small or needs_auxiliary_mass(diagram, points, goal, method, settings):
        with reporting(progress):
            found = _by_auxiliary_mass(diagram, distinct, scanner)
    else:
        found = _along_long_lines(known, distinct, scanner)
        found |= _along_rays(known, [x for x in distinct if x not in found], scanner)
    found = without_idle_poles(diagram, found)
    return [found[point] for point in points]


def _by_summing(
    known: Known, points: Sequence[Point], scanner: Scanner
) -> dict[Point, PointResult]:
    from smallq.values.summed.points import by_summing

    goal = scanner.goal
    if goal.pade or goal.max_order is not None or goal.threshold is not None:
        raise InputError(
            "a series in masses or in a limit has no approximants; give it an order or digits"
        )
    if scanner.method == AUXILIARY_MASS:
        raise InputError("the auxiliary mass takes digits, and no order")
    sums = by_summing(known, points, goal, scanner.method, scanner.settings)
    found = dict(zip(points, sums, strict=True))
    # Within the range of the series, only light lines can be on a threshold.
    diagram = diagram_of(known)
    has_light_cut = len(diagram.variables) > 1 and bool(ratios(diagram))
    return with_notices(diagram, found, goal.eps, False) if has_light_cut else found


def _auxiliary_mass(scanner: Scanner, may_fall_short: bool = True) -> "AuxiliaryMass":
    from smallq.values.auxiliary.points import AuxiliaryMass  # Few jobs need all that.

    return AuxiliaryMass(scanner.goal, scanner.settings, may_fall_short=may_fall_short)


def _by_auxiliary_mass(
    diagram: Diagram, points: Sequence[Point], scanner: Scanner
) -> dict[Point, PointResult]:
    """Return the results at these points, by an auxiliary mass.

    The thresholds are listed if a ray could have given the values too.
    """
    eps, found = scanner.goal.eps, dict[Point, PointResult]()
    has_rays = not diagram.small and not needs_auxiliary_mass(
        diagram, points, scanner.goal, AUTO, Settings()
    )
    *lines, singly = _auxiliary_mass(scanner).at(diagram, points)
    for values in lines:
        found |= _noticed_on_line(diagram, values, eps, has_rays)
    return found | with_notices(diagram, singly, eps, has_rays)


def _noticed_on_line(
    diagram: Diagram, found: Mapping[Point, PointResult], eps: int, has_rays: bool
) -> dict[Point, PointResult]:
    """Add the notices to results on a line.

    The equation of the line is regular at these points, so none or all are on a threshold.
    """
    if _rays_of(diagram, list(found)) < _RAYS_FOR_A_LINE:
        return with_notices(diagram, found, eps, has_rays)
    first = dict([next(iter(found.items()))])
    is_on_threshold = with_notices(diagram, first, eps, False) != first
    return with_notices(diagram, found, eps, False) if is_on_threshold else dict(found)


def _rays_of(diagram: Diagram, points: Sequence[Point]) -> int:
    if diagram.small or has_fixed_invariants(diagram) or not has_linear_invariants(diagram):
        return len(points)
    return len({ray_through(point)[0] for point in points})


def _along_long_lines(
    known: Known, points: Sequence[Point], scanner: Scanner
) -> dict[Point, PointResult]:
    """Return the points for which `auto` takes the equation of their line, and not a
    ray for each.
    """
    diagram, goal, found = diagram_of(known), scanner.goal, dict[Point, PointResult]()
    is_open = scanner.method == AUTO and not goal.asks_for_pade and scanner.settings.is_plain
    if not is_open or _rays_of(diagram, points) < _RAYS_FOR_A_LINE:
        return found
    for line in lines_through(diagram, points):
        with suppress(UnsupportedError, StoppedError):  # The rays may still do.
            if _is_cheaper_as_a_line(known, line, scanner):
                with reporting(scanner.progress):
                    values = _auxiliary_mass(scanner, may_fall_short=False).on_line(diagram, line)
                good = {x: result for x, result in values.items() if not result.shortfall}
                found |= _noticed_on_line(diagram, good, goal.eps, has_rays=True)
    return found


def _is_cheaper_as_a_line(known: Known, line: Sequence[Point], scanner: Scanner) -> bool:
    rays = _rays_of(diagram := diagram_of(known), line)
    if not _RAYS_FOR_A_LINE <= rays <= _SERIES_FOR_A_LINE.get(diagram.loops, rays):
        return rays >= _RAYS_FOR_A_LINE
    ends = scanner.rays(known, [min(line), max(line)])
    return not all(scan and is_short(scan, [*steps.values()]) for scan, steps, _ in ends)


def _along_rays(
    known: Known, points: Sequence[Point], scanner: Scanner
) -> dict[Point, PointResult]:
    found = dict[Point, PointResult]()
    for scan, steps, has_users_variables in scanner.rays(known, points):
        if scan:
            point_results = results_on_ray(scan, [*steps.values()])
            for point, result in zip(steps, point_results, strict=True):
                found[point] = result if has_users_variables else result._replace(series=None)
        elif scanner.method == AUTO and not scanner.goal.asks_for_pade:
            with reporting(scanner.progress):
                found |= _by_auxiliary_mass(diagram_of(known), list(steps), scanner)
        else:
            raise UnsupportedError(NO_RAY)
    return found
