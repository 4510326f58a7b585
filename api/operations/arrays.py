"""A series called on numbers or NumPy arrays."""

import cmath
from collections.abc import Mapping, Sequence
from math import log2

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.conformal import Complex, Point
from smallq.numerics.precision import standard_numerics
from smallq.reading.points import number, variable_name
from smallq.rewrite.errors import InputError
from smallq.series.combined.coefficients import Combined
from smallq.values.arrays import ArrayValues

_Given = NDArray[np.generic]
_DIGITS = 15

# The relative error from which on there is a warning, with the equation and without.
_POOR = {True: (1e-13, "13"), False: (1e-3, "three")}


@standard_numerics()
def on_arrays(
    source: ArrayValues, values: Sequence[ArrayLike], named: Mapping[str, ArrayLike], eps: int
) -> tuple[Complexes, list[str]]:
    """The values, and the warnings about them."""
    variables = source.series.diagram.variables
    columns = _columns(variables, values, named)
    points, finer = _as_doubles([column.ravel() for column in columns])
    notes: list[str] = []
    results, errors = source.at(points, eps, notes.append)
    for n, (value, error) in zip(finer, source.exactly([*finer.values()], eps), strict=True):
        results[n], errors[n] = value, error
    tolerance, digits = _POOR[source.is_precise]
    with np.errstate(all="ignore"):
        is_poor = (errors > DOUBLES.size(results) + log2(tolerance)) | ~np.isfinite(results)
    if len(poor := np.flatnonzero(is_poor & np.isfinite(points).all(axis=1))):
        shown = (f"{x.real:g}" if not x.imag else f"{x:g}" for x in points[poor[0]])
        first = ", ".join(f"{name}={x}" for name, x in zip(variables, shown, strict=True))
        notes.append(
            f"{len(poor)} of {len(points)} values may have fewer than {digits} digits at order "
            f"{source.series.order}, or be zero, the first at {first}; "
            "`evaluate` gives their errors"
        )
    return results.reshape(columns[0].shape)[()], list(dict.fromkeys(notes))


@standard_numerics()
def by_points(
    series: Combined, values: Sequence[ArrayLike], named: Mapping[str, ArrayLike], eps: int
) -> tuple[Complexes, list[str]]:
    """The same for a sum or a product of series, whose parts may have poles to any order."""
    from smallq.operations.combined import findings_of
    from smallq.operations.requests import Request

    columns = _columns(series.variables, values, named)
    rows = [*zip(*(column.ravel() for column in columns), strict=True)]
    finite = [n for n, row in enumerate(rows) if all(map(cmath.isfinite, row))]
    points = [dict(zip(series.variables, rows[n], strict=True)) for n in finite]
    is_precise = all(x.equation or not x.diagram.variables for x in series.series)
    found = findings_of(series, points, Request(eps=eps, digits=_DIGITS if is_precise else None))
    results, errors = np.full(len(rows), complex("nan+nanj")), np.full(len(rows), np.inf)
    for n, (_, own) in zip(finite, found, strict=True):
        value, errors[n] = own.eps.get(eps, (0, 0))
        results[n] = complex(value) if errors[n] < np.inf else results[n]
    tolerance, digits = _POOR[is_precise]
    with np.errstate(all="ignore"):
        poor = sum(~(errors <= abs(results) * tolerance)[finite])
    notes = []
    if poor:
        notes.append(
            f"{poor} of {len(rows)} values may have fewer than {digits} digits, or be zero; "
            "`evaluate` gives their errors"
        )
    return results.reshape(columns[0].shape)[()], notes


def _columns(
    variables: Sequence[str], values: Sequence[ArrayLike], named: Mapping[str, ArrayLike]
) -> Sequence[_Given]:
    given = dict(zip(variables, values, strict=False))
    given |= {variable_name(variables, name): value for name, value in named.items()}
    if not variables or not len(values) + len(named) == len(given) == len(variables):
        raise InputError(f"give one number or array for each variable: {', '.join(variables)}")
    return np.broadcast_arrays(*(np.asarray(given[name]) for name in variables))


def _as_doubles(columns: Sequence[_Given]) -> tuple[Complexes, dict[int, Point]]:
    """A row for each point, and by their rows the points that have more digits than that."""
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
