"""Sorts points by their rays through zero. The points on one ray share one expansion."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from smallq.algebra.complex import ONE, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import all_cuts, has_fixed_invariants, has_linear_invariants
from smallq.families.thresholds import in_plain_units, require_plain_units
from smallq.families.variables import along, fixed_at, with_scaled_constants
from smallq.reduction.settings import Settings
from smallq.runtime.stages import Progress, counted
from smallq.series.growth import GrowingSeries, Known, diagram_of
from smallq.values.goal import Goal
from smallq.values.pade.scan import RayScan
from smallq.values.rays import ray_through


class RayPoints(NamedTuple):
    """These are some of the user's points, each with its step along the ray.

    There is no `scan` if a diagram with a massless cut has no series in one variable on this ray.
    `has_users_variables` says whether the series of the scan is one of the user's own diagram.
    """

    scan: RayScan | None
    steps: Mapping[Point, Complex]
    has_users_variables: bool


@dataclass(frozen=True)
class Scanner:
    """A scanner has what all scans of one call share."""

    goal: Goal
    method: str
    settings: Settings
    progress: Progress = None

    def rays(self, known: Known, points: Sequence[Point]) -> Iterator[RayPoints]:
        diagram = diagram_of(known)
        if has_linear_invariants(diagram) and not diagram.small:
            yield from self._with_linear_invariants(known, {x: x for x in points})
            return
        if any(x.imag for point in points for x in point):
            raise UnsupportedError(
                "a complex point needs invariants that are linear in the variables; name the "
                "invariant itself, as in q^2 = s"
            )
        for point in counted("points", points):
            for ray_points in self._with_linear_invariants(fixed_at(diagram, point), {point: ()}):
                yield ray_points._replace(has_users_variables=False)

    def _with_linear_invariants(
        self, known: Known, places: Mapping[Point, Point]
    ) -> Iterator[RayPoints]:
        """Yield the points of each ray.

        `places` has, for each of the user's points, that in the variables of this diagram.
        """
        if has_fixed_invariants(diagram_of(known)):
            known = with_scaled_constants(diagram_of(known))
            places = {point: (ONE, *place) for point, place in places.items()}
        (diagram, unit), goal = in_plain_units(diagram_of(known)), self.goal
        if unit != 1:
            known = diagram
            places = {point: tuple(x.over(Complex(unit)) for x in y) for point, y in places.items()}
            goal = (
                goal if goal.threshold is None else replace(goal, threshold=goal.threshold / unit)
            )
        if all_cuts(diagram):
            require_plain_units(
                diagram, (part for place in places.values() for x in place for part in x)
            )
        rays: dict[Point, dict[Point, Complex]] = {}
        for point, place in places.items():
            direction, t = ray_through(place)
            rays.setdefault(direction, {})[point] = t
        # One series in all variables serves every ray, but costs more than a few single ones.
        shared = GrowingSeries(known, goal.eps, self.method, self.settings)
        many = known is not diagram or len(rays) > 4 ** len(diagram.variables)
        has_logarithms = shared.series.has_logarithms
        for direction, steps in counted("rays", rays.items()) if len(rays) > 1 else rays.items():
            on_ray, scan = growth_on_ray(shared, direction), None
            if on_ray or not has_logarithms:
                growth = on_ray() if on_ray and (has_logarithms or not many) else shared
                scan = RayScan(diagram, direction, growth, on_ray, unit, goal, self.progress)
            yield RayPoints(scan, steps, unit == 1)


def growth_on_ray(shared: GrowingSeries, direction: Point) -> Callable[[], GrowingSeries] | None:
    """Return the growth of the diagram in one variable, if the ray is real."""
    diagram = shared.series.diagram
    if len(direction) == 1:
        return lambda: shared
    if not direction or any(x.imag for x in direction):
        return None
    restricted = along(diagram, [x.real for x in direction])
    growth = partial(GrowingSeries, restricted, shared.series.eps, shared.method, shared.settings)
    return cache(growth) if restricted.divisor else None
