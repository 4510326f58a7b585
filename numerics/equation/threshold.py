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

from collections.abc import Collection
from math import lgamma, log, log2, prod
from operator import mul

from flint import acb, acb_poly, fmpq

from smallq.algebra.recurrences import Exponent

_BITS_A_CLASS = 3


class Extrapolation:
    """The terms with a >= -`lowest` and up to `logarithms` logarithms, to about 2^-bits.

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
        self.distance = 2.0 ** (-_BITS_A_CLASS * count)
        end = 2
        while max(_left(s, lowest + more, end) for s in range(end, 3 * end)) * count > -bits:
            end += 1
        exponents = [Exponent(a + n, b) for a, b in sorted(classes) for n in range(-lowest, end)]
        self._vanishing = [x for x in exponents if x.whole > 0] * (logarithms + 1)
        self._staying = [x for x in exponents if x.whole <= 0 and any(x)] * (logarithms + 1 + more)
        self.terms = len(self._vanishing) + len(self._staying) + 1
        self.lost_bits = round(self.terms * (log2(count + more * len(classes)) + 2))
        self.poles = sum(not x.whole for x in self._staying)

    def __call__(self, series: acb_poly, delta: acb) -> tuple[acb, acb]:
        """The term with s = 0, and all with a <= 0. The series is in z, with x = |x| (i + z)."""
        vanishing = _weights(self._product(self._vanishing, delta), acb(0, 1))
        return weighted(self.weights(delta, acb(0, 1)), series), weighted(vanishing, series)

    def weights(self, delta: acb, turn: acb) -> list[acb]:
        """Those of the terms of a series in z in the term with s = 0, if x is c (turn + z)."""
        factors = (self._product(x, delta) for x in (self._vanishing, self._staying))
        return _weights([*map(mul, *factors)], turn)

    def _product(self, exponents: list[Exponent], delta: acb) -> list[acb]:
        """P(j) for j = 0, 1, ..., where P(T) is the product of their operators.

        A run s, s + 1, ..., s + n - 1 gives (s - j)_n/(s)_n, and that follows from j - 1 at once.
        """
        values = [acb(1)] * self.terms
        for first, length in _runs(exponents):
            start = delta * first.slope + first.whole
            if first.slope or first.whole.q != 1:
                own = [acb(1)]
                for j in range(1, self.terms):
                    own.append((own[-1] * (start - j) / (start + (length - j))).mid())
            else:
                whole = int(first.whole)
                below = prod(range(whole, whole + length))
                products = (prod(range(whole - j, whole - j + length)) for j in range(self.terms))
                own = [acb(fmpq(above, below)) for above in products]
            values = [*map(mul, values, own)]
        return values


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
    """P(T) f is the sum of x^k f^(k)/k! times the k-th difference of P at zero."""
    differences, power, found = acb_poly(values), acb(1), []
    for k in range(len(values)):
        found.append(differences[0] * power)
        differences = (differences.right_shift(1) - differences).truncate(len(values) - k - 1)
        power = (power * turn).mid()
    return found


def weighted(weights: list[acb], series: acb_poly) -> acb:
    return sum(map(mul, weights, series.coeffs()), acb(0)).mid()


def _left(s: int, lowest: int, end: int) -> float:
    """log2 of 8^-s times the product of |1 - s/a| over one class."""
    above = lgamma(s + lowest + 1) - log(s)
    below = lgamma(s - end + 1) + lgamma(lowest + 1) + lgamma(end)
    return (above - below) / log(2) - _BITS_A_CLASS * s
