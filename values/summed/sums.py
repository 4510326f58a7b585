"""The sum of a series at a point, with an error for the orders that it lacks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from math import ceil, floor, inf, prod
from typing import NamedTuple

import numpy as np
from flint import acb

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.modular.arrays import Flags
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import Exact, as_fmpq
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.error import Limits
from smallq.series.balls import Powers
from smallq.series.combined.trees import Single
from smallq.series.laurent import Logs
from smallq.values.constants import exact_value
from smallq.values.summed.tails import Sizes, Tail

_MOST_DOUBLINGS, _SPARE_BITS, _LOST_BITS = 8, 4, 16
_NAN = complex("nan+nanj")
INSTEAD = "ask for digits to get the value by an auxiliary mass"


class SummedTerm(NamedTuple):
    """This is what a coefficient multiplies. `power` is that of eps."""

    key: Powers
    logs: Logs
    power: int


class SummedSeries(ABC):
    """This is the terms up to an order and a power of eps. Any later orders go into the error.

    Attributes:
        bases: Each key has the powers of these.
        last: The terms go up to this order.
        side: On the negative axis, powers and logarithms are taken with this sign of i0.
        accuracy: This is log2 of the relative error of the coefficients.
    """

    terms: Sequence[SummedTerm]
    bases: Sequence[Formula]
    last: int
    side, accuracy = -1, -inf

    def __init__(self, series: Single, order: int, eps: int) -> None:
        self.series, self._order, self._eps = series, order, eps

    @abstractmethod
    def _values(self, point: Point) -> dict[str, Complex]:
        """Return the value of each name, or raise UnsupportedError if the series has none there."""

    @abstractmethod
    def _tail(self, values: Mapping[str, Complexes]) -> Tail: ...

    @abstractmethod
    def _coefficients(self, values: Mapping[str, Complex], bits: int) -> Sequence[acb]: ...

    @abstractmethod
    def _doubles(self) -> Iterator[complex]: ...

    def _first_bits(self, bits: int) -> int:
        return bits

    def _has_value(self, values: Mapping[str, Complexes]) -> Flags | bool:
        return True

    def at(self, point: Point, bits: int) -> Results:
        """Return the sum at a point, or raise UnsupportedError if it has no value there."""
        values = self._values(point)
        tail = self._tail({name: np.array([complex(x)]) for name, x in values.items()})
        if tail.ratio[0] >= 0:
            raise UnsupportedError(
                "the point is outside the range of the series, which is sure to converge only up "
                f"to {2 ** -tail.ratio[0]:.2g} times its small variables; {INSTEAD}"
            )
        bits = self._first_bits(bits)
        for precision in (bits << n for n in range(_MOST_DOUBLINGS)):
            with working_precision(precision):
                sums, error = self._sums(self._coefficients(values, precision), values, tail)
            if not all(x.is_finite() for x in sums.values()):
                raise UnsupportedError(f"the series divides by zero at this point; {INSTEAD}")
            rounding = max((magnitude(x.rad()) for x in sums.values()), default=-inf)
            size = max(map(magnitude, sums.values()), default=-inf)
            if rounding <= max(error - _SPARE_BITS, size - bits + _LOST_BITS):
                break
        return {power: Approximation(x, error) for power, x in sums.items()}

    def _logarithm(self, number: Complex) -> acb:
        return number.log_from_below() if self.side < 0 else number.ball.log()

    def _raised(self, base: Complex, power: Exact) -> acb:
        if isinstance(power, int) or base == ZERO:
            return base.ball ** (ceil(power) if power > 0 else floor(power))
        return (self._logarithm(base) * as_fmpq(power)).exp()

    def _sums(
        self, coefficients: Sequence[acb], values: Mapping[str, Complex], tail: Tail
    ) -> tuple[dict[int, acb], float]:
        """Return the sum for each power of eps, and the error of any of them."""
        bases = [exact_value(x, values) for x in self.bases]
        logs = {x: self._logarithm(-exact_value(x, values)) for x in self._invariants}
        sums, sizes = {term.power: acb(0) for term in self.terms}, []
        for (key, term_logs, power), coefficient in zip(self.terms, coefficients, strict=True):
            powers = (self._raised(x, n) for x, n in zip(bases, key, strict=True) if n)
            plain = prod(powers, start=coefficient)
            sizes.append(np.array([magnitude(abs(plain).upper())]))
            if sum(key) <= self._order and not plain.is_zero():
                sums[power] += prod((logs[x] ** n for x, n in term_logs), start=plain)
        log_sizes = {x: np.array([magnitude(log)]) for x, log in logs.items()}
        return sums, float(self._error(sizes, log_sizes, tail)[0])

    @property
    def _invariants(self) -> set[Formula]:
        return {x for term in self.terms for x, _ in term.logs}

    def _error(self, sizes: Sequence[Sizes], logs: Mapping[Formula, Sizes], tail: Tail) -> Sizes:
        """Return the error of a sum.

        `sizes` are those of the terms without their logarithms. Later ones may have more.
        """
        nothing = np.full_like(tail.ratio, -inf)
        degrees = [ceil(sum(term.key)) for term in self.terms]
        orders = dict.fromkeys(range(min(degrees, default=0), self.last + 1), nothing)
        log = np.max(
            [np.zeros_like(nothing), *(np.where(np.isfinite(x), x, 0) for x in logs.values())],
            axis=0,
        )
        counts = [sum(n for _, n in term.logs) for term in self.terms]
        for degree, size, count in zip(degrees, sizes, counts, strict=True):
            orders[degree] = np.logaddexp2(orders[degree], size + count * log)
        most = tail.diagram.loops + max(self._eps, 0)
        missing = max(most - max(counts, default=0), 0) * log
        left_out = [x for n, x in orders.items() if n > self._order]
        rounding = [x + self.accuracy for x in orders.values() if self.accuracy > -inf]
        errors = [tail.beyond(orders) + missing, *left_out, *rounding]
        return np.asarray(np.logaddexp2.reduce(errors))

    def on_arrays(self, points: Complexes) -> Limits | None:
        """Return the sums in doubles, for the highest power of eps. None if that needs `at`."""
        values = dict(zip(self.series.variables, points.T, strict=True))
        total, sizes, log_sizes = self._in_doubles(values)
        with np.errstate(all="ignore"):
            errors = self._error(sizes, log_sizes, self._tail(values))
        has_value = (errors < inf) & np.isfinite(total)
        return Limits(np.where(has_value, total, _NAN), np.where(has_value, errors, inf))

    def partial_sums(self, points: Complexes) -> Complexes:
        """Return those sums without errors, also where the series does not converge."""
        return self._in_doubles(dict(zip(self.series.variables, points.T, strict=True)))[0]

    def _in_doubles(
        self, values: Mapping[str, Complexes]
    ) -> tuple[Complexes, list[Sizes], dict[Formula, Sizes]]:
        """Return the sums, and the sizes of their terms and of their logarithms."""
        total, sizes = 0j * next(iter(values.values())), []
        with np.errstate(all="ignore"):
            bases = [self._beside_cut(on_arrays(x, values)) for x in self.bases]
            logs = {x: np.log(self._beside_cut(-on_arrays(x, values))) for x in self._invariants}
            for term, coefficient in zip(self.terms, self._doubles(), strict=True):
                powers = zip(bases, map(float, term.key), strict=True)
                plain = prod((x**n for x, n in powers), start=np.array(coefficient))
                sizes.append(np.log2(abs(plain)))
                if term.power == self._eps and sum(term.key) <= self._order:
                    whole = prod((logs[x] ** n for x, n in term.logs), start=plain)
                    total = total + np.where(plain, whole, 0)
            log_sizes = {x: np.log2(abs(log)) for x, log in logs.items()}
        return np.where(self._has_value(values), total, _NAN), sizes, log_sizes

    def _beside_cut(self, numbers: Complexes) -> Complexes:
        """Give an imaginary part of zero the sign of i0. Adding zero makes one of -0 positive."""
        return np.asarray(np.conj(np.conj(numbers) + 0j) if self.side < 0 else numbers + 0j)


def on_arrays(formula: Formula, values: Mapping[str, Complexes]) -> Complexes:
    """Return the values of a sum of powers of some names."""
    terms = (
        prod((values[str(x)] ** n for x, n in factors), start=np.array(complex(float(c))))
        for c, factors in formula.terms
    )
    return np.asarray(sum(terms))
