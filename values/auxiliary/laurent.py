"""The Laurent series of what a plan wants, with more effort until it has the digits.

Two runs differ in their paths, their terms, their precision and their values of d. A value is that
of the better one, and its error is twice the distance between them. If that is too large, both are
repeated with the bits that were lost. If that does not help, the next runs are more cautious: they
allow for more logarithms and higher poles at t = 0, and for a higher pole in eps.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, compress
from math import inf
from typing import NamedTuple

import numpy as np
from flint import acb, arb, fmpq

from smallq.numerics.continuation.resummation import Resummed
from smallq.numerics.equation.circle import Circle, radius_bits
from smallq.numerics.precision import magnitude, working_precision
from smallq.runtime.errors import StoppedError
from smallq.runtime.stages import stage
from smallq.series.auxiliary.quantities import Quantity
from smallq.values.auxiliary.runs import Plan, Run
from smallq.values.auxiliary.sampling import Sampling
from smallq.values.equation.cost import solving_budget
from smallq.values.equation.errors import (
    Results,
    Shortfall,
    missing_bits,
    without_noise,
)

# A power of eps that is zero must be so to more bits than the others have.
_SMALL_POWER_BITS = 12
_GAP, _SPARE_BITS, _MOST_ATTEMPTS = 20, 32, 6
# What is usually lost for each loop, beside a few powers of the distance from a special d.
_LOST_BITS = 16
# A d with a longer denominator is no pole of an integral.
_LONGEST_SPECIAL = 100


class Request(NamedTuple):
    """The powers of x from `-pole` to `highest`, where d = `base` - 2x and eps = `offset` + x.

    No pole but that at the base is nearer than 2^-`clearance`. Each loop gets the factor
    exp(gamma eps) if it `has_euler_factor`. If all that is wanted `is_real` for real d, half the
    values of d will do.
    """

    base: fmpq
    offset: fmpq
    pole: int
    highest: int
    clearance: int = 0
    has_euler_factor: bool = True
    is_real: bool = False


class Effort(NamedTuple):
    """`lost` is what the series need beyond the `bits` of the results."""

    number: int
    bits: int
    lost: int
    caution: int = 0


_Series = dict[int, acb]
"""The coefficient of each power of x."""


class Outcome(NamedTuple):
    series: list[Results]
    is_out_of_budget: bool


def is_special(dimension: fmpq) -> bool:
    """Whether integrals may have poles there."""
    return bool(dimension.q <= _LONGEST_SPECIAL)


class LaurentSolver:
    """Each sum has a quantity for each number of loops."""

    def __init__(self, sums: Sequence[Mapping[int, Quantity]], request: Request) -> None:
        self._sums, self._request = sums, request
        self._plan = Plan([x for own in sums for x in own.values()], request.base)
        self._loops = max((loops for own in sums for loops in own), default=0)
        self._budget = solving_budget()
        self._forecast: dict[Effort, tuple[Run, Circle]] = {}

    def work(self, bits: int) -> int:
        """That of the first two runs, in products of short numbers."""
        return self._work(self._first_efforts(bits))

    def _work(self, efforts: Iterable[Effort]) -> int:
        """Finding their paths takes time, so the runs are kept until they are done."""
        self._forecast = {x: self._forecast.get(x) or self._run(x) for x in efforts}
        return sum(run.work for run, _ in self._forecast.values())

    def _first_efforts(self, bits: int) -> tuple[Effort, Effort]:
        lost = _LOST_BITS * self._loops
        first = Effort(0, bits + _SMALL_POWER_BITS, lost)
        return first, _finer(first)

    def solved(self, bits: int, shortfalls: Sequence[Shortfall]) -> Outcome:
        """Raises StoppedError if even the first two runs are past the budget."""
        self._budget.require(self.work(bits))
        first, last = self._first_efforts(bits)
        coarse, fine = self._series(first), self._series(last)
        found, earlier_miss = self._compared(coarse, fine, last), inf
        for _ in range(_MOST_ATTEMPTS - 1):
            misses = [shortfall(x) for shortfall, x in zip(shortfalls, found, strict=True)]
            if not (miss := max(misses, default=0)):
                break
            has_small_power = any(map(_has_small_power, compress(found, misses)))
            again, last = _raised(last, miss, miss > earlier_miss - _GAP / 2, has_small_power)
            try:
                self._budget.require(self._work(filter(None, (again, last))))
                coarse, fine = self._series(again) if again else fine, self._series(last)
            except StoppedError:
                return Outcome(found, True)
            found, earlier_miss = self._compared(coarse, fine, last), miss
        return Outcome(found, False)

    def _run(self, effort: Effort) -> tuple[Run, Circle]:
        base, _, pole, highest, clearance, _, is_real = self._request
        # Errors have poles that the integrals need not have. A finite one is just a mean.
        sampled = max(pole, (self._loops + 1 if pole else 1) if is_special(base) else 0)
        powers = range(-sampled - effort.caution, max(highest, 0) + 1)
        distance = max(clearance, int(base.q).bit_length())
        if len(powers) == 1:
            nearness = distance
            bits = effort.bits + effort.lost + 2 * self._loops * nearness
            circle = Circle(powers, None, precision := bits + _SPARE_BITS)
        else:
            nearness = radius_bits(powers, effort.bits) + distance - 1 + effort.number
            bits = effort.bits + effort.lost + (len(powers) - 1 + self._loops) * nearness
            precision = bits + _SPARE_BITS
            circle = Circle(powers, nearness, precision, is_real)
        with working_precision(4 * precision):
            dimensions = [(base - 2 * x).mid() for x in circle.places]
        sampling = Sampling(
            effort.number, base, dimensions, nearness, bits, precision, effort.caution, self._budget
        )
        return Run(self._plan, sampling), circle

    def _series(self, effort: Effort) -> list[_Series]:
        run, circle = self._forecast.pop(effort)
        with stage(f"run {effort.number + 1}"):
            values, found = iter(run.results()), []
        with working_precision(circle.precision):
            gamma = arb.const_euler() if self._request.has_euler_factor else arb(0)
            factors = [(gamma * (x + self._request.offset)).exp() for x in circle.places]
            for own in self._sums:
                totals = [acb(0)] * len(factors)
                for loops in own:
                    terms = zip(totals, next(values), factors, strict=True)
                    totals = [total + x * factor**loops for total, x, factor in terms]
                found.append(circle.coefficients(totals))
        return found

    def _compared(
        self, coarse: Sequence[_Series], fine: Sequence[_Series], effort: Effort
    ) -> list[Results]:
        with working_precision(2 * (effort.bits + effort.lost)):
            return [
                self._with_errors(*pair, effort.bits) for pair in zip(coarse, fine, strict=True)
            ]

    def _with_errors(self, coarse: _Series, fine: _Series, bits: int) -> Results:
        """A power below the lowest that was foreseen is kept only if it is clearly not zero."""
        found, size = Results(), max(map(magnitude, fine.values()))
        for power, value in fine.items():
            distance = magnitude(value - coarse.get(power, 0))
            error = float(np.logaddexp2(distance + 1, size - bits))
            if not value.is_finite() or error == inf:
                found[power] = Resummed(acb(0), inf)
            elif power >= -self._request.pole or magnitude(value) > error + _GAP:
                found[power] = without_noise(value, error)
        return {power: x for power, x in found.items() if power <= self._request.highest}


def _has_small_power(results: Results) -> bool:
    """Whether a coefficient is far smaller than an earlier one, even with its error."""
    sizes = [max(magnitude(x.value), x.error) for x in results.values()]
    return any(b < a - _SMALL_POWER_BITS for a, b in combinations(sizes, 2))


def _raised(
    last: Effort, miss: float, is_stalled: bool, has_small_power: bool
) -> tuple[Effort | None, Effort]:
    """The next two runs. If the last one was nearly enough, it serves as the first of them."""
    number, bits, lost, caution = last
    more = missing_bits(miss, bits + lost, is_large=miss >= bits - 2 * _GAP)
    if not is_stalled and more <= _GAP // 2:
        return None, _finer(last)
    bits += more if is_stalled or has_small_power else 0
    first = Effort(number + 1, bits, lost + more, caution + is_stalled)
    return first, _finer(first)


def _finer(effort: Effort) -> Effort:
    number, bits, lost, caution = effort
    return Effort(number + 1, bits + _GAP // 2, lost + _GAP // 2, caution)
