"""The sum of a series whose coefficients are numbers, as those in a limit are."""

from collections.abc import Iterator, Mapping, Sequence
from math import log2

import numpy as np
from flint import acb, arb, fmpq

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.modular.arrays import Flags
from smallq.algebra.precision import bits_for, working_precision
from smallq.algebra.ring import as_fmpq
from smallq.families.limits import Limit, highest_degree
from smallq.numerics.continuation.arithmetic import Complexes, Reals
from smallq.series.balls import BallCoefficients
from smallq.values.summed.sums import INSTEAD, SummedSeries, SummedTerm, on_arrays
from smallq.values.summed.tails import Tail

_WIDEST = 1000


class SummedLimit(SummedSeries):
    """Its parameter is taken in units of the radius, so that its coefficients fit doubles."""

    def __init__(self, series: BallCoefficients, order: int, eps: int) -> None:
        super().__init__(series, order, eps)
        self._limit = series.limit or Limit(series.variables[0], side=-1)
        self.side, self.accuracy = self._limit.side, -series.digits * log2(10)
        self.last = max(series.known_order, series.order)
        unit = fmpq(*min(self._limit.radius, 1.0).as_integer_ratio())
        self.bases = [self._limit.parameter.scaled(1 / unit)]
        with working_precision(bits_for(series.digits)):
            self._numbers = {
                SummedTerm(key, logs, power): (ball * arb(unit) ** as_fmpq(key[0])).mid()
                for (key, logs), balls in series.balls.items()
                for power, ball in balls.items()
                if power <= eps and key[0] <= self.last
            }
        self.terms = list(self._numbers)
        self._is_finite_at_zero = all(
            x > 0 or (x == 0 and not logs) for (x,), logs, _ in self.terms
        )

    def _coefficients(self, values: Mapping[str, Complex], bits: int) -> Sequence[acb]:
        return list(self._numbers.values())

    def _doubles(self) -> Iterator[complex]:
        return map(complex, self._numbers.values())

    def _values(self, point: Point) -> dict[str, Complex]:
        if point == (ZERO,) and self._limit.centre is None:
            raise UnsupportedError(f"the point is outside the range of the series; {INSTEAD}")
        y = self._limit.parameter_at(*point)
        if not self._holds_at(np.array(float(y.real)), np.array(float(y.imag))):
            sides = {1: "on or above the real axis", -1: "on or below the real axis", 0: "positive"}
            where = "not zero" if y == ZERO else sides[self.side]
            raise UnsupportedError(
                f"the series holds only where its small parameter is {where}; {INSTEAD}"
            )
        return {self._limit.variable: point[0]}

    def _has_value(self, values: Mapping[str, Complexes]) -> Flags | bool:
        y = self._parameter(values)
        return self._holds_at(y.real, y.imag)

    def _holds_at(self, real: Reals, imag: Reals) -> Flags:
        is_physical = imag * self.side >= 0 if self.side else (imag == 0) & (real >= 0)
        return np.asarray(is_physical & ((real != 0) | (imag != 0) | self._is_finite_at_zero))

    def _parameter(self, values: Mapping[str, Complexes]) -> Complexes:
        with np.errstate(all="ignore"):
            return on_arrays(self._limit.parameter, values)

    def _tail(self, values: Mapping[str, Complexes]) -> Tail:
        diagram = self.series.diagram
        with np.errstate(all="ignore"):
            ratio = np.log2(abs(self._parameter(values)) / self._limit.radius)
        return Tail(diagram, np.maximum(ratio, -_WIDEST), highest_degree(diagram))
