"""The solution of an equation at many points at once, to the last bit of a double.

Each patch takes all the points that it covers, and sums its series in NumPy's longest floats. The
two runs must agree. Points at which they do not, or at which the terms cancel, are solved one by
one. A point is the decimal that it prints as. That shows only near a threshold.
"""

from collections.abc import Callable, Sequence
from functools import cache
from math import inf, log2

import numpy as np
from flint import acb
from numpy.typing import NDArray

from smallq.algebra.complex import Complex
from smallq.algebra.precision import working_precision
from smallq.numerics.approximations import Approximation
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.error import Limits
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.poles import PLACE_BITS
from smallq.numerics.tuning import solving_budget
from smallq.values.equation.runs import RayRun
from smallq.values.equation.solver import RaySolver
from smallq.values.refinement import Effort, Shortfall

_Long = NDArray[np.clongdouble]
BITS = 56
_TOLERANCE = max(2.0**-54, 256 * float(np.finfo(np.longdouble).eps))
# A value that is a smaller part of its terms has lost digits. So has a point's distance from a
# threshold, if it is a smaller part of the point.
_SMALL = 2.0**-6
_IN_DOUBLES = 2.0**-16
_TRIED_SINGLY = 16


class ArraySolver:
    """This is the coefficient of one power of eps.

    `shortfall` says what each single point must reach.
    """

    def __init__(
        self, solver: RaySolver, power: int, shortfall: Callable[[Complex], Shortfall]
    ) -> None:
        self._solver, self._power, self._shortfall = solver, power, shortfall
        self._series = cache(self._long_series)
        # One hard point raises the solver's efforts, and most others do not need that.
        self._first_efforts, self._runs = solver.efforts, cache(solver.run)

    def at(self, t: Complexes, on_other_limit: Callable[[complex], None]) -> Limits:
        """Return the values at some points.

        Zero gives NaN, and so does a point at which the divisor is zero.
        """
        solver = self._solver
        values, errors = np.full(len(t), complex("nan+nanj")), np.full(len(t), inf)
        left, efforts = np.flatnonzero(np.isfinite(t) & (t != 0)), None
        while len(left):
            if efforts is None or (efforts != solver.efforts and len(left) > _TRIED_SINGLY):
                efforts = self._first_efforts if efforts is None else solver.efforts
                found, is_good = self._together(t[left], efforts)
                done, left = left[is_good], left[~is_good]
                values[done] = found[is_good]
                with np.errstate(divide="ignore"):
                    errors[done] = np.log2(abs(values[done])) + log2(_TOLERANCE)
                continue
            some = np.arange(len(left)) % max(len(left) // _TRIED_SINGLY, 1) == 0
            single, left = {n: Complex.as_printed(t[n]) for n in left[some]}, left[~some]
            single = {n: x for n, x in single.items() if solver.has_value(x)}
            shortfalls = {x: self._shortfall(x) for x in single.values()}
            solved = dict(zip(shortfalls, solver.solved(shortfalls), strict=True))
            for n, result in ((n, solved[x]) for n, x in single.items()):
                value, errors[n], *_ = result.results.get(self._power, Approximation(acb(0), -inf))
                values[n] = complex(value)
                if result.has_other_limit:
                    on_other_limit(t[n])
        return Limits(values, errors)

    def _together(
        self, t: Complexes, efforts: Sequence[Effort]
    ) -> tuple[Complexes, NDArray[np.bool_]]:
        solver, places = self._solver, t.real + 1j * abs(t.imag)
        totals, sizes = np.zeros((2, len(t)), np.clongdouble), np.zeros(len(t))
        for ray in solver.rays:
            for total, effort in zip(totals, efforts, strict=True):
                found, size = self._of_run(self._runs(ray, effort, 0), places)
                total += found
            sizes += size
        with np.errstate(all="ignore"), working_precision(PLACE_BITS):
            is_good = abs(totals[1] - totals[0]) <= _TOLERANCE * abs(totals[1])
            is_good &= abs(totals[1]) >= _SMALL * sizes
            coefficients = np.array([_long(acb(x)) for x in solver.divisor.coeffs()[::-1]])
            divisor = np.polyval(coefficients, places.astype(np.clongdouble))
            is_good &= abs(divisor) >= _SMALL * np.polyval(abs(coefficients), abs(places))
            values = (totals[1] / divisor).astype(complex)
        values = np.where(abs(totals[1].imag) <= _TOLERANCE * abs(totals[1]), values.real, values)
        is_mirrored = (t.imag < 0) | ((t.imag == 0) & (t.real < 0))
        return np.where(
            is_mirrored & (values.imag != 0), values.conj(), values
        ), is_good & np.isfinite(values)

    def _of_run(self, run: RayRun, t: Complexes) -> tuple[_Long, NDArray[np.float64]]:
        """Return the values, with NaN on a threshold, and the size of the solution around each."""
        values, sizes = np.full(len(t), np.nan, np.clongdouble), np.zeros(len(t))
        left, slips = np.arange(len(t)), _slips(run, t)
        while len(left):
            first = Complex.as_printed(t[left[0]])
            self._solver.charge_to(solving_budget())
            if run.is_on_threshold(first):
                left = left[t[left] != t[left[0]]]
                continue
            with working_precision(PLACE_BITS):
                patch = run.paths.reaching(first.ball)
                head = complex(patch.centre)
                rest = _long(patch.centre - head)
            # The first difference is exact where a point is close to the centre.
            offsets = t[left] - head - complex(rest) + slips[left]
            is_in = abs(offsets) <= patch.reach * abs(offsets * patch.bend + patch.scale)
            is_in[0] = True
            inside, left = left[is_in], left[~is_in]
            exact = t[inside].astype(np.clongdouble) - head - rest + slips[inside]
            series, power, sizes[inside] = self._series(run, patch)
            z = np.asarray(exact / (exact * patch.bend + patch.scale), np.clongdouble)
            total = np.zeros_like(z)
            logarithm = np.log(z.real + 1j * abs(z.imag)) if len(series) > 1 else 0
            for coefficients in reversed(series):
                total = total * logarithm + _summed(coefficients, z)
            values[inside] = total * z**power
        return values, sizes

    def _long_series(self, run: RayRun, patch: Patch) -> tuple[list[_Long], int, float]:
        """Return the coefficients for each power of the logarithm, the first power of z, and a
        size.
        """
        held = {n: x for n, x in run.series(patch).items() if n >= run.ray.lowest}
        series, first = held.get(self._power, ([], 0))
        size = abs(complex(series[0][-first])) if series else 0
        with working_precision(PLACE_BITS):
            return (
                [np.array([*map(_long, x.coeffs()[::-1])], np.clongdouble) for x in series],
                first,
                size,
            )


def _summed(coefficients: _Long, z: _Long) -> _Long:
    """Sum a series by Horner's rule, from the highest power.

    The small terms are summed in doubles.
    """
    with np.errstate(all="ignore"):
        terms = abs(coefficients) * abs(z).max() ** np.arange(len(coefficients))[::-1]
        small = int((terms > _IN_DOUBLES * terms.max(initial=0)).argmax()) if len(terms) else 0
    tail = np.polyval(coefficients[:small].astype(complex), z.astype(complex))
    total: _Long = tail.astype(np.clongdouble)
    for coefficient in coefficients[small:]:
        total = total * z + coefficient
    return total


def _slips(run: RayRun, t: Complexes) -> Complexes:
    """Return by how much each point, as a decimal, differs from its double."""
    slips, poles = np.zeros_like(t), run.ray.system.poles.seen_from(acb(0))
    for threshold in poles[run.ray.thresholds]:
        for n in np.flatnonzero(abs(t - threshold) < _SMALL * abs(t)):
            pairs = zip(Complex.as_printed(t[n]), Complex.of(t[n]), strict=True)
            slips[n] = complex(*(float(decimal - double) for decimal, double in pairs))
    return slips


def _long(value: acb) -> np.clongdouble:
    head = complex(value)
    return np.clongdouble(np.clongdouble(head) + complex(value - head))
