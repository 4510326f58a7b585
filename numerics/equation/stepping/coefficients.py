"""One Taylor step of an equation, at a numerical value d of its parameter.

In the variable z of a patch, a row Q(t) M' = sum of N(t) M keeps its form. Q is multiplied by
(1 - b z)^D, and N by s (1 - b z)^(D - 2), with a D that makes them polynomials. The coefficients
P_k of M' are then

    Q_0 P_k = sum of N_j M_(k-j) - sum over j > 0 of Q_j P_(k-j),    M_(k+1) = P_k/(k + 1).

What is wanted is one more row, with itself in place of M'. All rows with the same D take one
product of a matrix and a vector for each term. Constant unknowns count as one, whose value is 1.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from operator import itemgetter, mul
from typing import NamedTuple

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq_poly

from smallq.numerics.equation.paths import Patch
from smallq.numerics.precision import working_precision
from smallq.rewrite.algebra.systems import LinearSystem, by_power

_ZERO, _BITS_A_STAGE = acb(0), 64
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


class _Numbers(NamedTuple):
    """The polynomials of a tier as rows of matrices, and the sources that each of its rows has."""

    leading: acb_mat
    numerators: acb_mat
    sources: list[list[int]]


class Stepper:
    """`constants` has the values of the unknowns whose rows are empty."""

    def __init__(self, layout: Layout, d: acb, constants: Mapping[int, acb]) -> None:
        self._layout, self._d, self._constants = layout, d, constants
        self._numbers = cache(self._at_precision)

    def _at_precision(self, bits: int) -> list[_Numbers]:
        places = {unknown: n for n, unknown in enumerate(self._layout.nonconstant)}

        def in_t(polynomial: _InD) -> acb_poly:
            return acb_poly([acb_poly(x)(self._d) for x in polynomial])

        def matrix(polynomials: Sequence[acb_poly], degree: int) -> acb_mat:
            entries = [x[n] for x in polynomials for n in range(degree + 1)]
            return acb_mat(len(polynomials), degree + 1, entries)

        def merged(row: _Row) -> dict[int, acb_poly]:
            found: dict[int, acb_poly] = {}
            for unknown, polynomial in row.sources.items():
                place, own = places.get(unknown, len(places)), in_t(polynomial)
                found[place] = own * self._constants.get(unknown, 1) + found.get(place, 0)
            return found

        with working_precision(bits):
            return [
                _Numbers(
                    matrix([in_t(row.leading) for row in tier.rows], tier.degree),
                    matrix([x for own in sources for x in own.values()], tier.source_degree),
                    [*map(list, sources)],
                )
                for tier in self._layout.tiers
                for sources in [[*map(merged, tier.rows)]]
            ]

    def _bits_for(self, patch: Patch) -> int:
        """Near its zeros, a polynomial loses digits."""
        needed, lost = ctx.prec, 0
        while True:
            bits = needed + lost + _BITS_A_STAGE // 2
            bits += -bits % _BITS_A_STAGE
            with working_precision(bits):
                rows = (row for x in self._numbers(bits) for row in x.leading.tolist())
                left = min(acb_poly(row)(patch.centre).rel_accuracy_bits() for row in rows)
            if left >= needed:
                return bits
            lost = bits - max(left, 0)

    def step(self, patch: Patch, values: Sequence[acb], terms: int) -> list[acb_poly]:
        """The series of the unknowns with these values at the centre, and of what is wanted."""
        count, bits = len(values), self._bits_for(patch)
        # Each term adds the unknowns and the constant to the history, and then the P.
        width, tiers, first = 2 * count + 2, [], 0
        with working_precision(bits):
            for tier, numbers in zip(self._layout.tiers, self._numbers(bits), strict=True):
                tiers.append(_recurrence(tier, numbers, patch, first, count))
                first += len(tier.rows)
        start = width * max(tier.degree for tier in self._layout.tiers)
        history, latest = [_ZERO] * start, [*values, acb(1)]
        for k in range(1, terms + 1):
            history += latest
            found: list[acb] = []
            for matrix, window, scales in tiers:
                column = acb_mat(matrix.ncols(), 1, list(window(history))[:-2])
                found += map(mul, (matrix * column).mid().entries(), scales)
            history += found
            over = 1 / arb(k)
            latest = [*(x * over for x in found[:count]), _ZERO]
        return [acb_poly(history[start + n :: width]) for n in (*range(count), width - 1)]


def _substitution(patch: Patch, degree: int) -> acb_mat:
    """Row j is t^j (1 - b z)^degree."""
    below = acb_poly([1, -patch.bend])
    above = below * patch.centre + acb_poly([0, patch.scale])
    rising, falling = [below**0], [below**0]
    for _ in range(degree):
        rising.append(rising[-1] * above)
        falling.append(falling[-1] * below)
    rows = map(mul, rising, falling[::-1])
    return acb_mat([[row[n] for n in range(degree + 1)] for row in rows])


def _recurrence(
    tier: _Tier, numbers: _Numbers, patch: Patch, first: int, count: int
) -> tuple[acb_mat, Callable[[list[acb]], tuple[acb, ...]], list[acb]]:
    """A matrix, what it multiplies in the history, and the 1/Q_0."""
    degree, lags, width = tier.degree, range(tier.source_degree + 1), 2 * count + 2
    scale = patch.scale if tier.source_degree < degree else 1
    leading = (numbers.leading * -_substitution(patch, degree)).mid().tolist()
    moved = numbers.numerators * (_substitution(patch, tier.source_degree) * scale)
    numerators = iter(moved.mid().tolist())
    sources = sorted({place for own in numbers.sources for place in own})
    entries, nothing = list[acb](), [_ZERO] * len(lags)
    for n, own in enumerate(numbers.sources):
        held = {place: next(numerators) for place in own}
        for place in sources:
            entries += held.get(place, nothing)
        entries += (
            [_ZERO] * (n * degree) + leading[n][1:] + [_ZERO] * ((len(leading) - n - 1) * degree)
        )
    places = [place - count - 1 - j * width for place in sources for j in lags]
    places += [first + n - j * width for n in range(len(leading)) for j in range(1, degree + 1)]
    matrix = acb_mat(len(leading), len(places), entries)
    # With two more places, itemgetter gives a tuple however few they are.
    return matrix, itemgetter(*places, 0, 0), [(-1 / row[0]).mid() for row in leading]
