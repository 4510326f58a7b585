"""A series at many points at once, in double precision."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from math import inf, log2

import numpy as np

from smallq.diagrams.obstacles import require_none, to_continuation, to_rays, to_values
from smallq.diagrams.variables import along
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.conformal import ONE, Complex, Point
from smallq.numerics.continuation.error import Limits
from smallq.reduction.settings import Settings
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.errors import InputError, UnsupportedError
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries
from smallq.series.routes.table import AUTO
from smallq.values.constants import certain
from smallq.values.equation.arrays import BITS, ArraySolver
from smallq.values.equation.solving import solver_of
from smallq.values.findings import OTHER_LIMIT, instead
from smallq.values.goal import Goal
from smallq.values.pade.continuation import Continuation, continuations, rays_of
from smallq.values.pade.logarithms import NO_RAY, LogContinuation, at_zero, jumps_at_zero
from smallq.values.points import values_at
from smallq.values.rays import Ray, least_order
from smallq.values.summed.sums import SummedSeries, long_enough

_BITS, _DOUBLE_DIGITS = 80, 17
_MOST_RAYS_KEPT = 64
# All convergents of so many points fit in the processor's cache.
_POINTS_AT_ONCE = 2048


class ArrayValues:
    """Keeps the solution of its equation, or the approximants of the last rays, for later calls."""

    def __init__(self, series: Coefficients) -> None:
        self.series, self._has_equation = series, bool(series.equation)
        self._solver, self._summed = cache(self._new_solver), cache(self._new_sum)
        self._continuation = lru_cache(_MOST_RAYS_KEPT)(self._new_continuation)

    def at(self, points: Complexes, eps: int, warn: Callable[[str], None]) -> Limits:
        """The coefficient of eps^eps. `points` has a column for each variable."""
        if self.series.diagram.small and (found := self._summed(eps).on_arrays(points)):
            return found
        if any(to_continuation(self.series.diagram)):
            return self._one_by_one(points, eps)
        if points.shape[1] == 1:
            if self.series.equation:
                try:
                    return self._by_equation(eps, points[:, 0], warn)
                except UnsupportedError as error:
                    self._has_equation = False
                    warn(instead(str(error)))
            return self._along((ONE,), eps, points[:, 0])
        if not np.isfinite(points).all():
            raise InputError("a point is not finite")
        steps = points[np.arange(len(points)), (points != 0).argmax(axis=1)]
        is_zero = steps[:, None] == 0
        directions = np.where(is_zero, 1, points) / np.where(is_zero, 1, steps[:, None])
        if directions.imag.any():
            raise InputError(
                "variables with different complex phases need evaluate, which checks the sheet"
            )
        values, errors = np.empty(len(points), dtype=complex), np.empty(len(points))
        for direction in np.unique(directions, axis=0):
            chosen = (directions == direction).all(axis=1)
            exact = tuple(map(Complex.as_printed, direction))
            values[chosen], errors[chosen] = self._along(exact, eps, steps[chosen])
        return Limits(values, errors)

    def exactly(self, points: Sequence[Point], eps: int) -> list[tuple[complex, float]]:
        """The same for points that are no doubles, one by one."""
        if not points:
            return []
        order = None if self.is_precise else self.series.order
        digits = _DOUBLE_DIGITS if self.is_precise else None
        goal = Goal(eps, digits, order, None, None, None, self.series.order)
        found = values_at(self.series, points, goal, AUTO, Settings(), None)
        pairs = (x.eps.get(eps, (0, 0)) for x in found)
        return [(complex(value), log2(error) if float(error) else -inf) for value, error in pairs]

    @property
    def is_precise(self) -> bool:
        """Whether its values come from an equation, and not from approximants."""
        diagram = self.series.diagram
        return not diagram.small and (self._has_equation or any(to_continuation(diagram)))

    def _new_sum(self, eps: int) -> SummedSeries:
        series = self.series
        require_none(to_values(series.diagram))
        return SummedSeries(
            long_enough(series, series.order, eps, AUTO, Settings()), series.order, eps
        )

    def _one_by_one(self, points: Complexes, eps: int) -> Limits:
        values, errors = np.full(len(points), complex("nan+nanj")), np.full(len(points), inf)
        places = np.flatnonzero(np.isfinite(points).all(axis=1))
        exact = [tuple(map(Complex.as_printed, point)) for point in points[places]]
        for n, (value, error) in zip(places, self.exactly(exact, eps), strict=True):
            if error < inf:
                values[n], errors[n] = value, error
        return Limits(values, errors)

    def _by_equation(self, eps: int, steps: Complexes, warn: Callable[[str], None]) -> Limits:
        (name,), solver = self.series.diagram.variables, self._solver(eps)

        def on_other_limit(t: complex) -> None:
            warn(f"at {name}={t.real:g}: {OTHER_LIMIT}")

        values, errors = solver.at(steps, on_other_limit)
        values[steps == 0], errors[steps == 0] = self._at_zero(eps)
        if (steps == 0).any() and jumps_at_zero(self.series, eps):
            on_other_limit(0)
        return Limits(values, errors)

    def _at_zero(self, eps: int) -> tuple[complex, float]:
        if (terms := at_zero(self.series, eps)) is None:
            return complex("nan+nanj"), np.inf
        return complex(certain(terms.get(eps, Formula()), _BITS, [*terms.values()])), -np.inf

    def _new_solver(self, eps: int) -> ArraySolver:
        self.series.laurent(0, eps)  # Raises InputError if the series does not reach that power.
        ray, growth = (
            Ray(self.series.diagram, (ONE,)),
            GrowingSeries(self.series, eps, AUTO, Settings()),
        )
        goal = Goal(eps, _DOUBLE_DIGITS, None, None, None, None, 0)
        return ArraySolver(solver_of(growth, ray, eps, BITS), eps, goal.shortfall)

    def _along(self, direction: Point, eps: int, steps: Complexes) -> Limits:
        continuation = self._continuation(direction, eps)
        values, errors = np.zeros_like(steps), np.full(len(steps), -np.inf)
        for start in range(0, len(steps), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            values[some], errors[some] = continuation.on_array(steps[some])
        return Limits(values, errors)

    def _new_continuation(self, direction: Point, eps: int) -> Continuation | LogContinuation:
        series = self.series
        require_none(to_rays(series.diagram))
        if series.order < (least := least_order(series.diagram)):
            raise InputError(f"a series needs order {least} or more to be continued; use evaluate")
        series.laurent(0, eps)  # Raises InputError if the series does not reach that power.
        if series.has_logarithms and len(direction) > 1:
            restricted = along(series.diagram, [x.real for x in direction])
            if not restricted.divisor:
                raise UnsupportedError(NO_RAY)
            growth = GrowingSeries(restricted, series.eps, AUTO, Settings())
            list(growth.up_to(series.order))
            series = growth.series
        if series.lacks_scales:
            growth = GrowingSeries(series.diagram, series.eps, AUTO, Settings())
            list(growth.up_to(series.order))
            series.scales = growth.series.scales
        rays = rays_of(series, direction)
        return continuations(series, rays, series.order, eps, _BITS, [eps])[eps]
