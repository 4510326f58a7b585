"""From Taylor coefficients to values anywhere in the cut plane, each with an error."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf, log2
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from smallq.algebra.complex import ZERO, Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.singular_points import SingularPoint
from smallq.numerics.approximations import Approximation
from smallq.numerics.continuation.arithmetic import (
    BALLS,
    DOUBLES,
    Complexes,
    NumberKind,
    Numbers,
    Reals,
    balls,
)
from smallq.numerics.continuation.conformal import ConformalMap
from smallq.numerics.continuation.error import Limits, best_of, limits_of
from smallq.numerics.continuation.pade import (
    ContinuedFraction,
    PrecisionLostError,
    approximant,
    levin,
)
from smallq.numerics.continuation.resolution import GrowthBound, Resolution, order_for_dots
from smallq.numerics.continuation.slits import SlitMap

# So many coefficients that change nothing are taken to show a polynomial or rational function.
_CONFIRMATIONS = 4
_MOST_DOUBLINGS = 5
_LEVIN_MARGIN = 3
_LEVIN_TERMS = 8
_SHORT = 17
# Dots make the thresholds more singular and the approximants less steady. This many bits are
# added to the error for no dot, for one, and so on.
_BITS_FOR_DOTS = (0, 1.5, 2, 2.5, 3)
# A value is near a zero if its error lies so many bits below the first terms of the series.
_FIRST_TERMS, _BITS_OF_A_ZERO = 8, 16
# The rounding of a double, and the relative error at which a value on an array is good enough.
DOUBLE_BITS, _ENOUGH_BITS = 51, 42


class Singularities(NamedTuple):
    """This is the map of the cut plane, the thresholds past the first, and all singular points."""

    conformal: ConformalMap
    higher: Sequence[Complex] = ()
    points: Sequence[SingularPoint] = ()
    growth: GrowthBound = GrowthBound()


def cross_checked(
    limit: Approximation, expansions: Sequence[tuple[acb, Sequence[acb]]]
) -> Approximation:
    """Widen the error if Levin's method looks more accurate and disagrees.

    That method can settle on a wrong value too. So it must give the same one for all
    `expansions`, each a point with the Taylor coefficients in its variable.
    """
    sums: list[acb] = []
    for point, coefficients in expansions:
        terms = [c * point**n for n, c in enumerate(coefficients) if not c.contains(0)]
        if len(terms) < _LEVIN_TERMS:
            return limit
        sums += [levin(terms[: len(terms) - n]) for n in (0, 1, len(terms) // 3)]
        spread = max(magnitude(sums[0] - other) for other in sums)
        distance = magnitude(sums[0] - limit.value)
        if not spread + _LEVIN_MARGIN < limit.error < distance < inf:
            return limit
    return Approximation(limit.value, distance + 1, disputed=True)


class _Slit(NamedTuple):
    """This is the series in the variable z of a second map."""

    map: SlitMap
    coefficients: list[acb]
    fraction: ContinuedFraction


class Resummation:
    """A resummation is one Taylor series in t, continued through a conformal map.

    Args:
        coefficients: Gives the Taylor coefficients with the number of correct bits asked for.
        bits: The accuracy that rounding must not spoil.
        is_costly: Whether each bit of the coefficients counts. If not, their precision is a power
            of two, so that other orders find their constants.
    """

    def __init__(
        self,
        coefficients: Callable[[int], Sequence[acb]],
        singularities: Singularities,
        bits: int,
        is_costly: bool = False,
    ) -> None:
        self._map, self._higher, points, growth = singularities
        self._bits, self._growth = bits, growth
        self._slits: list[_Slit] = []
        self._fraction: ContinuedFraction | None = None
        count = len(coefficients(64))
        self._resolution = Resolution(self._map, points, count - 1, growth)
        # A heavy threshold shows in the coefficients only at this many bits below a light one.
        sizes = [point.position.norm for point in points]
        hierarchy = int(max(sizes) / min(sizes)).bit_length() // 2 if sizes else 0
        least = 3 * bits // 2 + 12 * count + 64 + 4 * hierarchy
        self._precision = least if is_costly else 1 << least.bit_length()
        for _ in range(_MOST_DOUBLINGS):
            with working_precision(self._precision):
                try:
                    self._prepare(coefficients(self._precision // 2 + self._precision // 4))
                except PrecisionLostError:
                    self._precision *= 2
                    continue
                return
        raise UnsupportedError("the Pade table is too close to degenerate to be resolved")

    def _prepare(self, series: Sequence[acb]) -> None:
        self._series = acb_poly(list(series))
        # Only then are all singular points on the real axis, and so on the unit circle in w.
        self._is_real = not self._map.right.imag and all(c.imag.is_zero() for c in series)
        ends = all(coefficient.is_zero() for coefficient in series[-_CONFIRMATIONS:])
        if not ends and (self._map.right, self._map.left) != (ZERO, ZERO):
            self._mapped = self._map.compose(series)
            self._fraction = ContinuedFraction.of(self._mapped, self._bits + 32)
            self._images = [complex(self._map(t)) for t in self._higher]
            if self._fraction.spare < _CONFIRMATIONS and self._is_real:
                # A threshold with a logarithm stays singular in w, so one map has a slit there too.
                points = [*self._images, self._map.infinity]
                maps = filter(None, (SlitMap.avoiding(points + start) for start in ([], [1 + 0j])))
                composed = ((m, m.compose(self._mapped)) for m in maps)
                self._slits = [
                    _Slit(m, c, ContinuedFraction.of(c, self._bits + 32)) for m, c in composed
                ]
        elif not ends:
            raise UnsupportedError("the diagram has no cut, yet its series does not end")

    def at(self, steps: Sequence[Complex]) -> list[Approximation]:
        with working_precision(self._precision), np.errstate(all="ignore"):
            if self._fraction is None:
                return [Approximation(self._series(t.ball), -inf) for t in steps]
            w = balls(self._map(t) for t in steps)
            if self._fraction.spare >= _CONFIRMATIONS:
                values = self._fraction.convergents(w, BALLS)[-1]
                return [Approximation(x, -inf if x.is_finite() else inf) for x in values]
            rough = w.astype(complex)
            images = [balls(map(s.map.refined, s.map.inverse(rough), w)) for s in self._slits]
            distances = [np.array([*map(x.distance, steps)]) for x in self._resolution.points]
            values, errors = self._limits(
                np.array([*map(complex, steps)]), w, images, distances, BALLS
            )
            results = []
            for n, t in enumerate(steps):
                others = zip((z[n] for z in images), self._slits, strict=True)
                second = [(z, slit.coefficients) for z, slit in others if z.is_finite()][:1]
                limit = Approximation(values[n], float(errors[n]))
                results.append(
                    Approximation(self._series[0], -inf)
                    if t == ZERO
                    else cross_checked(limit, [(w[n], self._mapped), *second])
                )
            return results

    def on_array(self, t: Complexes) -> Limits:
        """Return the values and errors in double precision, without Levin's method.

        Where rounding would show, a point is done in ball arithmetic after all.
        """
        with np.errstate(all="ignore"):
            values, errors, rounding = self._in_doubles(t)
            enough = np.maximum(errors - 4, DOUBLES.size(values) - _ENOUGH_BITS)
        again = np.flatnonzero(np.isfinite(t) & ~(np.isfinite(values) & (rounding <= enough)))
        for n, result in zip(
            again, self.at([Complex.as_printed(t[n]) for n in again]), strict=True
        ):
            values[n], errors[n] = complex(result.value), result.error
        return Limits(values, errors)

    def _in_doubles(self, t: Complexes) -> tuple[Numbers, Reals, Reals]:
        """Return the values, their errors, and the errors of rounding."""
        exact = np.full(len(t), -inf)
        if self._fraction is None:
            coefficients = np.array([*map(complex, self._series.coeffs()), 0])[::-1]
            sizes = np.polyval(abs(coefficients), abs(t))
            return np.polyval(coefficients, t), exact, np.log2(sizes) - DOUBLE_BITS
        w = self._map.on_array(t)
        images = [slit.map.inverse(w) for slit in self._slits]
        if self._fraction.spare >= _CONFIRMATIONS:
            values, errors = self._fraction.convergents(w, DOUBLES)[-1], exact
        else:
            distances = [point.distances(t) for point in self._resolution.points]
            values, errors = self._limits(t, w, images, distances, DOUBLES)
        conditions = [s.fraction.condition(z) for s, z in zip(self._slits, images, strict=True)]
        condition = np.fmax.reduce([self._fraction.condition(w), *conditions])
        return values, errors, DOUBLES.size(values * condition) - DOUBLE_BITS

    def _limits(
        self,
        t: Complexes,
        w: Numbers,
        images: Sequence[Numbers],
        distances: Sequence[Reals],
        arithmetic: NumberKind,
    ) -> Limits:
        assert self._fraction is not None
        fractions = [self._fraction, *(slit.fraction for slit in self._slits)]
        rough = w.astype(complex)
        # A short series has hardly seen the higher thresholds yet.
        shortness = max(_SHORT - len(self._mapped), 0) / 4 if self._higher else 0
        caution = np.minimum(self._caution(rough, len(self._fraction.links)) + 2 * shortness, 2)
        is_close = self._resolution.is_too_close(distances, len(w))
        limits = [
            limits_of(fraction.convergents(z, arithmetic), caution, is_close, arithmetic)
            for fraction, z in zip(fractions, [w, *images], strict=True)
        ]
        values, errors = best_of(limits, arithmetic)
        errors = np.fmax(errors, limits[0].errors + self._resolution.unseen(distances, len(w)))
        widening = self._resolution.widening(distances, len(w)) + shortness
        widening += _BITS_FOR_DOTS[: self._growth.dots + 1][-1]
        widened = np.where(widening < inf, errors + widening, inf)
        # Approximants without a digit say nothing of their error, unless they close in on a zero.
        least = np.maximum(arithmetic.size(values), self._first_terms - _BITS_OF_A_ZERO)
        errors = np.where(widened > least, inf, widened)
        if (far := self._resolution.is_too_far(rough)).any():
            errors[far] = np.maximum(
                widened[far], self._far_errors(t[far], values[far], arithmetic)
            )
        is_unseen = order_for_dots(self._map, self._growth, t) >= len(self._mapped)
        if is_unseen.any():
            errors[is_unseen & (np.log2(abs(rough)) > self._apparent_radius - 1)] = inf
        return Limits(values, errors)

    @cached_property
    def _first_terms(self) -> float:
        return max(map(magnitude, self._mapped[:_FIRST_TERMS]))

    @cached_property
    def _apparent_radius(self) -> float:
        """Return log2 of where the series in w seems to stop converging, and at most zero."""
        sizes, half = [*map(magnitude, self._mapped)], len(self._mapped) // 2
        return min((max(sizes[:half]) - max(sizes[half:])) / half, 0)

    @cached_property
    def _farthest(self) -> list[Approximation]:
        return self.at([*map(Complex.of, self._resolution.farthest)])

    def _far_errors(self, t: Complexes, values: Numbers, arithmetic: NumberKind) -> Reals:
        """Return the distance to the last resolved value, and how far the truth may be
        from that.
        """
        if not self._resolution.farthest:
            return np.full(len(t), inf)
        last, before = self._farthest
        change = max(magnitude(last.value - before.value), last.error, before.error) + 1
        distance = arithmetic.size(values - arithmetic.constant(last.value))
        return np.asarray(np.logaddexp2(distance, change + self._resolution.far_growth(t)))

    def _caution(self, w: Complexes, count: int) -> Reals:
        """Return the caution that the error needs at each point.

        Near a singular point, approximants converge like a power of their order.
        """
        nearest = np.full(len(w), inf)
        for image in self._images:
            nearest = np.minimum(nearest, abs(w - image))
        return np.asarray(np.clip((log2(2 / count) - np.log2(nearest)) / 2, 0, 1))

    def pade(self, t: Complex, above: int, below: int) -> acb:
        """Return one chosen approximant. A polynomial needs none."""
        with working_precision(self._precision):
            if self._fraction is None:
                return self._series(t.ball)
            return approximant(self._mapped, above, below, self._map(t))

    def has_nearer_singularity(self, growth: int) -> bool:
        """Tell whether the series in w grows faster than n^growth, and so diverges inside
        the disc.
        """
        if self._fraction is None or not self._is_real:
            return False
        with working_precision(64):
            sizes = [magnitude(coefficient) for coefficient in self._mapped]
        half = len(sizes) // 2
        return max(sizes[half:]) - max(sizes[:half]) > growth + 3
