"""The common denominators of rows of rational functions modulo one prime, from their samples.

A random combination of the functions of a row has their common denominator D. On a line along one
axis x, Euclid's algorithm on the polynomial through enough values has one long quotient, and just
before it the denominator Q(x) on that line.

Let y be the axes before x. Then D(x, y) = G(y) H(x, y), where every factor of H holds x. D is first
found at two fixed values c and c' of x. Their greatest common divisor is G, and what is left of the
first is H(c, y). On each line H(x, y) = H(c, y) Q(x)/Q(c), and H(c, y) tells which lines are
needed. If no factor mixes x with y, that is a single one. The normalisation at c is the balanced
one of Belitsky, Smirnov and Yakovlev, arXiv:2303.02511.

The first line on each axis also shows the degree and the denominator of each single function. One
more line, on which all axes but the last move, gives its total degree in those.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from smallq.algebra.modular.arrays import Integers
from smallq.algebra.modular.interpolation import interpolated, on_grid, staircase, union
from smallq.algebra.modular.residues import Residues, reduce_in_place
from smallq.algebra.modular.samples import DIAGONAL, GridSamples, NodeReplacedError
from smallq.algebra.modular.tables import LANES

_FIRST_COUNT, _SPARE_POINTS = 32, 3
_Fraction = tuple[int, nmod_poly]
"""This is the degree of a numerator, and the denominator."""


class OnLines(NamedTuple):
    """This is how each function looks on the lines through one point, the `start`.

    Attributes:
        excesses: On each line, its numerator has this much more degree than its denominator.
        denominators: These are its denominators on the line along each axis.
    """

    prime: int
    start: list[int]
    excesses: Integers
    denominators: list[list[nmod_poly]]


class WrongImageError(Exception):
    """By chance a line has hidden a factor."""


class Denominators:
    """This finds the denominators of the rows with these `numbers`, each of so many functions.

    Attributes:
        counts: So many points give the denominators on a line along each axis.
    """

    def __init__(
        self,
        samples: GridSamples,
        lengths: Sequence[int],
        numbers: Sequence[int],
        counts: Mapping[int, int],
    ) -> None:
        self._samples, self._lengths, self._numbers = samples, lengths, numbers
        self._prime, self._dimensions = samples.prime, samples.dimensions
        self._ring, self._count = ring_modulo(self._prime, self._dimensions), sum(lengths)
        self._multiples = samples.drawn(self._count)[:, None]
        self._on_line = cache(self._fractions_on_line)
        self.counts = dict(counts)

    def found(self) -> list[nmod_mpoly]:
        """Raise ZeroDivisionError or WrongImageError if the prime is unlucky."""
        while True:
            with suppress(NodeReplacedError):
                self._on_line.cache_clear()
                return self._denominators(())

    def on_lines(self) -> OnLines:
        """Look at each single function. All rows must be among the numbers."""
        dimensions, first = self._dimensions, np.zeros(1, np.int64)
        excesses, denominators = list[Integers](), list[list[nmod_poly]]()
        rows = np.repeat(np.arange(len(self._lengths)), self._lengths)
        for axis in range(dimensions + (dimensions > 2)):
            start, fixed = (0,) * axis, (0,) * (dimensions - axis - 1)
            degrees, below = zip(*self._on_line(axis, start, fixed), strict=True)
            above = self._numerators(axis, self._line(axis, start, fixed, max(degrees) + 1), below)
            common = [below[row] for row in rows]
            excesses.append(np.array([x.degree() for x in above]) - [x.degree() for x in common])
            denominators.append([y // y.gcd(x) for x, y in zip(above, common, strict=True)])
        nodes = [int(self._samples.nodes(axis, first)[0]) for axis in range(dimensions)]
        return OnLines(self._prime, nodes, np.array(excesses).T, denominators[:dimensions])

    def _numerators(self, axis: int, line: Integers, below: Sequence[nmod_poly]) -> list[nmod_poly]:
        """Return each function on a line, times the denominator of its row."""
        count, longest = line.shape[-1], max(x.length() for x in below)
        nodes = [self._samples.axis(axis, count)]
        listed = np.array([np.pad(_coefficients(x), (0, longest - x.length())) for x in below])
        values = self._samples(slice(0, self._count), line[:, 0])
        values *= np.repeat(on_grid(listed, nodes, [count]), self._lengths, axis=0)
        found = interpolated(reduce_in_place(values, self._prime), nodes, np.ones(count, np.bool_))
        return [nmod_poly(x, self._prime) for x in found.tolist()]

    def _polynomial(self, array: Residues) -> nmod_mpoly:
        array = array.reshape(*array.shape, *[1] * (self._dimensions - array.ndim))
        powers = map(tuple, np.argwhere(array).tolist())
        found = self._ring.from_dict(dict(zip(powers, array[array > 0].tolist(), strict=True)))
        return found / found.leading_coefficient()

    def _denominators(self, fixed: tuple[int, ...]) -> list[nmod_mpoly]:
        """Return the denominator of each row, where the last axes are at these nodes."""
        if (axis := self._dimensions - len(fixed) - 1) < 0:
            return [self._ring.constant(1)] * len(self._numbers)
        on_first, first = self._on_line(axis, (0,) * axis, fixed), self._denominators((0, *fixed))
        found = [x for _, x in on_first]
        is_mixed = axis > 0 and found != [x for _, x in self._on_line(axis, (1,) * axis, fixed)]
        second = self._denominators((1, *fixed)) if is_mixed else first
        common = [*map(nmod_mpoly.gcd, first, second)]
        moving = {
            row: as_array(x / y).reshape(1, *(n + 1 for n in (x / y).degrees()[:axis]))
            for row, (x, y) in enumerate(zip(first, common, strict=True))
            if x.total_degree() > y.total_degree()
        }
        arrays = {row: _coefficients(x).reshape(*[1] * axis, -1) for row, x in enumerate(found)}
        if moving:
            arrays |= self._balanced(moving, on_first, fixed)
        return [x * self._polynomial(arrays[row]) for row, x in enumerate(common)]

    def _balanced(
        self, moving: Mapping[int, Residues], on_first: Sequence[_Fraction], fixed: tuple[int, ...]
    ) -> dict[int, Residues]:
        """Return H(x, y) for some rows, from H(c, y)."""
        stairs = {row: staircase(x[0] > 0) for row, x in moving.items()}
        starts = np.argwhere(union([*stairs.values()]))
        places, axis = {tuple(y): n for n, y in enumerate(starts.tolist())}, starts.shape[1]
        count = max(on_first[row][0] + on_first[row][1].length() for row in moving)
        count += _SPARE_POINTS
        through = self._through(axis, _lines(starts, count, fixed), list(moving))
        vanishing, found = self._samples.axis(axis, count).vanishing(count), {}
        c = int(self._samples.axis(axis, count).nodes[0])
        for (row, at_c), lines in zip(moving.items(), through, strict=True):
            axes, length = self._samples.axes_for(stairs[row].shape), on_first[row][1].length()
            scales = on_grid(at_c, axes, stairs[row].shape)[0]
            values = np.zeros((1, *scales.shape, length), np.uint64)
            for y in map(tuple, np.argwhere(stairs[row]).tolist()):
                fraction = _fraction(nmod_poly(lines[places[y]].tolist(), self._prime), vanishing)
                if not fraction or (below := fraction[1]).length() != length:
                    raise WrongImageError
                values[0, *y] = _coefficients(below * (int(scales[y]) / below(c)))
            found[row] = interpolated(values, axes, stairs[row])[0]
        return found

    def _line(
        self, axis: int, start: tuple[int, ...], fixed: tuple[int, ...], count: int
    ) -> Integers:
        """Return the points of a line along an axis. The one after the last is the diagonal."""
        if axis < self._dimensions:
            return _lines(np.array([start], int), count, fixed)
        points = np.tile(DIAGONAL + np.arange(count), (self._dimensions, 1, 1))
        points[-1] = 0
        return points

    def _fractions_on_line(
        self, axis: int, start: tuple[int, ...], fixed: tuple[int, ...]
    ) -> list[_Fraction]:
        """Return the combination of each row on one line."""
        count, rows = self.counts.get(axis, _FIRST_COUNT), range(len(self._numbers))
        found: dict[int, _Fraction] = {}
        while left := [row for row in rows if row not in found]:
            through = self._through(axis, self._line(axis, start, fixed, count), left)
            vanishing = self._samples.axis(axis, count).vanishing(count)
            for row, (values,) in zip(left, through.tolist(), strict=True):
                if fraction := _fraction(nmod_poly(values, self._prime), vanishing):
                    found[row] = fraction
            count += max(count // (2 * LANES), 1) * LANES
        self.counts[axis] = max(n + x.length() for n, x in found.values()) + _SPARE_POINTS
        return [found[row] for row in rows]

    def _through(self, axis: int, points: Integers, rows: Sequence[int]) -> Residues:
        """Return the polynomial through the values of each row's combination, on each line."""
        _, lines, count = points.shape
        self._samples.compute(listed := points.reshape(self._dimensions, -1))
        values = self._samples(slice(0, self._count), listed) * self._multiples
        starts = np.cumsum([0, *self._lengths[:-1]])
        sums = np.add.reduceat(reduce_in_place(values, self._prime), starts)
        wanted = sums[[self._numbers[row] for row in rows]].reshape(-1, count) % self._prime
        found = interpolated(wanted, [self._samples.axis(axis, count)], np.ones(count, np.bool_))
        return found.reshape(len(rows), lines, count)


def ring_modulo(prime: int, variables: int) -> nmod_mpoly_ctx:
    return nmod_mpoly_ctx.get(("x", variables), modulus=prime)


def as_array(polynomial: nmod_mpoly) -> Residues:
    """Return the coefficients of a polynomial, with an axis for each variable."""
    found = np.zeros([n + 1 for n in polynomial.degrees()], np.uint64)
    found[*np.array(polynomial.monoms(), np.int64).T] = [*map(int, polynomial.coeffs())]
    return found


def _lines(starts: Integers, count: int, fixed: tuple[int, ...]) -> Integers:
    """Return the points of a line from each start, by axis, line and step."""
    lines, axis = starts.shape
    points = np.empty((axis + 1 + len(fixed), lines, count), np.int64)
    points[:axis], points[axis] = starts.T[:, :, None], np.arange(count)
    points[axis + 1 :] = np.reshape(fixed, (-1, 1, 1))
    return points


def _coefficients(polynomial: nmod_poly) -> Residues:
    return np.array([*map(int, polynomial.coeffs())], np.uint64)


def _fraction(through: nmod_poly, vanishing: nmod_poly) -> _Fraction | None:
    """Return the fraction with the same values, unless the points are too few."""
    above, below, earlier, found = vanishing, through, through * 0, through**0
    while below:
        if above.degree() - below.degree() > _SPARE_POINTS:
            return below.degree(), found / found.leading_coefficient()
        quotient, rest = divmod(above, below)
        above, below, earlier, found = below, rest, found, earlier - quotient * found
    return None if through else (0, found)
