"""Rows of rational functions modulo one prime, from their samples.

A random combination of the functions of a row has their common denominator D. On a line along one
axis x, Euclid's algorithm on the polynomial through enough values has one long quotient, and just
before it the denominator Q(x) on that line.

Let y be the axes before x. Then D(x, y) = G(y) H(x, y), where every factor of H holds x. D is first
found at two fixed values c and c' of x. Their greatest common divisor is G, and what is left of the
first is H(c, y). On each line H(x, y) = H(c, y) Q(x)/Q(c), and H(c, y) tells which lines are
needed. If no factor mixes x with y, that is a single one. The normalisation at c is the balanced
one of Belitsky, Smirnov and Yakovlev, arXiv:2303.02511.

D times each function is then a polynomial, whose degree on each axis the lines have shown. One more
line, on which all axes but the last move, gives its total degree in those.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from flint import nmod_mpoly, nmod_mpoly_ctx, nmod_poly

from smallq.algebra.modular.arrays import Flags, Integers
from smallq.algebra.modular.interpolation import Axis, interpolated, on_grid, staircase, trimmed
from smallq.algebra.modular.residues import Residues, ShortResidues, reduce_in_place
from smallq.algebra.modular.samples import DIAGONAL, GridSamples, NodeReplacedError

_FIRST_COUNT, _SPARE_POINTS = 32, 3
_Fraction = tuple[int, nmod_poly]
"""This is the degree of a numerator, and the denominator."""


class Hints(NamedTuple):
    """This is what an earlier prime has shown.

    Attributes:
        counts: So many points give the denominators on a line along each axis.
        stairs: The numerators of a row, by its number, have terms only in this staircase.
    """

    counts: Mapping[int, int] = {}
    stairs: Mapping[int, Flags] = {}


class Image(NamedTuple):
    """This is a row modulo a prime. The last term of its denominator has the coefficient 1."""

    denominator: ShortResidues
    numerators: ShortResidues


class WrongImageError(Exception):
    """By chance the prime, or the one that gave the hints, has hidden a term or a factor."""


class Images:
    """This finds the rows with these `numbers`, where each row has so many functions.

    `announce` is told how many points are about to be computed.
    """

    def __init__(
        self,
        samples: GridSamples,
        lengths: Sequence[int],
        numbers: Sequence[int],
        hints: Hints,
        announce: Callable[[int], None],
    ) -> None:
        self._samples, self._numbers, self._announce = samples, numbers, announce
        self._ends, self._stairs = list(accumulate(lengths, initial=0)), hints.stairs
        self._prime, self._dimensions = samples.prime, samples.dimensions
        self._ring = nmod_mpoly_ctx.get(("x", self._dimensions), modulus=self._prime)
        self._multiples = samples.drawn(self._ends[-1])[:, None]
        self._degrees = np.zeros((len(numbers), self._dimensions), np.int64)
        self._axes: dict[int, Axis] = {}
        self.counts = dict(hints.counts)

    def found(self) -> list[Image]:
        """Raise ZeroDivisionError or WrongImageError if the prime is unlucky."""
        while True:
            with suppress(NodeReplacedError):
                self._axes.clear()
                return self._with_numerators([*map(self._array, self._denominators(()))])

    def _axis(self, axis: int, count: int) -> Axis:
        if axis not in self._axes or len(self._axes[axis].nodes) < count:
            numbers, is_diagonal = np.arange(count), axis == self._dimensions
            nodes = numbers.astype(np.uint64) if is_diagonal else self._samples.nodes(axis, numbers)
            self._axes[axis] = Axis(nodes, self._prime)
        return self._axes[axis]

    def _axes_for(self, shape: Sequence[int]) -> list[Axis]:
        return [self._axis(axis, count) for axis, count in enumerate(shape)]

    def _compute(self, points: Integers) -> None:
        self._announce(points.shape[1])
        self._samples.compute(points)

    def _array(self, polynomial: nmod_mpoly) -> Residues:
        found = np.zeros([1, *(n + 1 for n in polynomial.degrees())], np.uint64)
        found[0, *np.array(polynomial.monoms(), np.int64).T] = [*map(int, polynomial.coeffs())]
        return found

    def _polynomial(self, array: Residues) -> nmod_mpoly:
        array = array.reshape(*array.shape, *[1] * (self._dimensions - array.ndim))
        powers = map(tuple, np.argwhere(array).tolist())
        found = self._ring.from_dict(dict(zip(powers, array[array > 0].tolist(), strict=True)))
        return found / found.leading_coefficient()

    def _denominators(self, fixed: tuple[int, ...]) -> list[nmod_mpoly]:
        """Return the denominator of each row, where the last axes are at these nodes."""
        if (axis := self._dimensions - len(fixed) - 1) < 0:
            return [self._ring.constant(1)] * len(self._numbers)
        found, first = self._on_first_line(axis, fixed), self._denominators((0, *fixed))
        is_mixed = axis > 0 and found != [x for _, x in self._on_line(axis, (1,) * axis, fixed)]
        second = self._denominators((1, *fixed)) if is_mixed else first
        common = [*map(nmod_mpoly.gcd, first, second)]
        moving = {
            row: self._array(x / y).reshape(1, *(n + 1 for n in (x / y).degrees()[:axis]))
            for row, (x, y) in enumerate(zip(first, common, strict=True))
            if x.total_degree() > y.total_degree()
        }
        arrays = {row: _coefficients(x).reshape(*[1] * axis, -1) for row, x in enumerate(found)}
        if moving:
            arrays |= self._balanced(moving, found, fixed)
        return [x * self._polynomial(arrays[row]) for row, x in enumerate(common)]

    def _balanced(
        self, moving: Mapping[int, Residues], on_first: Sequence[nmod_poly], fixed: tuple[int, ...]
    ) -> dict[int, Residues]:
        """Return H(x, y) for some rows, from H(c, y)."""
        stairs = {row: staircase(x[0] > 0) for row, x in moving.items()}
        starts = np.argwhere(_union([*stairs.values()]))
        places, axis = {tuple(y): n for n, y in enumerate(starts.tolist())}, starts.shape[1]
        count = max(self._degrees[row, axis] + on_first[row].length() for row in moving)
        count += _SPARE_POINTS
        through = self._through(axis, _lines(starts, count, fixed), list(moving))
        vanishing, found = self._axis(axis, count).vanishing(count), {}
        c = int(self._axis(axis, count).nodes[0])
        for (row, at_c), lines in zip(moving.items(), through, strict=True):
            axes, length = self._axes_for(stairs[row].shape), on_first[row].length()
            scales = on_grid(at_c, axes, stairs[row].shape)[0]
            values = np.zeros((1, *scales.shape, length), np.uint64)
            for y in map(tuple, np.argwhere(stairs[row]).tolist()):
                fraction = _fraction(nmod_poly(lines[places[y]].tolist(), self._prime), vanishing)
                if not fraction or (below := fraction[1]).length() != length:
                    raise WrongImageError
                values[0, *y] = _coefficients(below * (int(scales[y]) / below(c)))
            found[row] = interpolated(values, axes, stairs[row])[0]
        return found

    def _on_first_line(self, axis: int, fixed: tuple[int, ...]) -> list[nmod_poly]:
        """Return the denominator of each row on one line, and note the degree of its numerator."""
        found = self._on_line(axis, (0,) * axis, fixed)
        self._degrees[:, axis] = [degree for degree, _ in found]
        return [denominator for _, denominator in found]

    def _on_line(
        self, axis: int, start: tuple[int, ...], fixed: tuple[int, ...]
    ) -> list[_Fraction]:
        return self._fractions(axis, lambda count: _lines(np.array([start], int), count, fixed))

    def _total_degrees(self) -> list[int]:
        def diagonal(count: int) -> Integers:
            points = np.tile(DIAGONAL + np.arange(count), (self._dimensions, 1, 1))
            points[-1] = 0
            return points

        return [degree for degree, _ in self._fractions(self._dimensions, diagonal)]

    def _fractions(self, axis: int, line: Callable[[int], Integers]) -> list[_Fraction]:
        """Return each row's combination on a line, which is given for any count of points."""
        count, rows = self.counts.get(axis, _FIRST_COUNT), range(len(self._numbers))
        found: dict[int, _Fraction] = {}
        while left := [row for row in rows if row not in found]:
            through = self._through(axis, line(count), left)
            vanishing = self._axis(axis, count).vanishing(count)
            for row, (values,) in zip(left, through.tolist(), strict=True):
                if fraction := _fraction(nmod_poly(values, self._prime), vanishing):
                    found[row] = fraction
            count *= 2
        self.counts[axis] = max(n + x.length() for n, x in found.values()) + _SPARE_POINTS
        return [found[row] for row in rows]

    def _through(self, axis: int, points: Integers, rows: Sequence[int]) -> Residues:
        """Return the polynomial through the values of each row's combination, on each line."""
        _, lines, count = points.shape
        self._compute(listed := points.reshape(self._dimensions, -1))
        values = self._samples(slice(0, self._ends[-1]), listed) * self._multiples
        sums = np.add.reduceat(reduce_in_place(values, self._prime), self._ends[:-1])
        wanted = sums[[self._numbers[row] for row in rows]].reshape(-1, count) % self._prime
        found = interpolated(wanted, [self._axis(axis, count)], np.ones(count, np.bool_))
        return found.reshape(len(rows), lines, count)

    def _staircases(self) -> list[Flags]:
        """Return where the numerators of each row may have terms."""
        if self._stairs:
            return [self._stairs[number] for number in self._numbers]
        totals = self._total_degrees() if self._dimensions > 2 else self._degrees.sum(axis=1)
        pairs = zip(self._degrees, totals, strict=True)
        return [np.indices([*(degrees + 1)])[:-1].sum(axis=0) <= total for degrees, total in pairs]

    def _with_numerators(self, denominators: Sequence[Residues]) -> list[Image]:
        """Find the numerators, and check each row at one further point."""
        everywhere = _union(stairs := self._staircases())
        beyond = np.array(everywhere.shape, np.int64).reshape(-1, 1)
        self._compute(np.hstack([np.argwhere(everywhere).T, beyond]))
        axes = self._axes_for(everywhere.shape)
        at_beyond = [Axis(self._samples.nodes(n, x), self._prime) for n, x in enumerate(beyond)]
        found = []
        for number, below, held in zip(self._numbers, denominators, stairs, strict=True):
            functions = slice(*self._ends[number : number + 2])
            given = self._samples(functions, np.hstack([np.argwhere(held).T, beyond]))
            values = np.zeros((len(given), *held.shape), np.uint64)
            values[:, held] = given[:, :-1]
            values = reduce_in_place(values * on_grid(below, axes, held.shape), self._prime)
            above = trimmed(interpolated(values, axes, held))
            left, right = (on_grid(x, at_beyond, [1] * len(axes)).ravel() for x in (above, below))
            if (left != right * given[:, -1] % self._prime).any():
                raise WrongImageError
            found.append(Image(below.astype(np.uint32), above.astype(np.uint32)))
        return found


def _lines(starts: Integers, count: int, fixed: tuple[int, ...]) -> Integers:
    """Return the points of a line from each start, by axis, line and step."""
    lines, axis = starts.shape
    points = np.empty((axis + 1 + len(fixed), lines, count), np.int64)
    points[:axis], points[axis] = starts.T[:, :, None], np.arange(count)
    points[axis + 1 :] = np.reshape(fixed, (-1, 1, 1))
    return points


def _union(sets: Sequence[Flags]) -> Flags:
    found = np.zeros(np.max([x.shape for x in sets], axis=0), np.bool_)
    for flags in sets:
        found[tuple(map(slice, flags.shape))] |= flags
    return found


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
