"""The recurrences for one Taylor step of an equation, at a numerical value d of its parameter.

In the variable z of a patch, a row Q(t) M' = sum of N(t) M keeps its form. Q is multiplied by
(1 - b z)^D, and N by s (1 - b z)^(D - 2), with a D that makes them polynomials. The coefficients
P_k of M' are then

    Q_0 P_k = sum of N_j M_(k-j) - sum over j > 0 of Q_j P_(k-j),    M_(k+1) = P_k/(k + 1).

What is wanted is one more row, with itself in place of M'. Rows with the same D form a tier.
The constant unknowns count as one more, whose value is 1.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache
from operator import mul
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq_poly

from smallq.numerics.equation.paths import Patch
from smallq.numerics.precision import working_precision
from smallq.rewrite.algebra.systems import LinearSystem, by_power

_BITS_A_STAGE = 64
_InD = list[fmpq_poly]


class _Row(NamedTuple):
    unknown: int
    leading: _InD
    sources: dict[int, _InD]


class _Tier(NamedTuple):
    """Rows whose Q has this degree in z, and whose N have that."""

    degree: int
    source_degree: int
    rows: list[_Row]


class Layout:
    """`nonconstant` are the unknowns whose rows are not empty, tier by tier."""

    def __init__(self, system: LinearSystem) -> None:
        self.tiers: list[_Tier] = []
        tiers: dict[int, list[_Row]] = {}
        for unknown, row in enumerate((*system.rows, system.wanted)):
            is_last = unknown == len(system.rows)
            leading = by_power(
                row.denominator * (1 if is_last else row.denominator.context().gen(0))
            )
            own = _Row(unknown, leading, {n: by_power(x) for n, x in row.numerators.items()})
            # A derivative in z brings two more factors of 1 - b z.
            extra = 0 if is_last else 2
            degree = max([len(leading), *(len(x) + extra for x in own.sources.values())]) - 1
            if is_last:
                self.tiers = [
                    *(_Tier(n, n - 2, x) for n, x in tiers.items()),
                    _Tier(degree, degree, [own]),
                ]
            elif own.sources:
                tiers.setdefault(degree, []).append(own)
        self.nonconstant = [row.unknown for tier in self.tiers[:-1] for row in tier.rows]
        self.size = sum(x.degree * (len(row.sources) + 4) for x in self.tiers for row in x.rows)


class Recurrence(NamedTuple):
    """P_k is the sum of numerators[s, j] M_(k-j) of source s, and of feedback[j - 1] P_(k-j)."""

    sources: list[int]
    numerators: acb_mat
    feedback: list[acb]


Tiers = list[list[Recurrence]]
"""A source is a place among all these. The last is what is wanted, but as a source it is 1."""


class _Numbers(NamedTuple):
    """The polynomials of a row, each as a row of a matrix."""

    sources: list[int]
    numerators: acb_mat
    leading: acb_mat


class Coefficients:
    """`constants` has the values of the unknowns whose rows are empty."""

    def __init__(self, layout: Layout, d: acb, constants: Mapping[int, acb]) -> None:
        self._layout, self._d, self._constants = layout, d, constants
        self._numbers: dict[int, list[list[_Numbers]]] = {}

    def _at_precision(self, bits: int) -> list[list[_Numbers]]:
        if finer := [known for known in self._numbers if known >= bits]:
            return self._numbers[min(finer)]
        with working_precision(bits + _BITS_A_STAGE):
            found = [[self._evaluated(x, tier) for x in tier.rows] for tier in self._layout.tiers]
        self._numbers[bits + _BITS_A_STAGE] = found
        return found

    def _evaluated(self, row: _Row, tier: _Tier) -> _Numbers:
        def in_t(polynomial: _InD) -> acb_poly:
            return acb_poly([acb_poly(x)(self._d) for x in polynomial])

        def matrix(polynomials: Collection[acb_poly], degree: int) -> acb_mat:
            entries = [x[n] for x in polynomials for n in range(degree + 1)]
            return acb_mat(len(polynomials), degree + 1, entries)

        places = {unknown: n for n, unknown in enumerate(self._layout.nonconstant)}
        merged: dict[int, acb_poly] = {}
        for unknown, polynomial in row.sources.items():
            place = places.get(unknown, len(places))
            merged[place] = in_t(polynomial) * self._constants.get(unknown, 1) + merged.get(
                place, 0
            )
        numerators = matrix(merged.values(), tier.source_degree)
        return _Numbers(list(merged), numerators, matrix([in_t(row.leading)], tier.degree))

    def _bits_for(self, patch: Patch) -> int:
        """Near its zeros, a polynomial loses digits."""
        needed, lost = ctx.prec, _BITS_A_STAGE // 2
        while True:
            bits = needed + lost + -(needed + lost) % _BITS_A_STAGE
            with working_precision(bits):
                rows = (row.leading.entries() for tier in self._at_precision(bits) for row in tier)
                left = min(acb_poly(row)(patch.centre).rel_accuracy_bits() for row in rows)
            if left >= needed:
                return bits
            lost = bits - max(left, 0) + _BITS_A_STAGE // 2

    def on(self, patch: Patch, unit: float = 1) -> Tiers:
        """For the variable z/unit."""
        bits, found = self._bits_for(patch), Tiers()
        with working_precision(bits):
            for tier, rows in zip(self._layout.tiers, self._at_precision(bits), strict=True):
                of_leading = _substitution(patch, unit, tier.degree, bits)
                of_sources = _substitution(patch, unit, tier.source_degree, bits)
                scale = arb(patch.scale) * unit if tier.source_degree < tier.degree else arb(1)
                found.append([])
                for sources, numerators, leading in rows:
                    first, *later = (leading * of_leading).entries()
                    inverse = 1 / first
                    moved = (numerators * of_sources * (inverse * scale)).mid()
                    feedback = [(-x * inverse).mid() for x in later]
                    found[-1].append(Recurrence(sources, moved, feedback))
        return found


@lru_cache(maxsize=256)
def _substitution(patch: Patch, unit: float, degree: int, bits: int) -> acb_mat:
    """Row j is t^j (1 - b z)^degree. All values of the parameter share it."""
    with working_precision(bits):
        below = acb_poly([1, -acb(patch.bend) * unit])
        above = below * patch.centre + acb_poly([0, acb(patch.scale) * unit])
        rising, falling = [below**0], [below**0]
        for _ in range(degree):
            rising.append(rising[-1] * above)
            falling.append(falling[-1] * below)
        rows = map(mul, rising, falling[::-1])
        return acb_mat([[row[n] for n in range(degree + 1)] for row in rows])
