"""A second conformal map, which also uses where the higher thresholds lie.

In w they are points on the unit circle, and so is t = infinity. The series goes on between them
to the second sheet. So the w plane, slit outwards from those points, is mapped on |z| < 1:

    w = c z prod_i (1 - 2 u_i z + z^2)^(-a_i)

by the Schwarz-Christoffel formula. Any c and u_i give an exact change of variable, so they are
found in floating point. They only decide how fast the approximants converge.
"""

import cmath
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import cos, exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np
from flint import acb, acb_series, arb, arb_mat, ctx

from smallq.algebra.precision import magnitude, series_length
from smallq.numerics.continuation.arithmetic import Complexes

_MOST_SLITS = 6
_NEWTON_STEPS = 10
_LEAST_ANGLE = 0.01
# With the slits a hair too far out, a point at a threshold has its image inside the disc.
MARGIN = 1e-11


class SlitMap(NamedTuple):
    scale: float
    poles: tuple[float, ...]
    exponents: tuple[float, ...]

    @staticmethod
    def avoiding(points: Iterable[complex]) -> "SlitMap | None":
        """Return the map for singular points w on the unit circle, or None if none is found."""
        angles: list[float] = []
        for angle in sorted(abs(cmath.phase(w)) for w in points):
            angle = 0.0 if angle < _LEAST_ANGLE else pi if angle > pi - _LEAST_ANGLE else angle
            if not angles or angle - angles[-1] > _LEAST_ANGLE:
                angles.append(angle)
        angles[_MOST_SLITS:-1] = []
        # Each sector between two slits has a pole. One that holds the real axis has it there.
        sectors = list(pairwise(dict.fromkeys([0.0, *angles, pi])))
        exponents = [(b - a) / pi for a, b in sectors]
        poles = [
            1.0 if a not in angles else -1.0 if b not in angles else cos((a + b) / 2)
            for a, b in sectors
        ]
        height = _level_tips(poles, exponents)
        return (
            None
            if height is None
            else SlitMap((1 + MARGIN) * exp(height), tuple(poles), tuple(exponents))
        )

    def compose(self, coefficients: Sequence[acb]) -> list[acb]:
        """Return the Taylor coefficients in z of a series in w."""
        with series_length(len(coefficients)):
            z = acb_series([0, 1])
            terms = ((1 - 2 * u * z + z * z).log() * -a for u, a in zip(*self[1:], strict=True))
            series = acb_series(list(coefficients))(sum(terms, z * 0).exp() * z * self.scale)
            return [series[n] for n in range(len(coefficients))]

    def inverse(self, w: Complexes) -> Complexes:
        """Return the z inside the disc, or NaN where it is not found.

        Newton's method follows the ray from zero. The map is one to one inside the disc.
        """
        z, reached, stride = np.zeros_like(w), np.zeros(len(w)), np.ones(len(w))
        left = np.arange(len(w))
        while len(left):
            goal = np.minimum(reached[left] + stride[left], 1)
            found = self._newton(z[left], goal * w[left])
            good = np.isfinite(found)
            z[left[good]], reached[left[good]] = found[good], goal[good]
            stride[left] *= np.where(good, 2, 1 / 3)
            left = left[(reached[left] < 1) & (stride[left] > 1e-13)]
        return np.where(reached == 1, z, np.nan)

    def _newton(self, z: Complexes, w: Complexes) -> Complexes:
        found, left = np.full_like(z, np.nan), np.arange(len(z))
        for _ in range(_NEWTON_STEPS):
            modulus, phase, slope = np.zeros(len(z)), np.zeros(len(z)), np.ones_like(z)
            for u, a in zip(self.poles, self.exponents, strict=True):
                root = complex(u, sqrt(1 - u * u))
                base = (1 - z * root) * (1 - z * root.conjugate())
                modulus += a * np.log(abs(base))
                phase += a * np.angle(base)
                slope += 2 * a * z * (u - z) / base
            step = (z - w / self.scale * np.exp(modulus + 1j * phase)) / slope
            # A step goes half way to the rim at most, where the other solutions begin.
            room, length = (1 - abs(z)) / 2, abs(step)
            z = z - np.where(abs(z - step) < 1 - room / 2, step, step * room / (length + 1e-300))
            done = length <= 1e-9 * abs(z)
            found[left[done]] = z[done]
            z, w, left = z[~done], w[~done], left[~done]
            if not len(left):
                break
        return found

    def refined(self, guess: complex, w: acb) -> acb:
        """Return the inverse at FLINT's working precision, from that in double precision."""
        z = acb(guess) if guess else w / self.scale
        roots = [acb(u, (1 - arb(u) ** 2).sqrt()) for u in self.poles]
        for _ in range(40 if cmath.isfinite(guess) else 0):
            pairs = list(zip(roots, self.exponents, strict=True))
            ratio = sum(
                (-a * ((1 - z * r).log() + (1 - z / r).log()) for r, a in pairs), acb(0)
            ).exp()
            slope = 1 + sum(
                2 * a * z * (r.real - z) / (1 - 2 * r.real * z + z * z) for r, a in pairs
            )
            step = (z - w / (self.scale * ratio)) / slope
            z = (z - step).mid()
            if magnitude(step) < magnitude(z) - 0.4 * ctx.prec:
                return z
        return acb(arb.nan())


def _tip(
    high: float, low: float, poles: Sequence[float], exponents: Sequence[float]
) -> tuple[float, float]:
    """Return where on an arc of the unit circle a slit ends, as a cosine, and -log|w/c| there."""
    pairs = list(zip(poles, exponents, strict=True))
    x = high if high not in poles else low
    for _ in range(50 if x in poles else 0):
        x = (high + low) / 2
        high, low = (high, x) if sum(a / (x - u) for u, a in pairs) > 0 else (x, low)
    return x, sum(a * log(2 * abs(x - u)) for u, a in pairs)


def _level_tips(poles: list[float], exponents: Sequence[float]) -> float | None:
    """Move the poles between the slits until all slits end at the same |w|, by Newton's method."""
    free = [n for n, u in enumerate(poles) if abs(u) < 1]
    for _ in range(40):
        edges = list(dict.fromkeys([1.0, *poles, -1.0]))
        try:
            tips = [_tip(high, low, poles, exponents) for high, low in pairwise(edges)]
            misses = [[after - before] for (_, before), (_, after) in pairwise(tips)]
            if all(abs(miss) < MARGIN / 10 for (miss,) in misses):
                return max(height for _, height in tips)
            slopes = [[exponents[n] / (poles[n] - x) for n in free] for x, _ in tips]
            system = [[b - a for a, b in zip(*rows, strict=True)] for rows in pairwise(slopes)]
            steps = [float(x.mid()) for x in arb_mat(system).solve(arb_mat(misses)).entries()]
        except (ZeroDivisionError, ValueError):
            return None
        gaps = [high - low for high, low in pairwise(edges)]
        room = (min(pair) / 3 for pair in pairwise(gaps))
        share = min(1, *(r / abs(step) for r, step in zip(room, steps, strict=True) if step))
        for n, step in zip(free, steps, strict=True):
            poles[n] -= share * step
    return None
