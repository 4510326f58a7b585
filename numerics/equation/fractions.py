"""The matrix of an equation in partial fractions, at one value of its parameter.

    A(t) = the sum of R_pk/(t - p)^k over the poles p and their orders k, plus the sum of P_m t^m.

Most poles belong to one sector, and all higher sectors only inherit them. Such a residue has a low
rank: it is a short sum of columns u times rows v. So v.M/(t - p) is found once, as a *channel*, for
all rows that hold it. Everything here is in balls, and a ball that holds zero counts as zero.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import factorial
from typing import NamedTuple, cast

from flint import acb, acb_poly, arb, fmpq_poly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import working_precision
from smallq.numerics.equation.layout import Fraction, InParameter, Layout
from smallq.numerics.tuning import PRODUCTS_A_SUM

Weights = dict[int, acb]
_Matrix = dict[int, Weights]
_Place = tuple[int, int]
"""This is a pole and an order. At infinity, t^m has the order m + 1."""

INFINITY = 0
_ZERO, _ONE, _MOST_ATTEMPTS = acb(0), acb(1), 8


class Channel(NamedTuple):
    """This is the sum of `sources[n]` M_n and of an `inner` channel, over t - p.

    At infinity it is that sum itself, and the inner channel counts times t.
    """

    pole: int
    sources: Weights
    inner: int | None


class PoleExpansion(NamedTuple):
    """Each of the `rows` is a sum of channels. A channel comes after its inner one.

    Attributes:
        poles: The first stands for infinity.
        bits: All numbers are known to this many.
    """

    poles: list[acb]
    channels: list[Channel]
    rows: list[Weights]
    bits: int


def partial_fractions(layout: Layout, parameter: acb, bits: int) -> PoleExpansion:
    """Return them with at least so many bits. Raises UnsupportedError if two poles meet."""
    precision = bits + bits // 4 + 64
    for _ in range(_MOST_ATTEMPTS):
        with working_precision(precision):
            found = _Residues(layout, parameter, precision).in_channels()
        if found.bits >= bits:
            return found
        precision += bits - found.bits + 32 if found.bits > 0 else precision
    raise UnsupportedError("two singular points of the differential equation coincide")


class _Residues:
    """These are the matrices R and P. `_bits` is the least accuracy that has been met."""

    def __init__(self, layout: Layout, parameter: acb, precision: int) -> None:
        self._layout, self._parameter, self._bits = layout, parameter, precision
        self._poles, self._of_factor = [_ZERO], list[range]()
        for factor in layout.factors:
            roots = self._roots(factor, precision)
            self._of_factor.append(range(len(self._poles), len(self._poles) + len(roots)))
            self._poles += roots
        self._matrices: defaultdict[_Place, _Matrix] = defaultdict(lambda: defaultdict(dict))

    def _at_parameter(self, polynomial: InParameter) -> acb_poly:
        return acb_poly(
            [x[0] if x.length() < 2 else acb_poly(x)(self._parameter) for x in polynomial]
        )

    def _roots(self, factor: InParameter, precision: int) -> list[acb]:
        if all(x.length() < 2 for x in factor):
            # Each root comes with its multiplicity, which FLINT's annotation leaves out.
            roots = fmpq_poly([x[0] for x in factor]).complex_roots()
            return [root for root, _ in cast(list[tuple[acb, int]], roots)]
        with working_precision(3 * precision):
            polynomial = self._at_parameter(factor)
            try:
                return polynomial.roots(tol=arb(2) ** -precision, maxprec=8 * precision)
            except ValueError:
                self._bits = 0
                return []

    def _add(self, fraction: Fraction) -> None:
        below = self._at_parameter(fraction.denominator)
        orders = {p: k for factor, k in fraction.powers.items() for p in self._of_factor[factor]}
        inverses = self._inverses(below, orders)
        for unknown, polynomial in fraction.numerators.items():
            above = self._at_parameter(polynomial)
            for place, value in self._terms(above, below, orders, inverses):
                if not value.contains(_ZERO):
                    self._matrices[place][fraction.row][unknown] = value

    def _terms(
        self,
        above: acb_poly,
        below: acb_poly,
        orders: Mapping[int, int],
        inverses: Sequence[list[acb]],
    ) -> Iterator[tuple[_Place, acb]]:
        if above.degree() >= below.degree():
            whole = divmod(above, below)[0]
            yield from (((INFINITY, m + 1), x) for m, x in enumerate(whole.coeffs()))
        derivatives = _derivatives(above, max(orders.values(), default=0))
        for (pole, order), inverse in zip(orders.items(), inverses, strict=True):
            if order == 1:
                yield (pole, 1), above(self._poles[pole]) * inverse[0]
                continue
            taylor = [x(self._poles[pole]) for x in derivatives[:order]]
            for n in range(order):
                yield (pole, order - n), sum(map(acb.__mul__, taylor, inverse[n::-1]), _ZERO)

    def _inverses(self, below: acb_poly, orders: Mapping[int, int]) -> list[list[acb]]:
        """Return the first k terms of (t - p)^k/Q around each pole p of an order k."""
        derivatives, found = _derivatives(below, 2 * max(orders.values(), default=0)), []
        self._note(below[below.degree()])
        for pole, order in orders.items():
            first, *later = (x(self._poles[pole]) for x in derivatives[order : 2 * order])
            self._note(first)
            found.append(terms := [1 / first])
            for _ in later:
                terms.append(-sum(map(acb.__mul__, later, reversed(terms)), _ZERO) * terms[0])
        return found

    def _note(self, value: acb) -> None:
        self._bits = min(self._bits, value.rel_accuracy_bits() if value != 0 else 0)

    def in_channels(self) -> PoleExpansion:
        for fraction in self._layout.fractions:
            if self._bits > 0:
                self._add(fraction)
        channels, rows = (
            list[Channel](),
            [Weights() for _ in range(len(self._layout.nonconstant) + 1)],
        )

        def add_chain(pole: int, by_order: Mapping[int, Weights], column: Weights) -> None:
            for order in range(top := max(by_order), 0, -1):
                inner = len(channels) - 1 if order < top else None
                channels.append(Channel(pole, by_order.get(order, {}), inner))
            for row, weight in column.items():
                rows[row][len(channels) - 1] = weight

        plain: defaultdict[tuple[int, int], dict[int, Weights]] = defaultdict(dict)
        for (pole, order), matrix in self._matrices.items() if self._bits > 0 else ():
            for column, sources in (products := _low_rank(matrix, order)):
                add_chain(pole, {order: sources}, column)
            for row, sources in () if products else matrix.items():
                plain[pole, row][order] = sources
        for (pole, row), by_order in plain.items():
            add_chain(pole, by_order, {row: _ONE})
        every = (x for held in (*rows, *(x.sources for x in channels)) for x in held.values())
        bits = min(map(acb.rel_accuracy_bits, every), default=self._bits)
        return PoleExpansion(self._poles, channels, rows, min(bits, self._bits))


def _derivatives(polynomial: acb_poly, count: int) -> list[acb_poly]:
    """Return so many derivatives, each over its factorial."""
    found = [polynomial]
    while len(found) < count:
        found.append(found[-1].derivative())
    return [x * (1 / acb(factorial(n))) if n > 1 else x for n, x in enumerate(found)]


def _low_rank(matrix: _Matrix, order: int) -> list[tuple[Weights, Weights]]:
    """Return columns and rows whose products add up to a matrix, or none if that saves no work.

    This is Gaussian elimination, with the shortest row first.
    """
    gain = sum(len(x) + PRODUCTS_A_SUM for x in matrix.values())
    left, found = {row: dict(x) for row, x in matrix.items()}, []
    while left:
        sources = left.pop(first := min(left, key=lambda row: len(left[row])))
        pivot, column = max(sources), {first: _ONE}
        holders = [row for row, entries in left.items() if pivot in entries]
        if (gain := gain - len(sources) - len(holders) - 1 - order * PRODUCTS_A_SUM) <= 0:
            return []
        for row in holders:
            entries = left[row]
            column[row] = multiple = entries[pivot] / sources[pivot]
            for unknown, x in sources.items():
                entries[unknown] = rest = entries.get(unknown, _ZERO) - multiple * x
                if rest.contains(_ZERO):
                    del entries[unknown]
            if not entries:
                del left[row]
        found.append((column, sources))
    return found
