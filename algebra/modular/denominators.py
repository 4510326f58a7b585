"""The common denominators of rows of rational functions modulo one prime, from their samples.

A random combination of the functions of a row has their common denominator. On a line along one
axis x, Euclid's algorithm on the polynomial through enough values has one long quotient, and just
before it the denominator on that line. Let D and Q(x) be these two, with each factor only once.

Let y be the axes before x. Then D(x, y) = G(y) H(x, y), where every factor of H holds x. D is first
found at two fixed values c and c' of x. Their greatest common divisor is G, and what is left of the
first is H(c, y). On each line H(x, y) = H(c, y) Q(x)/Q(c), and H(c, y) tells which lines are
needed. If no factor mixes x with y, that is a single one. The normalisation at c is the balanced
one of Belitsky, Smirnov and Yakovlev, arXiv:2303.02511.

The first line on each axis also shows the degree and the denominator of each single function. One
more line, on which all axes but the last move, gives its total degree in those.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from smallq.algebra.modular.arrays import Integers
from smallq.algebra.modular.interpolation import Staircase
from smallq.algebra.modular.residues import Residues, product, reduce_in_place, vandermonde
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
        self._ends = np.cumsum([0, *lengths])
        self._multiples = samples.drawn(self._count)[:, None]
        self._on_line = cache(self._fractions_on_line)
        self.counts = dict(counts)

    def found(self) -> list[nmod_mpoly]:
        """Return D for each row. Raise ZeroDivisionError or WrongImageError for bad luck."""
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
        nodes, longest = self._samples.axis(axis, line.shape[-1]), max(x.length() for x in below)
        listed = np.array([np.pad(_coefficients(x), (0, longest - x.length())) for x in below])
        powers = vandermonde(nodes.nodes[: line.shape[-1]], longest, self._prime)
        self._samples.compute(line[:, 0])
        values = self._samples(slice(0, self._count), line[:, 0])
        values *= np.repeat(product(listed, powers, self._prime), self._lengths, axis=0)
        found = nodes.interpolated(reduce_in_place(values, self._prime))
        return [nmod_poly(x, self._prime) for x in found.tolist()]

    def _polynomial(self, starts: Integers, coefficients: Residues) -> nmod_mpoly:
        """Return a polynomial from the powers of the first axes, each with a row for the next."""
        rows, columns = np.nonzero(coefficients)
        powers = np.zeros((len(rows), self._dimensions), np.int64)
        powers[:, : len(starts)], powers[:, len(starts)] = starts.T[rows], columns
        pairs = zip(map(tuple, powers.tolist()), coefficients[rows, columns].tolist(), strict=True)
        found = self._ring.from_dict(dict(pairs))
        return found / found.leading_coefficient()

    def _denominators(self, fixed: tuple[int, ...]) -> list[nmod_mpoly]:
        """Return D for each row, where the last axes are at these nodes."""
        if (axis := self._dimensions - len(fixed) - 1) < 0:
            return [self._ring.constant(1)] * len(self._numbers)
        on_first, first = self._on_line(axis, (0,) * axis, fixed), self._denominators((0, *fixed))
        others = self._on_line(axis, (1,) * axis, fixed)
        is_mixed = [x for _, x in on_first] != [x for _, x in others]
        second = self._denominators((1, *fixed)) if is_mixed else first
        common, origin = [*map(nmod_mpoly.gcd, first, second)], np.zeros((axis, 1), np.int64)
        found = [self._polynomial(origin, _coefficients(radical(x))[None]) for _, x in on_first]
        mixed = {row: x / y for row, (x, y) in enumerate(zip(first, common, strict=True)) if x != y}
        for row, polynomial in self._balanced(mixed, on_first, fixed) if mixed else ():
            found[row] = polynomial
        return [*map(mul, common, found)]

    def _balanced(
        self,
        mixed: Mapping[int, nmod_mpoly],
        on_first: Sequence[_Fraction],
        fixed: tuple[int, ...],
    ) -> Iterator[tuple[int, nmod_mpoly]]:
        """Yield H(x, y) for some rows, from H(c, y)."""
        samples, axis = self._samples, self._dimensions - len(fixed) - 1
        powers = {row: np.array(x.monoms(), np.int64).T[:axis] for row, x in mixed.items()}
        stairs = {row: Staircase.around(x) for row, x in powers.items()}
        counts = {
            row: on_first[row][0] + on_first[row][1].length() + _SPARE_POINTS for row in mixed
        }
        lines = {row: _lines(x.points.T, counts[row], fixed) for row, x in stairs.items()}
        samples.compute(np.hstack([x.reshape(self._dimensions, -1) for x in lines.values()]))
        for row, at_c in mixed.items():
            along, length = samples.axis(axis, counts[row]), radical(on_first[row][1]).length()
            vanishing, c, values = along.vanishing(counts[row]), int(along.nodes[0]), []
            starts = samples.coordinates(stairs[row].points).T.tolist()
            for start, line in zip(starts, self._through(axis, lines[row], [row])[0], strict=True):
                fraction = _fraction(nmod_poly(line.tolist(), self._prime), vanishing)
                if not fraction or (below := radical(fraction[1])).length() != length:
                    raise WrongImageError
                scale = at_c(*start, *[0] * (self._dimensions - axis))
                values.append(_coefficients(below * (scale / below(c))))
            found = stairs[row].interpolated(
                np.array(values).T, samples.axes_for(stairs[row].shape)
            )
            yield row, self._polynomial(stairs[row].points, found.T)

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
        (_, lines, count), numbers = points.shape, np.array([self._numbers[row] for row in rows])
        starts = self._ends[numbers.min() : numbers.max() + 2]
        self._samples.compute(listed := points.reshape(self._dimensions, -1))
        values = self._samples(held := slice(starts[0], starts[-1]), listed) * self._multiples[held]
        sums = np.add.reduceat(reduce_in_place(values, self._prime), starts[:-1] - starts[0])
        wanted = sums[numbers - numbers.min()].reshape(-1, count) % self._prime
        return self._samples.axis(axis, count).interpolated(wanted).reshape(len(rows), lines, count)


def ring_modulo(prime: int, variables: int) -> nmod_mpoly_ctx:
    return nmod_mpoly_ctx.get(("x", variables), modulus=prime)


def radical(polynomial: nmod_poly) -> nmod_poly:
    """Return the product of its factors, each once."""
    return polynomial // polynomial.gcd(polynomial.derivative())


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
