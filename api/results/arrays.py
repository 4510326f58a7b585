"""A series on NumPy arrays, in double precision."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from flint import fmpq

from smallq.diagrams.rays import Point, Ray, least_order
from smallq.numerics.continuation.conformal import ONE, Complex
from smallq.numerics.continuation.resummation import Resummation
from smallq.operations.evaluation import require_numbers
from smallq.reading.points import variable_name
from smallq.results.series import Series
from smallq.rewrite.errors import InputError

_BITS = 80
_MOST_RAYS_KEPT = 64


def on_arrays(series: Series, values: Sequence[Any], named: Mapping[str, Any], eps: int) -> Any:
    variables = series.variables
    given = dict(zip(variables, values, strict=False))
    given |= {variable_name(series.diagram, name): value for name, value in named.items()}
    if not variables or not len(values) + len(named) == len(given) == len(variables):
        raise InputError(f"give one number or array for each variable: {', '.join(variables)}")
    columns = np.broadcast_arrays(*(np.asarray(given[name], dtype=complex) for name in variables))
    if len(columns) == 1:
        return _along(series, (ONE,), eps, columns[0])[()]
    points = np.stack([column.ravel() for column in columns], axis=1)
    if not np.isfinite(points).all():
        raise InputError("a point is not finite")
    steps = points[np.arange(len(points)), (points != 0).argmax(axis=1)]
    directions = np.where(steps[:, None] == 0, 1, points) / np.where(steps == 0, 1, steps)[:, None]
    result = np.empty(len(points), dtype=complex)
    for direction in np.unique(directions, axis=0):
        chosen = (directions == direction).all(axis=1)
        exact = tuple(
            Complex(*(fmpq(*p.as_integer_ratio()) for p in (x.real, x.imag))) for x in direction
        )
        if direction.imag.any():
            raise InputError(
                "variables with different complex phases need evaluate, which checks the sheet"
            )
        result[chosen] = _along(series, exact, eps, steps[chosen])
    return result.reshape(columns[0].shape)[()]


def _along(series: Series, direction: Point, eps: int, steps: Any) -> Any:
    known = series._continuations
    if (direction, eps) not in known:
        if len(known) > _MOST_RAYS_KEPT:
            known.clear()
        known[direction, eps] = _resummation(series, direction, eps)
    resummation = known[direction, eps]
    return np.zeros_like(steps) if resummation is None else np.asarray(resummation.on_array(steps))


def _resummation(series: Series, direction: Point, eps: int) -> Resummation | None:
    require_numbers(series.diagram)
    if series.order < (least := least_order(series.diagram)):
        raise InputError(f"a series needs order {least} or more to be continued; use evaluate")
    orders = [series._laurent(degree, eps) for degree in range(series.order + 1)]
    return Ray(series.diagram, direction).resummations(orders, _BITS).get(eps)
