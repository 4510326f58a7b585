"""Runs the recurrences of a step in fixed point, for several values of the parameter at once.

The variable is scaled so that the patch is used up to 1, and each unknown so that it starts near 1.
One absolute error then suits all terms. For each term, a row is the product of two matrices: the
limbs of its coefficients, and those of the earlier terms that they multiply. Rows of about the same
length go to BLAS in one call.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import accumulate
from math import ceil

import numpy as np
from flint import acb, acb_poly, arb, ctx
from numpy.typing import NDArray

from smallq.numerics.equation.stepping.coefficients import Recurrence, Tiers
from smallq.numerics.equation.stepping.limbs import (
    CARRY_LIMBS,
    NARROWEST,
    NO_SIZE,
    Carrier,
    Limbs,
    Mantissas,
    Powers,
    Products,
    as_balls,
    limb_bits,
)
from smallq.numerics.precision import working_precision

# The cut-off limbs of a product cost a few bits.
_GUARD_BITS = 4
# The terms of a row may exceed its unknown by so many bits, before they set its scale.
_EXCESS_BITS = 8
# A row is padded to the longest of its group, unless that adds more products than this.
_MOST_PADDING = 48


class NoFixedPointError(Exception):
    """The terms outgrow their scale, or the rows are too long for exact sums."""


class FixedPointSeries:
    """The solution on a patch for one value of the parameter. It stands in for a `Local`."""

    first, has_powers = 0, False

    def __init__(self, terms: Limbs, scales: list[int], unit: float, width: int, bits: int) -> None:
        self._terms, self._scales = terms, scales
        self._unit, self._width, self._bits = unit, width, bits

    def unknowns(self, z: acb) -> list[acb]:
        _, length, count = self._terms.shape
        if not (unknowns := self._terms[:-1]).size:
            return []
        with working_precision(self._bits + _GUARD_BITS):
            w = (z / self._unit).mid()
            powers = accumulate([w] * (length - 1), lambda x, y: (x * y).mid(), initial=acb(1))
            limbs = Mantissas(powers).limbs(0, count, self._width)
            products = Products(len(unknowns), count, count, count + 1, self._width)
            np.matmul(unknowns.swapaxes(1, 2), limbs, products.pairs)
            products.add_up()
            units = [scale + CARRY_LIMBS * self._width for scale in self._scales[:-1]]
            return [x.mid() for x in as_balls(products.sums, units, self._width)]

    def wanted(self, logarithms: int = 0) -> acb_poly:
        if logarithms:
            return acb_poly([])
        with working_precision(self._bits + _GUARD_BITS):
            terms = self._terms[-1]
            in_units = as_balls(terms, [self._scales[-1]] * len(terms), self._width)
            return acb_poly([(x / arb(self._unit) ** n).mid() for n, x in enumerate(in_units)])


def series_in_fixed_point(
    samples: Sequence[tuple[Tiers, Sequence[acb]]], terms: int, unit: float
) -> list[FixedPointSeries]:
    """From the recurrences in z/unit and the values at the centre. Raises NoFixedPointError."""
    rows = [row for tiers, _ in samples for tier in tiers for row in tier]
    size = len(rows) // len(samples)
    table = _Table(rows, size)
    width = limb_bits(max(*table.lengths, terms), ctx.prec)
    if width < NARROWEST:
        raise NoFixedPointError
    starts = Mantissas(x for _, values in samples for x in (*values, acb(1)))
    scales = table.scales(starts.sizes)
    count = 1 + ceil((ctx.prec + _GUARD_BITS) / width)
    first = starts.limbs(np.where(table.is_last, 0, scales), count, width)
    found = _terms(table, table.limbs(scales, count, width), first, terms, width)
    return [
        FixedPointSeries(found[n : n + size], scales[n : n + size].tolist(), unit, width, ctx.prec)
        for n in range(0, len(rows), size)
    ]


class _Table:
    """The coefficients of all rows in one list. Each multiplies an M or a P, so many terms back.

    Every sample has `size` rows. The last is what is wanted, and its M is the constant 1.
    """

    def __init__(self, rows: Sequence[Recurrence], size: int) -> None:
        numbers, sources, lags, self.lengths = list[acb](), list[int](), list[int](), list[int]()
        for n, row in enumerate(rows):
            own, degree = range(row.numerators.ncols()), len(row.feedback)
            numbers += row.numerators.entries() + row.feedback
            sources += [n - n % size + source for source in row.sources for _ in own]
            sources += [len(rows) + n] * degree
            lags += [*own] * len(row.sources) + [*range(1, degree + 1)]
            self.lengths.append(len(row.sources) * len(own) + degree)
        self._numbers = Mantissas(numbers)
        self.sources, self.lags = np.array(sources, np.intp), np.array(lags, np.intp)
        self._rows = np.arange(len(rows)).repeat(self.lengths)
        self.is_last = np.arange(len(rows)) % size == size - 1

    def scales(self, sizes: Powers) -> Powers:
        """A power of two for each row, from the sizes of the unknowns at the centre."""
        found = self._raised(np.where(self.is_last, NO_SIZE, sizes), sizes, _EXCESS_BITS)
        # An unknown that is small for its scale hands its error on, so later rows need no finer.
        is_earlier = self.sources < self._rows
        while True:
            of_sources = np.where(self.is_last, NO_SIZE, found)
            raised = self._raised(found, of_sources, 2 * _EXCESS_BITS, is_earlier)
            if (raised == found).all():
                break
            found = raised
        if found.min() < NO_SIZE // 2:
            raise NoFixedPointError
        return found

    def _raised(
        self, scales: Powers, sizes: Powers, excess: int, chosen: NDArray[np.bool_] | bool = True
    ) -> Powers:
        """So that no chosen term is more than `excess` bits above the scale of its row."""
        of_sources = np.concatenate([sizes, np.full_like(sizes, NO_SIZE)])[self.sources]
        of_terms = np.where(chosen, self._numbers.sizes + of_sources - excess, NO_SIZE)
        found = scales.copy()
        np.maximum.at(found, self._rows, of_terms)
        return found

    def limbs(self, scales: Powers, count: int, width: int) -> Limbs:
        """The last `count` limbs of each coefficient start with its units. Large ones need more."""
        of_sources = np.concatenate([np.where(self.is_last, 0, scales), scales])[self.sources]
        units = scales[self._rows] - of_sources
        more = max(int((self._numbers.sizes - units).max()) + 1, 0) // width
        if more > count:
            raise NoFixedPointError
        return self._numbers.limbs(units + more * width, count + more, width)


def _groups(lengths: Sequence[int]) -> list[list[int]]:
    """The rows, the longest first, in groups of about one length."""
    found: list[list[int]] = []
    for row in sorted(range(len(lengths)), key=lambda n: -lengths[n]):
        rest = lengths.count(lengths[row])
        if not found or (lengths[found[-1][0]] - lengths[row]) * rest > _MOST_PADDING:
            found.append([])
        found[-1].append(row)
    return found


def _terms(table: _Table, coefficients: Limbs, first: Limbs, terms: int, width: int) -> Limbs:
    """By row and term: the M of the unknowns, and the P of what is wanted."""
    (size, count), longer, depth = first.shape, coefficients.shape[1], int(table.lags.max())
    groups, ends = _groups(table.lengths), list(accumulate(table.lengths, initial=0))
    order = np.concatenate(groups)
    slots = np.argsort(order)
    # The history has the M and then the P of each term, with the rows in the order of the groups.
    places = np.concatenate([slots, size + slots])[table.sources] + (depth - table.lags) * 2 * size
    history = np.zeros((depth + terms + 1, 2, size, count), np.complex128)
    history[depth, 0] = first[order]
    products = Products(size, longer, count, longer + 1, width)
    factors = np.zeros((sum(len(x) * table.lengths[x[0]] for x in groups), count), np.complex128)
    wanted_places, calls, start = np.zeros(len(factors), np.intp), [], 0
    for group in groups:
        length = table.lengths[group[0]]
        matrices = np.zeros((len(group), longer, length), np.complex128)
        own_factors = factors[start : start + len(group) * length].reshape(
            len(group), length, count
        )
        for matrix, row in zip(matrices, group, strict=True):
            own = slice(ends[row], ends[row + 1])
            matrix[:, : table.lengths[row]] = coefficients[own].T
            wanted_places[start : start + table.lengths[row]] = places[own]
            start += length
        slot = slots[group[0]]
        calls.append((matrices, own_factors, products.pairs[slot : slot + len(group)]))

    above = CARRY_LIMBS + longer - count
    excess, derivatives = products.sums[:, :above], products.sums[:, above:-1]
    excesses = np.empty((terms, *excess.shape), np.complex128)
    quotients = np.empty((size, count + 1), np.complex128)
    carry, flat, last = Carrier(quotients, width), history.reshape(-1, count), slots[table.is_last]
    for k in range(terms):
        flat[2 * size * k :].take(wanted_places, 0, factors, "clip")
        for call in calls:
            np.matmul(*call)
        products.add_up()
        excesses[k], history[depth + k, 1] = excess, derivatives
        np.matmul(history[depth + k, 1], _division(k + 1, count, width), quotients)
        carry()
        quotients[last] = 0
        history[depth + k + 1, 0] = quotients[:, :-1]
    if excesses.any():
        raise NoFixedPointError
    return history[depth:-1, table.is_last.astype(np.intp), slots].swapaxes(0, 1).copy()


@lru_cache(maxsize=512)
def _division(divisor: int, count: int, width: int) -> Limbs:
    """The matrix that takes the limbs of a number to those of its quotient, and one more."""
    inverse = (1 << count * width) // divisor
    digits = [inverse >> (count - m) * width & (1 << width) - 1 for m in range(count + 1)]
    return np.array([*digits, 0], np.complex128)[_shifts(count)]


@cache
def _shifts(count: int) -> Powers:
    """m - b in row b and column m, or -1 where that is negative."""
    return np.array([[max(m - b, -1) for m in range(count + 1)] for b in range(count)], np.int64)
