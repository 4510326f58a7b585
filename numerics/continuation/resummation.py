"""From Taylor coefficients to values anywhere in the cut plane, each with an error."""

from collections.abc import Callable, Sequence
from math import inf, log2
from typing import Any, NamedTuple

from flint import acb, acb_poly

from smallq.numerics.continuation.conformal import ZERO, Complex, ConformalMap
from smallq.numerics.continuation.error import Limit, best_of, limit_of
from smallq.numerics.continuation.levin import levin
from smallq.numerics.continuation.pade import ContinuedFraction, PrecisionLostError, approximant
from smallq.numerics.continuation.slits import SlitMap
from smallq.numerics.precision import magnitude, working_precision
from smallq.rewrite.errors import UnsupportedError

# So many coefficients that change nothing are taken to show a polynomial or rational function.
_CONFIRMATIONS = 4
_MOST_DOUBLINGS = 5
_LEVIN_MARGIN = 3
_LEVIN_TERMS = 8


class Resummed(NamedTuple):
    """`error` is a logarithm to base 2. `disputed` says that Levin's method widened it."""

    value: acb
    error: float
    disputed: bool = False


def cross_checked(limit: Limit, expansions: Sequence[tuple[acb, Sequence[acb]]]) -> Resummed:
    """Widen the error if Levin's method looks more accurate and disagrees.

    That method can settle on a wrong value too. So it must give the same one for all
    `expansions`, each a point with the Taylor coefficients in its variable.
    """
    sums: list[acb] = []
    for point, coefficients in expansions:
        terms = [c * point**n for n, c in enumerate(coefficients) if not c.contains(0)]
        if len(terms) < _LEVIN_TERMS:
            return Resummed(*limit)
        sums += [levin(terms[: len(terms) - n]) for n in (0, 1, len(terms) // 3)]
        spread = max(magnitude(sums[0] - other) for other in sums)
        distance = magnitude(sums[0] - limit.value)
        if not spread + _LEVIN_MARGIN < limit.error < distance < inf:
            return Resummed(*limit)
    return Resummed(limit.value, distance + 1, disputed=True)


class Resummation:
    """One Taylor series in t, continued through a conformal map.

    Args:
        coefficients: Gives the Taylor coefficients with the number of correct bits asked for.
        singularities: The known singular points t beyond the start of each cut.
        bits: The accuracy that rounding must not spoil.
    """

    def __init__(
        self,
        coefficients: Callable[[int], Sequence[acb]],
        conformal: ConformalMap,
        singularities: Sequence[Complex],
        bits: int,
    ) -> None:
        self._map = conformal
        self._bits = bits
        self._singularities = singularities
        self._slits: list[tuple[SlitMap, list[acb], ContinuedFraction]] = []
        self._fraction: ContinuedFraction | None = None
        count = len(coefficients(64))
        self._precision = 1 << (3 * bits // 2 + 12 * count + 64).bit_length()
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
            self._images = [self._map(t) for t in self._singularities]
            if self._fraction.spare < _CONFIRMATIONS and self._is_real:
                # A threshold with a logarithm stays singular in w, so one map has a slit there too.
                points = [*map(complex, self._images), self._map.infinity]
                maps = filter(None, (SlitMap.avoiding(points + start) for start in ([], [1 + 0j])))
                composed = ((m, m.compose(self._mapped)) for m in maps)
                self._slits = [
                    (m, c, ContinuedFraction.of(c, self._bits + 32)) for m, c in composed
                ]
        elif not ends:
            raise UnsupportedError("the diagram has no cut, yet its series does not end")

    def at(self, t: Complex) -> Resummed:
        with working_precision(self._precision):
            if self._fraction is None or t == ZERO:
                return Resummed(self._series(t.ball), -inf)
            w = self._map(t)
            values = self._fraction.convergents(w)
            if self._fraction.spare >= _CONFIRMATIONS:
                return Resummed(values[-1], -inf if values[-1].is_finite() else inf)
            mapped = [(z, c, f) for m, c, f in self._slits if (z := m.inverse(w)) is not None]
            sequences = [values, *(fraction.convergents(z) for z, _, fraction in mapped)]
            caution = self._caution(w, len(values))
            best = best_of([limit_of(sequence, caution) for sequence in sequences])
            return cross_checked(best, [(w, self._mapped), *((z, c) for z, c, _ in mapped[:1])])

    def _caution(self, w: acb, count: int) -> float:
        """Near a singular point, approximants converge like a power of their order."""
        nearest = min((magnitude(w - image) for image in self._images), default=inf)
        return min(max((log2(2 / count) - nearest) / 2, 0), 1)

    def pade(self, t: Complex, above: int, below: int) -> acb:
        """One chosen approximant. A polynomial needs none."""
        with working_precision(self._precision):
            if self._fraction is None:
                return self._series(t.ball)
            return approximant(self._mapped, above, below, self._map(t))

    def on_array(self, t: Any) -> Any:
        """Values in double precision, without errors, for a complex NumPy array."""
        if self._fraction is not None:
            return self._fraction.on_array(self._map.on_array(t))
        total = t * 0
        for coefficient in reversed(self._series.coeffs()):
            total = total * t + complex(coefficient)
        return total

    def has_nearer_singularity(self, growth: int) -> bool:
        """Whether the series in w grows faster than n^growth, and so diverges inside the disc."""
        if self._fraction is None or not self._is_real:
            return False
        with working_precision(64):
            sizes = [magnitude(coefficient) for coefficient in self._mapped]
        half = len(sizes) // 2
        return max(sizes[half:]) - max(sizes[:half]) > growth + 3
