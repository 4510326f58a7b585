"""What a series of a given length can resolve near its singular points.

At a distance r in w from a branch point, the approximants of order N converge like
exp(-N sqrt(r)). So they see nothing that is finer than r = (c/N)^2. There they can agree with
each other and all be wrong, and what follows is known beforehand:

- Near the image of t = infinity the diagram grows at most like t^g times a power of log t.
  Its last resolved change, carried on at that rate, is the error. But if a heavier threshold
  hides there too, nothing is known, and the error is infinite.
- Near a threshold the singular part goes like y^a, at a relative distance y. The approximants
  show its size at the finest y that they resolve. From there to the point it grows by the
  ratio of the two y to the power -a, and by a logarithm for each loop, unless a is positive. If a
  is negative on the threshold itself, they may miss that part altogether, and nothing is known.
- With n dots on its lines, a threshold is like a pole of order 2n in w. A series of fewer than 4n
  terms does not show it, and the approximants settle on another function. They then hold only where
  the series itself converges, and on the side without a cut.

With the first threshold at t = 4, the point t = -10^6 has r = 0.004 and needs order 64 or so.
"""

from collections.abc import Sequence
from functools import cached_property
from math import ceil, inf, log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smallq.algebra.singular_points import SingularPoint
from smallq.numerics.continuation.arithmetic import Complexes, Reals
from smallq.numerics.continuation.conformal import ConformalMap
from smallq.numerics.continuation.slits import MARGIN

_AT_INFINITY, _AT_A_THRESHOLD = 4.0, 3.0
"""This is the constant c."""
_MOST_HALVINGS, _FEW_DOTS = 80, 3
# The last quarter of a sequence, with the safety of the estimate, spans about so many halvings.
_HALVINGS_SEEN = 4


class GrowthBound(NamedTuple):
    """This is a bound t^power (log t)^logarithms at infinity.

    A threshold has half the logarithms.
    """

    power: int = 0
    logarithms: int = 2
    dots: int = 0


def order_to_resolve(conformal: ConformalMap, w: Complexes) -> Reals:
    """Return the least order at which a point is told from t = infinity."""
    image = conformal.infinity
    distance = np.minimum(abs(w - image), abs(w - image.conjugate()))
    with np.errstate(divide="ignore"):
        return np.asarray(_AT_INFINITY / np.sqrt(distance))


def order_for_dots(conformal: ConformalMap, growth: GrowthBound, t: Complexes) -> Reals:
    """Return the least order that shows the thresholds, where they matter."""
    towards_a_cut = [(complex(side) * t).real > 0 for side in conformal]
    needed = 4.0 * growth.dots if growth.dots > _FEW_DOTS else 0.0
    return np.where(np.any(towards_a_cut, axis=0), needed, 0.0)


class Resolution:
    """A resolution tells which features of a function a series of this order can show."""

    def __init__(
        self,
        conformal: ConformalMap,
        points: Sequence[SingularPoint],
        order: int,
        growth: GrowthBound,
    ) -> None:
        self._conformal, self._order, self._bound = conformal, order, growth
        self.points = points
        self._finest = [self._finest_distance(point) for point in points]

    def is_too_far(self, w: Complexes) -> NDArray[np.bool_]:
        return order_to_resolve(self._conformal, w) > self._order

    @cached_property
    def farthest(self) -> list[complex]:
        """These are the last resolved point across the cuts, and one before it.

        None if a threshold hides.
        """
        positions = np.array([complex(point.position) for point in self.points])
        if not self.points or self.is_too_far(self._conformal.on_array(positions)).any():
            return []
        ladder = 1j * abs(positions).min() * 2.0 ** np.arange(-8, _MOST_HALVINGS)
        last = ladder[max(self.is_too_far(self._conformal.on_array(ladder)).argmax() - 1, 0)]
        return [complex(last), complex(last) / 2**_HALVINGS_SEEN]

    def far_growth(self, t: Complexes) -> Reals:
        """Return by how many bits the change between the two farthest points may have
        grown at t.
        """
        doublings = np.maximum(np.log2(abs(t / self.farthest[0])), 0) + 1
        logarithms = self._bound.logarithms * np.log2(1 + doublings / _HALVINGS_SEEN)
        return np.asarray(self._bound.power * doublings + logarithms)

    def is_too_close(self, distances: Sequence[Reals], count: int) -> NDArray[np.bool_]:
        """Tell whether each of `count` points is not told from some singular point."""
        pairs = zip(distances, self._finest, strict=True)
        rows = [np.zeros(count, dtype=bool), *(y < finest for y, finest in pairs)]
        return np.asarray(np.any(rows, axis=0))

    def _finest_distance(self, point: SingularPoint) -> float:
        """Return the y at the distance r, from |dw| = dy/|u v| and, at the first threshold, 2
        sqrt(y).
        """
        t, r = complex(point.position), (_AT_A_THRESHOLD / self._order) ** 2
        u, v = sorted(abs(1 - complex(side) * t) ** 0.5 for side in self._conformal)
        return float(min(r * u * v + min(r * v / 2, 1) ** 2, 1))

    def unseen(self, distances: Sequence[Reals], count: int) -> Reals:
        """Return what a slit that misses its threshold by m leaves unseen, relative to the error in
        w.

        That error is the singular part at the finest y. Of y^a the slit leaves m^a sqrt(m/y).
        """
        bits, miss = np.full(count, -inf), 10 * MARGIN
        for point, finest, y in zip(self.points, self._finest, distances, strict=True):
            if (near := y < finest).any():
                size = min(max(point.exponent(0), 0.5), 4) * log2(min(miss / finest, 1))
                bits[near] = np.maximum(bits[near], size + np.log2(miss / (y[near] + miss)) / 2)
        return bits

    def widening(self, distances: Sequence[Reals], count: int) -> Reals:
        """The bits to add to the error, for points at these distances from the singular ones."""
        bits = np.zeros(count)
        for point, finest, y in zip(self.points, self._finest, distances, strict=True):
            for n in np.flatnonzero(y < finest):
                bits[n] = max(bits[n], self._growth(point, finest, y[n]))
        return bits

    def _growth(self, point: SingularPoint, finest: float, y: float) -> float:
        """Follow the size of the singular part from `finest` down to y, halving each time."""
        if (least := point.exponent(0)) < 0 or (not y and least == 0):
            return inf
        halvings = ceil(log2(finest / y)) if y else _MOST_HALVINGS
        size = largest = 0.0
        singular = 0
        for n in range(halvings):
            # One exponent serves eight halvings, which keeps their number small.
            exponent = point.exponent(2.0 ** (8 * ceil((log2(finest) - n) / 8)))
            size, singular = size - exponent, singular + (exponent <= 0)
            largest = max(
                largest, size + self._bound.logarithms / 2 * log2(1 + singular / _HALVINGS_SEEN)
            )
        return largest
