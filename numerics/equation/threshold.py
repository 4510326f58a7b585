"""The constant term of a solution at a singular point t0.

With x = t - t0, a solution is a sum of terms x^s, where s = a + b delta, and delta is the distance
of the parameter from its base value. A dimensionally regularised integral at that very point is the
term with s = 0 (Lee, Smirnov and Smirnov, arXiv:1709.07525). With T = x d/dx, the operator 1 - T/s
removes the term x^s and keeps that one, and its powers remove logarithms too.

This is Richardson's extrapolation: all those operators up to some a are applied to the Taylor
series around a small x. If the exponents fall into B classes modulo whole numbers, and x is 8^-B of
the radius of convergence, each operator gains about three bits on the terms that are left. The
operators with a > 0 alone leave what decides the limit.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log, log2, prod
from operator import mul
from typing import NamedTuple

from flint import acb, acb_poly, fmpq

from smallq.algebra.floats.arrays import as_balls
from smallq.algebra.precision import working_precision
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import Row
from smallq.numerics.equation.context import Context, PreparedSystem
from smallq.numerics.equation.local import Numerical
from smallq.numerics.equation.paths import Patch
from smallq.numerics.equation.step import TaylorSeries
from smallq.numerics.tuning import BITS_A_CLASS
from smallq.runtime.stages import counted


class Extrapolation:
    """These are the terms with a >= -`lowest` and up to `logarithms` logarithms, to about 2^-bits.

    Those with a <= 0 may have `more` logarithms, and a class that is listed again has another.

    Attributes:
        distance: How far above the point its series is wanted, as a part of the radius.
        terms: How long that series must be.
        lost_bits: The precision that the operators cost.
    """

    def __init__(
        self, classes: Collection[Exponent], lowest: int, logarithms: int, more: int, bits: int
    ) -> None:
        count = len(classes) * (logarithms + 1)
        self.distance = 2.0 ** (-BITS_A_CLASS * count)

        def is_enough(end: int) -> bool:
            return max(_left(s, lowest + more, end) for s in range(end, 3 * end)) * count <= -bits

        most = 4
        while not is_enough(most):
            most *= 2
        end = bisect_left(range(most), True, most // 2, key=is_enough)
        exponents = [Exponent(a + n, b) for a, b in sorted(classes) for n in range(-lowest, end)]
        self._vanishing = [x for x in exponents if x.whole > 0] * (logarithms + 1)
        self._staying = [x for x in exponents if x.whole <= 0 and any(x)] * (logarithms + 1 + more)
        self.terms = len(self._vanishing) + len(self._staying) + 1
        self.lost_bits = round(self.terms * (log2(count + more * len(classes)) + 2))
        self.poles = sum(not x.whole for x in self._staying)

    def limit_weights(self, delta: acb, turn: acb) -> list[acb]:
        """Return the weights for the sum of all terms with a <= 0, which decides the limit."""
        return _weights(self._product(self._vanishing, delta), turn)

    def weights(self, delta: acb, turn: acb) -> list[acb]:
        """Return the weights of the terms of a series in z in the term with s = 0, if x is c (turn
        + z).
        """
        factors = (self._product(x, delta) for x in (self._vanishing, self._staying))
        return _weights([*map(mul, *factors)], turn)

    def _product(self, exponents: list[Exponent], delta: acb) -> list[acb]:
        """Return P(j) for j = 0, 1, ..., where P(T) is the product of the operators.

        A run s, s + 1, ..., s + n - 1 gives (s - j)_n/(s)_n, and that follows from j - 1 at once.
        """
        values = [acb(1)] * self.terms
        for first, length in _runs(exponents):
            start = delta * first.slope + first.whole
            if first.slope or first.whole.q != 1:
                factor = [acb(1)]
                for j in range(1, self.terms):
                    factor.append((factor[-1] * (start - j) / (start + (length - j))).mid())
            else:
                whole = int(first.whole)
                below = prod(range(whole, whole + length))
                products = (prod(range(whole - j, whole - j + length)) for j in range(self.terms))
                factor = [acb(fmpq(above, below)) for above in products]
            values = [*map(mul, values, factor)]
        return values


class SingularEnd(NamedTuple):
    """A path ends at a singular `point` with this patch, which has its own precision."""

    patch: Patch
    point: acb
    extrapolation: Extrapolation
    precision: int

    def work(self, system: PreparedSystem, context: Context) -> int:
        terms = self.extrapolation.terms
        return context.work(terms * system.layout.size + terms**2 / 16, self.precision)


def end_precision(extrapolation: Extrapolation, context: Context) -> int:
    """Return the precision for the end of a path.

    Each operator whose exponent is a multiple of delta costs the bits of 1/delta too.
    """
    return context.precision + extrapolation.lost_bits + extrapolation.poles * context.nearness


@dataclass(frozen=True, eq=False)
class NearSingularPoint:
    """This is a solution beside a singular point, for each value of the parameter."""

    system: PreparedSystem
    end: SingularEnd
    context: Context
    series: Sequence[TaylorSeries]
    constants: Sequence[Mapping[int, acb]]

    def constant_terms(self, row: Row | None = None) -> list[acb]:
        """Return the term x^0 of a combination of the unknowns, by default the wanted one."""
        with working_precision(self.end.precision):
            series = self._combinations(row) if row else (x.wanted() for x in self.series)
            return [*map(_weighted, self._weights, series)]

    def limit_terms(self) -> list[acb]:
        """Return the part of the wanted combination that does not vanish at the point."""
        with working_precision(self.end.precision):
            weights = self._for_each(self.end.extrapolation.limit_weights)
            return [*map(_weighted, weights, (x.wanted() for x in self.series))]

    @cached_property
    def _weights(self) -> list[list[acb]]:
        return self._for_each(self.end.extrapolation.weights)

    def _for_each(self, weights: Callable[[acb, acb], list[acb]]) -> list[list[acb]]:
        turn = ((self.end.patch.centre - self.end.point) / self.end.patch.scale).mid()
        parameters = counted("singular point", self.context.parameters)
        return [weights(d - self.system.base, turn) for d in parameters]

    def _combinations(self, row: Row) -> Iterator[acb_poly]:
        above = {self.system.copies * n: Numerical(x) for n, x in row.numerators.items()}
        below, terms = Numerical(row.denominator), self.end.extrapolation.terms
        t = acb_poly([self.end.patch.centre, self.end.patch.scale])
        for sample, d in enumerate(self.context.parameters):
            parts = (x.in_t(d)(t) * self._unknown(n, sample) for n, x in above.items())
            total = sum(parts, acb_poly([])).truncate(terms)
            yield (total * _reciprocal(below.in_t(d)(t), terms)).truncate(terms)

    def _unknown(self, number: int, sample: int) -> acb_poly:
        if number in self.constants[sample]:
            return acb_poly([self.constants[sample][number]])
        place = self.system.layout.nonconstant.index(number)
        return acb_poly(as_balls(self.series[sample].of_unknowns[place]))


def _reciprocal(polynomial: acb_poly, terms: int) -> acb_poly:
    """Return the series of a reciprocal.

    Radii would grow far faster than the errors, so only midpoints are kept.
    """
    first, *later = (x.mid() for x in polynomial.coeffs())
    found = [(1 / first).mid()]
    for _ in range(terms - 1 if later else 0):
        found.append((-sum(map(acb.__mul__, later, reversed(found)), acb(0)) / first).mid())
    return acb_poly(found)


def _runs(exponents: list[Exponent]) -> list[tuple[Exponent, int]]:
    runs: list[tuple[Exponent, int]] = []
    for exponent in exponents:
        first, length = runs[-1] if runs else (exponent, -1)
        if exponent == (first.whole + length, first.slope):
            runs[-1] = first, length + 1
        else:
            runs.append((exponent, 1))
    return runs


def _weights(values: list[acb], turn: acb) -> list[acb]:
    """Return the weights of the Taylor coefficients in P(T) f.

    P(T) f is the sum of x^k f^(k)/k! times the k-th difference of P at zero.
    """
    differences, power, found = acb_poly(values), acb(1), []
    for k in range(len(values)):
        found.append(differences[0] * power)
        differences = (differences.right_shift(1) - differences).truncate(len(values) - k - 1)
        power = (power * turn).mid()
    return found


def _weighted(weights: list[acb], series: acb_poly) -> acb:
    return sum(map(mul, weights, series.coeffs()), acb(0)).mid()


def _left(s: int, lowest: int, end: int) -> float:
    """Return log2 of 8^-s times the product of |1 - s/a| over one class."""
    above = lgamma(s + lowest + 1) - log(s)
    below = lgamma(s - end + 1) + lgamma(lowest + 1) + lgamma(end)
    return (above - below) / log(2) - BITS_A_CLASS * s
