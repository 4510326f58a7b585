"""A series on NumPy arrays, in double precision."""

import warnings
from collections.abc import Mapping, Sequence
from math import log2
from typing import Any

import numpy as np

from smallq.diagrams.continuation import Continuation
from smallq.diagrams.obstacles import require_none, to_values
from smallq.diagrams.rays import least_order
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.scales import terms_by_scale
from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.conformal import ONE, Complex, Point
from smallq.numerics.continuation.error import Limits
from smallq.operations.growth import Growth
from smallq.operations.scan import continuations, rays_of
from smallq.reading.points import variable_name
from smallq.results.series import Series
from smallq.results.values import AccuracyWarning
from smallq.rewrite.errors import InputError

_BITS = 80
_MOST_RAYS_KEPT = 64
_POOR = 1e-3
# All convergents of so many points fit in the processor's cache.
_POINTS_AT_ONCE = 2048


def on_arrays(series: Series, values: Sequence[Any], named: Mapping[str, Any], eps: int) -> Any:
    variables = series.variables
    given = dict(zip(variables, values, strict=False))
    given |= {variable_name(series.diagram, name): value for name, value in named.items()}
    if not variables or not len(values) + len(named) == len(given) == len(variables):
        raise InputError(f"give one number or array for each variable: {', '.join(variables)}")
    columns = np.broadcast_arrays(*(np.asarray(given[name], dtype=complex) for name in variables))
    points = np.stack([column.ravel() for column in columns], axis=1)
    results, errors = (
        _along(series, (ONE,), eps, points[:, 0])
        if len(columns) == 1
        else _on_rays(series, points, eps)
    )
    with np.errstate(all="ignore"):
        is_poor = (errors > DOUBLES.size(results) + log2(_POOR)) | np.isnan(results)
    if len(poor := np.flatnonzero(is_poor & np.isfinite(points).all(axis=1))):
        shown = (f"{x.real:g}" if not x.imag else f"{x:g}" for x in points[poor[0]])
        first = ", ".join(f"{name}={x}" for name, x in zip(variables, shown, strict=True))
        warnings.warn(
            f"{len(poor)} of {len(points)} values may have fewer than three digits at order "
            f"{series.order}, the first at {first}; `evaluate` gives their errors",
            AccuracyWarning,
            stacklevel=3,
        )
    return results.reshape(columns[0].shape)[()]


def _on_rays(series: Series, points: Complexes, eps: int) -> Limits:
    if not np.isfinite(points).all():
        raise InputError("a point is not finite")
    steps = points[np.arange(len(points)), (points != 0).argmax(axis=1)]
    directions = np.where(steps[:, None] == 0, 1, points) / np.where(steps == 0, 1, steps)[:, None]
    if directions.imag.any():
        raise InputError(
            "variables with different complex phases need evaluate, which checks the sheet"
        )
    values, errors = np.empty(len(points), dtype=complex), np.empty(len(points))
    for direction in np.unique(directions, axis=0):
        chosen = (directions == direction).all(axis=1)
        exact = tuple(map(Complex.of, direction))
        values[chosen], errors[chosen] = _along(series, exact, eps, steps[chosen])
    return Limits(values, errors)


def _along(series: Series, direction: Point, eps: int, steps: Complexes) -> Limits:
    known = series._continuations
    if (direction, eps) not in known:
        if len(known) > _MOST_RAYS_KEPT:
            known.clear()
        known[direction, eps] = _continuation(series, direction, eps)
    values, errors = np.zeros_like(steps), np.full(len(steps), -np.inf)
    for start in range(0, len(steps), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        values[some], errors[some] = known[direction, eps].on_array(steps[some])
    return Limits(values, errors)


def _continuation(series: Series, direction: Point, eps: int) -> Continuation:
    require_none(to_values(series.diagram))
    if series.order < (least := least_order(series.diagram)):
        raise InputError(f"a series needs order {least} or more to be continued; use evaluate")
    series._laurent(0, eps)
    if not series._scales and len(terms_by_scale(series.diagram)) > 1:
        growth = Growth(series.diagram, series.eps, "auto", Settings())
        list(growth.up_to(series.order))
        series._scales = growth.series._scales
    return continuations(series, rays_of(series, direction), series.order, eps, _BITS, [eps])[eps]
