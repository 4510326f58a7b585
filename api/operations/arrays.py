"""A series called on numbers or NumPy arrays."""

from collections.abc import Mapping, Sequence
from math import log2

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smallq.numerics.continuation.arithmetic import DOUBLES, Complexes
from smallq.numerics.continuation.conformal import Complex, Point
from smallq.numerics.precision import standard_numerics
from smallq.reading.points import number, variable_name
from smallq.rewrite.errors import InputError
from smallq.values.arrays import ArrayValues

_Given = NDArray[np.generic]

# The relative error from which on there is a warning, with the equation and without.
_POOR = {True: (1e-13, "13"), False: (1e-3, "three")}


@standard_numerics()
def on_arrays(
    source: ArrayValues, values: Sequence[ArrayLike], named: Mapping[str, ArrayLike], eps: int
) -> tuple[Complexes, list[str]]:
    """The values, and the warnings about them."""
    variables = source.series.diagram.variables
    given = dict(zip(variables, values, strict=False))
    given |= {variable_name(variables, name): value for name, value in named.items()}
    if not variables or not len(values) + len(named) == len(given) == len(variables):
        raise InputError(f"give one number or array for each variable: {', '.join(variables)}")
    columns = np.broadcast_arrays(*(np.asarray(given[name]) for name in variables))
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
