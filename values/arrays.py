"""A series at many points at once, in double precision.

Points that share a ray are done together: by the approximants of the known orders where those have
the digits, and else by the equation of the ray. Any other points go the way of `evaluate`.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from math import inf, log2

import numpy as np
from numpy.typing import NDArray

from smallq.algebra.complex import ONE, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.error import Limits
from smallq.reduction.settings import Settings
from smallq.runtime.errors import InputError, StoppedError
from smallq.series.coefficients import Coefficients
from smallq.series.combined.trees import Single
from smallq.series.growth import GrowingSeries, is_summed
from smallq.series.obstacles import require_none, to_continuation, to_rays, to_values
from smallq.series.routes.table import AUTO
from smallq.values.equation.arrays import BITS, ArraySolver
from smallq.values.equation.solving import solver_of
from smallq.values.goal import Goal
from smallq.values.pade.continuation import Continuation, continuations, rays_of
from smallq.values.pade.logarithms import NO_RAY, LogContinuation
from smallq.values.points import values_at
from smallq.values.rays import Ray, has_cheap_equation, least_order
from smallq.values.results import MAYBE_OTHER_LIMIT, OTHER_LIMIT, PointResult
from smallq.values.scans import growth_on_ray
from smallq.values.summed.points import summed_series
from smallq.values.summed.sums import SummedSeries

_BITS, _DOUBLE_DIGITS = 80, 17
# Ten digits, and three to spare for a power of eps that is smaller than the others.
_ENOUGH_DIGITS = 13
_MOST_RAYS_KEPT = 64
# Fewer points on a ray gain nothing from arrays, and may lie on one line with others.
_FEWEST_ON_A_RAY = 8
# All convergents of so many points fit in the processor's cache.
_POINTS_AT_ONCE = 2048

Warn = Callable[[Sequence[complex], str], None]
"""This takes a point, and what there is to say about it."""


def in_doubles(found: PointResult, eps: int) -> tuple[complex, float]:
    """Return one coefficient and log2 of its error. It is NaN if it has no digit."""
    if eps not in found.eps:
        return 0, -inf
    value = found.eps[eps]
    return (complex(value.value), value.error) if value.has_digits else (complex("nan+nanj"), inf)


class ArrayValues:
    """This gives values for arrays, and keeps the solutions and the approximants of the last rays.

    With an `order`, it gives just the approximants of that order, or the sum of a series in masses
    or in a limit.
    """

    def __init__(self, series: Single, order: int | None = None) -> None:
        require_none(to_values(series.diagram))
        self.known, self._summed = series, cache(self._new_sum)
        self.order = series.order if order is None and is_summed(series) else order
        self._solver = lru_cache(_MOST_RAYS_KEPT)(self._new_solver)
        self._continuation = lru_cache(_MOST_RAYS_KEPT)(self._new_continuation)

    @cached_property
    def series(self) -> Coefficients:
        """This is the exact series that approximants and the equation start from."""
        return GrowingSeries(self.known, self.known.eps, AUTO, Settings()).series

    def at(self, points: Complexes, eps: int, warn: Warn) -> Limits:
        """Return the coefficient of eps^eps. `points` has a column for each variable."""
        if self.known.eps is not None and eps > self.known.eps:
            raise InputError(f"the series ends at eps^{self.known.eps}; expand with a higher eps")
        if is_summed(self.known) and (summed := self._summed(eps).on_arrays(points)):
            return summed
        values, errors = np.full(len(points), complex("nan+nanj")), np.full(len(points), inf)
        is_left = np.asarray(np.isfinite(points).all(axis=1))
        for direction, places, steps in self._rays(points, np.flatnonzero(is_left)):
            values[places], errors[places] = self._along(direction, eps, steps, warn)
            is_left[places] = (errors[places] == inf) & (self.order is None)
        places = np.flatnonzero(is_left)
        exact = [tuple(map(Complex.as_printed, point)) for point in points[places]]
        values[places], errors[places] = self.exactly(exact, eps, warn)
        return Limits(values, errors)

    def exactly(self, points: Sequence[Point], eps: int, warn: Warn) -> Limits:
        """Return the coefficient at points that need not be doubles, by the way of `evaluate`."""
        values, errors = np.zeros(len(points), complex), np.full(len(points), -inf)
        has_all_bits = self.series.equation or any(to_continuation(self.series.diagram))
        digits = _DOUBLE_DIGITS if has_all_bits else _ENOUGH_DIGITS
        goal = Goal(eps, digits if self.order is None else None, self.order)
        point_results = (
            values_at(self.known, points, goal, AUTO, Settings(), None) if points else []
        )
        for n, found in enumerate(point_results):
            values[n], errors[n] = in_doubles(found, eps)
            for notice in {OTHER_LIMIT, MAYBE_OTHER_LIMIT}.intersection(found.doubts):
                warn([*map(complex, points[n])], notice)
        return Limits(values, errors)

    def _rays(
        self, points: Complexes, places: NDArray[np.intp]
    ) -> list[tuple[Point, NDArray[np.intp], Complexes]]:
        """Return the real directions that many points share, each with their places and their
        steps.
        """
        if any(to_rays(self.series.diagram)):
            return []
        if points.shape[1] == 1:
            return [((ONE,), places, points[places, 0])]
        steps = points[places, (points[places] != 0).argmax(axis=1)]
        places, steps = places[steps != 0], steps[steps != 0]
        directions, numbers, counts = np.unique(
            points[places] / steps[:, None], axis=0, return_inverse=True, return_counts=True
        )
        shared = np.flatnonzero((counts >= _FEWEST_ON_A_RAY) & ~directions.imag.any(axis=1))
        chosen = ((directions[n], numbers.ravel() == n) for n in shared)
        return [(tuple(map(Complex.as_printed, x)), places[on], steps[on]) for x, on in chosen]

    def _along(self, direction: Point, eps: int, steps: Complexes, warn: Warn) -> Limits:
        """Return the values along one ray.

        Without an order, a point that lacks its digits gets an infinite error.
        """
        if self.order is not None:
            return self._by_pade(direction, eps, steps)
        series = self.series
        values, errors = np.full(len(steps), complex("nan+nanj")), np.full(len(steps), inf)
        is_long = series.order >= least_order(series.diagram)
        if is_long and not (series.equation or series.has_logarithms):
            values, errors = self._by_pade(direction, eps, steps)
            with np.errstate(all="ignore"):
                errors[~(errors <= DOUBLES.size(values) - _ENOUGH_DIGITS * log2(10))] = inf

        def on_other_limit(t: complex) -> None:
            warn([t * complex(x) for x in direction], OTHER_LIMIT)

        left = np.flatnonzero(errors == inf)
        if len(left) and (solver := self._solver(direction, eps)):
            with suppress(UnsupportedError, StoppedError):  # `evaluate` has other ways.
                values[left], errors[left] = solver.at(steps[left], on_other_limit)
        return Limits(values, errors)

    def _growth(self, direction: Point) -> GrowingSeries:
        """Return the growth of the diagram on just this ray."""
        whole = GrowingSeries(self.series, self.series.eps, AUTO, Settings())
        if not (growth := growth_on_ray(whole, direction)):
            raise UnsupportedError(NO_RAY)
        return growth()

    def _new_solver(self, direction: Point, eps: int) -> ArraySolver | None:
        if not (self.series.equation or has_cheap_equation(self.series.diagram)):
            return None
        try:
            diagram = (growth := self._growth(direction)).series.diagram
            solver = solver_of(growth, Ray(diagram, (ONE,)), eps, BITS)
        except UnsupportedError:
            return None
        goal = Goal(eps, _DOUBLE_DIGITS)
        return ArraySolver(solver, eps, lambda t: goal.at(diagram, (t,)).shortfall)

    def _new_sum(self, eps: int) -> SummedSeries:
        return summed_series(self.known, self.order or 0, eps, AUTO, Settings())

    def _by_pade(self, direction: Point, eps: int, steps: Complexes) -> Limits:
        continuation = self._continuation(direction, eps)
        values, errors = np.zeros_like(steps), np.full(len(steps), -np.inf)
        for start in range(0, len(steps), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            values[some], errors[some] = continuation.on_array(steps[some])
        return Limits(values, errors)

    def _new_continuation(self, direction: Point, eps: int) -> Continuation | LogContinuation:
        series = self.series
        order = series.order if self.order is None else self.order
        if order < (least := least_order(series.diagram)):
            raise InputError(f"approximants on arrays need order {least} or more")
        if series.has_logarithms:
            growth = self._growth(direction)
        else:
            growth = GrowingSeries(series, series.eps, AUTO, Settings())
        list(growth.up_to(order))
        rays = rays_of(growth.series, direction)
        return continuations(growth.series, rays, order, eps, _BITS, [eps])[eps]
