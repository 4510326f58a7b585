"""A series called on numbers or NumPy arrays."""

from collections.abc import Iterable, Mapping, Sequence
from math import log2

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smallq.algebra.complex import Complex, Point
from smallq.algebra.precision import standard_numerics
from smallq.numerics.approximations import has_digits
from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.error import Limits
from smallq.reading.points import number, variable_name
from smallq.runtime.errors import InputError
from smallq.series.combined.coefficients import Combined
from smallq.series.growth import is_summed
from smallq.values.arrays import ArrayValues, in_doubles

_Given = NDArray[np.generic]
_DIGITS, _NAN = 15, complex("nan+nanj")

# By whether an order was given: the relative error from which on there is a warning.
_POOR = {False: (1e-10, "ten"), True: (1e-3, "three")}


@standard_numerics()
def on_arrays(
    source: ArrayValues, values: Sequence[ArrayLike], named: Mapping[str, ArrayLike], eps: int
) -> tuple[Complexes, list[str]]:
    """Return the values, and the warnings about them."""
    variables = source.known.variables
    columns = _columns(variables, values, named)
    points, finer = _as_doubles([column.ravel() for column in columns])
    notes: list[str] = []

    def warn(point: Sequence[complex], notice: str) -> None:
        notes.append(f"at {_shown(variables, point)}: {notice}")

    results, errors = source.at(points, eps, warn)
    results[[*finer]], errors[[*finer]] = source.exactly([*finer.values()], eps, warn)
    with np.errstate(all="ignore"):
        results[np.logical_not(has_digits(DOUBLES.size(results), errors))] = _NAN
    notes += _poor_values(variables, points, Limits(results, errors), source.order is not None)
    return results.reshape(columns[0].shape)[()], list(dict.fromkeys(notes))


@standard_numerics()
def by_points(
    series: Combined,
    values: Sequence[ArrayLike],
    named: Mapping[str, ArrayLike],
    eps: int,
    order: int | None,
) -> tuple[Complexes, list[str]]:
    """Return the values of a sum or a product of series, whose parts may have warnings."""
    from smallq.operations.combined import results_of
    from smallq.operations.requests import Request

    columns = _columns(series.variables, values, named)
    points, _ = _as_doubles(flat := [column.ravel() for column in columns])
    finite = np.flatnonzero(np.isfinite(points).all(axis=1))
    tables = [{name: x[n] for name, x in zip(series.variables, flat, strict=True)} for n in finite]
    has_order = order is not None or any(map(is_summed, series.series))
    request = Request(eps=eps, order=order, digits=None if has_order else _DIGITS)
    results, errors = np.full(len(points), _NAN), np.full(len(points), np.inf)
    for n, (_, found) in zip(finite, results_of(series, tables, request), strict=True):
        results[n], errors[n] = in_doubles(found, eps)
    notes = _poor_values(series.variables, points, Limits(results, errors), has_order)
    return results.reshape(columns[0].shape)[()], notes


def _poor_values(
    variables: Sequence[str], points: Complexes, found: Limits, has_order: bool
) -> list[str]:
    """Return the warning about them, if there are any."""
    (tolerance, digits), (values, errors) = _POOR[has_order], found
    with np.errstate(all="ignore"):
        is_poor = (errors > DOUBLES.size(values) + log2(tolerance)) | ~np.isfinite(values)
    if not len(poor := np.flatnonzero(is_poor & np.isfinite(points).all(axis=1))):
        return []
    return [
        f"{len(poor)} of {len(points)} values may have fewer than {digits} digits, or be zero, the "
        f"first at {_shown(variables, points[poor[0]])}; `evaluate` gives their errors"
    ]


def _shown(variables: Sequence[str], point: Iterable[complex]) -> str:
    numbers = (f"{x:g}" if x.imag else f"{x.real:g}" for x in point)
    return ", ".join(f"{name}={x}" for name, x in zip(variables, numbers, strict=True))


def _columns(
    variables: Sequence[str], values: Sequence[ArrayLike], named: Mapping[str, ArrayLike]
) -> Sequence[_Given]:
    given = dict(zip(variables, values, strict=False))
    given |= {variable_name(variables, name): value for name, value in named.items()}
    if not variables or not len(values) + len(named) == len(given) == len(variables):
        raise InputError(f"give one number or array for each variable: {', '.join(variables)}")
    return np.broadcast_arrays(*(np.asarray(given[name]) for name in variables))


def _as_doubles(columns: Sequence[_Given]) -> tuple[Complexes, dict[int, Point]]:
    """Return a row for each point, and by their rows the points that have more digits than that."""
    points = np.stack([column.astype(complex) for column in columns], axis=1)
    finer: dict[int, Point] = {}
    if all(map(_fits_doubles, columns)):
        return points, finer
    for n in np.flatnonzero(np.isfinite(points).all(axis=1)).tolist():
        exact = tuple(number(column[n], {}) for column in columns)
        points[n] = [complex(float(x.real), float(x.imag)) for x in exact]
        if exact != tuple(map(Complex.as_printed, points[n])):
            finer[n] = exact
    return points, finer


def _fits_doubles(column: _Given) -> bool:
    if column.dtype.kind in "iub":
        return bool((abs(column.astype(float)) < 2**53).all())
    return column.dtype in (np.dtype(float), np.dtype(complex))
