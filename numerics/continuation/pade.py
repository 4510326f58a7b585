"""Pade approximants: the whole staircase as one continued fraction, or a single one.

Levin's u transformation, a resummation that shares nothing with Pade approximants.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import comb

import numpy as np
from flint import acb, acb_mat, acb_poly, ctx

from smallq.algebra.precision import magnitude
from smallq.numerics.continuation.arithmetic import Complexes, NumberKind, Numbers, Reals


class PrecisionLostError(ArithmeticError):
    """The balls have grown too wide to go on."""


@dataclass(frozen=True)
class ContinuedFraction:
    """The fraction is a_0 w^k_0 / (1 + a_1 w^k_1 / (1 + ...)), with convergents [0/0], [0/1],
    [1/1], ...

    A degenerate block of the Pade table shows as a k above 1, and a rational function as a
    fraction that ends early. So no singular linear system is ever solved.
    `spare` counts the last Taylor coefficients, which confirmed the fraction without adding to it.
    """

    links: tuple[tuple[acb, int], ...]
    spare: int

    @staticmethod
    def of(coefficients: Sequence[acb], bits: int) -> "ContinuedFraction":
        """Return the continued fraction of a series, by Viskovatov's algorithm.

        Raises PrecisionLostError unless `bits` bits survive.
        """
        links: list[tuple[acb, int]] = []
        rest, previous, known = acb_poly(list(coefficients)), acb_poly([1]), len(coefficients)
        sizes = [max(map(magnitude, coefficients))] * known
        while (power := _first_term(rest, sizes[:known])) is not None:
            leading = rest[power]
            if leading.rel_accuracy_bits() < bits:
                raise PrecisionLostError
            links.append((leading, power))
            known -= power
            current = rest.right_shift(power) * (1 / leading)
            rest = acb_poly([0, *(previous - current).truncate(known).coeffs()[1:]])
            previous, sizes = current, [0.0] * known
        return ContinuedFraction(tuple(links), known - 1)

    def convergents(self, w: Numbers, arithmetic: NumberKind) -> Numbers:
        """Return a row for each convergent, and a column for each point."""
        zero = w * 0
        above, below = (zero + 1, zero), (zero, zero + 1)
        rows = []
        for coefficient, power in self.links:
            link = (w if power == 1 else w**power) * arithmetic.constant(coefficient)
            # Midpoints: the radii of this recurrence grow far faster than its errors.
            above = above[1], arithmetic.midpoint(above[1] + link * above[0])
            below = below[1], arithmetic.midpoint(below[1] + link * below[0])
            rows.append(above[1] / below[1])
        return np.array(rows)

    def condition(self, w: Complexes) -> Reals:
        """Return how many times a relative error of the links comes back in the last convergent.

        A tail x = a w^k / (1 + y) has the relative error of its link, and |y/(1 + y)| times
        that of y.
        """
        tail, factor = w * 0, np.zeros(len(w))
        for coefficient, power in reversed(self.links):
            factor = 1 + factor * abs(tail) / abs(1 + tail)
            tail = complex(coefficient) * (w if power == 1 else w**power) / (1 + tail)
        return factor


def _first_term(series: acb_poly, sizes: Sequence[float]) -> int | None:
    for power, size in enumerate(sizes):
        if not series[power].contains(0):
            return power
        if magnitude(series[power].rad()) > size - ctx.prec / 3:
            raise PrecisionLostError
    return None


def approximant(coefficients: Sequence[acb], above: int, below: int, w: acb) -> acb:
    """Return the approximant [above/below] at w.

    In a degenerate block it is the smaller approximant that equals it.
    """
    series = acb_poly(list(coefficients[: above + below + 1]))
    while below > 0 and above >= 0:
        rows = range(above + 1, above + below + 1)
        system = [[series[n - m] if n >= m else 0 for m in range(1, below + 1)] for n in rows]
        try:
            solution = acb_mat(system).solve(acb_mat([[-series[n]] for n in rows]))
        except ZeroDivisionError:
            above, below = above - 1, below - 1
            continue
        denominator = acb_poly([1, *solution.entries()])
        return (series * denominator).truncate(above + 1)(w) / denominator(w)
    return series.truncate(max(above + 1, 0))(w)


def levin(terms: Sequence[acb]) -> acb:
    """Return the transformed sum of terms, none of which is zero (Levin, 1973)."""
    last = len(terms) - 1
    above, below = acb(0), acb(0)
    for n, (term, partial) in enumerate(zip(terms, accumulate(terms), strict=True)):
        weight = (-1) ** n * comb(last, n) * (n + 1) ** last / ((n + 1) ** 2 * term)
        above, below = above + weight * partial, below + weight
    return above / below
