"""The singular points of a function of one variable."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from smallq.algebra.complex import Complex


class SingularPoint(NamedTuple):
    """This is a point at which a function is singular, like y^a.

    `exponent(y)` is the least a, as seen from the distance y. It is exact at y = 0.

    `position` is known to a relative `uncertainty`. Off the real axis it lies on another sheet.
    """

    position: Complex
    exponent: Callable[[float], float]
    uncertainty: float = 0.0

    def distance(self, t: Complex) -> float:
        gap = abs(t.real - self.position.real) + abs(t.imag) + abs(self.position.imag)
        ratio = gap / (abs(self.position.real) + abs(self.position.imag))
        return (
            max(float(min(ratio, fmpq(1))), 1e-300)
            if ratio > Complex.of(self.uncertainty).real
            else 0
        )

    def distances(self, t: NDArray[np.complex128]) -> NDArray[np.float64]:
        position = complex(self.position)
        gap = abs(t.real - position.real) + abs(t.imag) + abs(position.imag)
        ratio = gap / (abs(position.real) + abs(position.imag))
        return np.where(ratio > self.uncertainty, ratio, 0)

    def has_no_limit(self, t: Complex) -> bool:
        """Tell whether t is this point, and the value there need not be the limit towards it."""
        return not self.distance(t) and self.exponent(0) <= 0
