"""Gives each of many points a number, so that kernels can use it as a place in an array.

>>> numbering = Numbering(2)
>>> numbering.numbers([(0, 5), (1, -1), (0, 5)]).tolist(), numbering.points[2].tolist()
([1, 2, 1], [1, -1])
"""

from collections.abc import Sequence

import numpy as np

from smallq.algebra.modular.arrays import Places, Points, grown


class Numbering:
    """The points have so many coordinates. Their numbers start at 1, and lie below `count`."""

    def __init__(self, width: int) -> None:
        self.count = 1
        self._known, self._slots = np.zeros((1024, width), np.int16), np.zeros(2048, np.int32)

    @property
    def points(self) -> Points:
        """These are the points, by their numbers."""
        return self._known[: self.count]

    def numbers(self, given: Points | Sequence[tuple[int, ...]]) -> Places:
        from smallq.algebra.modular.kernels.numbering import number_points

        points = np.ascontiguousarray(given, np.int16).reshape(-1, self._known.shape[1])
        numbers, first = np.empty(len(points), np.int32), 0
        while True:
            done, self.count = number_points(
                points[first:], numbers[first:], self._known, self.count, self._slots
            )
            if (first := first + done) == len(points):
                return numbers
            self._known = grown(self._known, 4 * self.count)
            self._slots = np.zeros(2 * len(self._known), np.int32)
            earlier, self.count = self.points[1:], 1
            self.numbers(earlier)
