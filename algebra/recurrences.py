"""The differential equation as recurrences for the coefficients of a series around a point.

With M = the sum of M_n x^n and x = t - t0, each row gives a relation among a fixed number of M_n.
For (4 - t) t M' = t M at t0 = 0 it is 4 n M_n = n M_(n-1).

The relations of a block are solved together for its highest M_n. If their matrix is singular, a
combination of them lacks those, and takes the place of the longest one in it (Abramov's
EG-eliminations). The zeros in n of the divisors are the exponents at the point. At a whole number
among them, M_n must come from elsewhere. A combination whose multiples hold n adds false ones.

A part of a row that holds only unknowns of earlier blocks is a *source*. It becomes one more
unknown, with no derivative in its equation. So the long denominators stay out of those matrices.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring, common_multiple
from smallq.algebra.systems import LinearSystem, Row, SplitRow, by_power, derivative_around, joined

_INDEX = Ring(["n", "d"])
_N = _INDEX["n"]

Coefficient = list[fmpq_poly]
"""This is a polynomial in the parameter d for each power of n."""

_Relation = dict[tuple[int, int], fmpq_mpoly]
"""This is the sum of each coefficient times M_(n + shift), by unknown and shift, is zero."""


class Exponent(NamedTuple):
    """An exponent is whole + slope * (parameter - base), for a base value of the parameter."""

    whole: fmpq
    slope: fmpq

    def at(self, distance: Number) -> fmpq:
        """Return its value where the parameter is this far from the base."""
        return self.whole + self.slope * distance

    def plus(self, other: "Exponent") -> "Exponent":
        return Exponent(self.whole + other.whole, self.slope + other.slope)

    def times(self, factor: Number) -> "Exponent":
        return Exponent(self.whole * factor, self.slope * factor)


class Solved(NamedTuple):
    """A solved recurrence says that divisor * M_n is the sum of each weight times the sum with its
    number.
    """

    divisor: fmpq_mpoly
    weights: list[tuple[int, Coefficient]]


class Filter(NamedTuple):
    """This is n^power times the sum over j of weights[j] M_(n + shift - j), for one unknown."""

    unknown: int
    shift: int
    weights: list[fmpq_poly]
    power: int = 0


class Block(NamedTuple):
    """A block has the recurrences of unknowns that depend on one another."""

    sums: list[list[Filter]]
    members: dict[int, Solved]

    @property
    def reach(self) -> dict[int, int]:
        """The block looks this far ahead in each unknown of an earlier one."""
        earlier = (x for terms in self.sums for x in terms if x.unknown not in self.members)
        return dict(sorted((x.unknown, x.shift) for x in earlier))


class _Inverted(NamedTuple):
    """These are the relations of a block among the terms t^n, and their inverse for the highest.

    Up to whole numbers, the zeros of `indicial` less its poles are the true exponents.
    """

    relations: list[_Relation]
    inverse: dict[int, tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]]
    indicial: RationalFunction

    def for_powers(self, power: fmpq_mpoly) -> Block:
        """Return the recurrences for the terms t^power, where that is n plus an exponent."""

        def moved(polynomial: fmpq_mpoly) -> fmpq_mpoly:
            return polynomial.compose(power, _INDEX["d"]) if polynomial.degrees()[0] else polynomial

        sums = [
            _filters(
                {(m, s): moved(x) for (m, s), x in terms.items() if s or m not in self.inverse}
            )
            for terms in self.relations
        ]
        members = {
            unknown: Solved(moved(below), [(n, by_power(-moved(x))) for n, x in weights.items()])
            for unknown, (below, weights) in self.inverse.items()
        }
        return Block(sums, members)


def recurrences(
    system: LinearSystem, exponents: Iterable[Exponent], base: Number
) -> Iterator[list[Block]]:
    """Yield the recurrences for the powers t^(exponent + n), each block after those that it needs.

    What is wanted is the unknown after the system's own, and the sources follow. For another point
    than zero, take the system `around` it.
    """
    numbers, rows, sources = count(len(system) + 1), dict[int, Row](), dict[int, list[Block]]()
    for block in system.blocks:
        for n in block:
            rows[n], sources[n] = _with_sources(system.split_rows[n], block, numbers)
    wanted = _without_derivative(system.wanted, len(system))
    inverted = [_solved({n: _relation(rows[n], n) for n in block}) for block in system.blocks]
    for first in exponents:
        power, found = _N + first.whole + first.slope * (_INDEX["d"] - base), list[Block]()
        for block, relations in zip(system.blocks, inverted, strict=True):
            found += (source for n in block for source in sources[n])
            found.append(relations.for_powers(power))
        yield [*found, wanted]


def _with_sources(
    parts: SplitRow, block: Sequence[int], numbers: Iterator[int]
) -> tuple[Row, list[Block]]:
    """Return a row with one new unknown for the sum of its sources, and their recurrences.

    Those are taken times powers of t, so that none has a pole.
    """
    others = [x for x in parts if x.numerators.keys().isdisjoint(block)]
    if len(parts) == 1 or not others:
        return joined(parts), []
    t, poles = parts[0].denominator.context().gen(0), [lowest_power(x.denominator) for x in others]
    blocks, powers = [], {}
    for (below, above), pole in zip(others, poles, strict=True):
        powers[number := next(numbers)] = t ** (max(poles) - pole)
        blocks.append(_without_derivative(Row(below / t**pole, above), number))
    blocks.append(_without_derivative(Row(t**0, powers), total := next(numbers)))
    inside = (x for x in parts if not x.numerators.keys().isdisjoint(block))
    return joined([*inside, Row(t ** max(poles), {total: t**0})]), blocks


def lowest_power(polynomial: fmpq_mpoly) -> int:
    """Return the lowest power of t."""
    return int(polynomial.term_content().degrees()[0])


def _without_derivative(row: Row, unknown: int) -> Block:
    """Return the recurrence of an unknown that equals a row."""
    pole = lowest_power(row.denominator)
    first, *later = by_power(-row.denominator)[pole:]
    filters = [Filter(unknown, -1, later)] if later else []
    for source, numerator in row.numerators.items():
        order = lowest_power(numerator)
        filters.append(Filter(source, pole - order, by_power(numerator)[order:]))
    divisor = _INDEX.context.from_dict({(0, n): -x for n, x in enumerate(first.coeffs())})
    solved = Solved(divisor, [(0, [fmpq_poly([1])])])
    return Block([filters], {unknown: solved})


def exponents_at(system: LinearSystem, point: fmpq, base: Number) -> Counter[Exponent]:
    """Return the exponents of a system at a singular point.

    Every solution is a sum of x^s log(x)^k, where s is one of these plus a whole number.

    Each comes with a bound on how many different k it has. Zero is always among them.
    """
    found = Counter({Exponent(fmpq(0), fmpq(0)): 1})
    for block in system.blocks:
        rows = {n: _within(system.split_rows[n], block) for n in block}
        if point and all(row.denominator.subs({0: point}) for row in rows.values()):
            found[Exponent(fmpq(0), fmpq(0))] += len(block)
            continue
        rows = {n: derivative_around(row, point) for n, row in rows.items()}
        indicial = _solved({n: _relation(row, n) for n, row in rows.items()}).indicial
        for side, sign in ((indicial.numerator, 1), (indicial.denominator, -1)):
            for (whole, slope), times in _roots(side, base):
                found[Exponent(whole - whole.floor(), slope)] += sign * times
    return +found


def open_orders(blocks: Sequence[Block]) -> Iterator[tuple[int, int]]:
    """Return each unknown and order whose coefficient the recurrences do not give."""
    for block in blocks:
        for unknown, solved in block.members.items():
            for (n, slope), _ in _roots(solved.divisor, 0) if solved.divisor.degrees()[0] else ():
                if not slope and n.q == 1 and n >= 0:
                    yield unknown, int(n)


def _roots(polynomial: fmpq_mpoly, base: Number) -> Iterator[tuple[Exponent, int]]:
    for factor, times in polynomial.factor()[1]:
        if factor.total_degree() == 1 and (scale := -factor[1, 0]):
            whole = (factor[0, 0] + base * factor[0, 1]) / scale
            yield Exponent(whole, factor[0, 1] / scale), int(times)


def _within(parts: SplitRow, block: Sequence[int]) -> Row:
    """Return the terms of a row with the unknowns of its block."""
    held = (Row(below, {n: above[n] for n in block if n in above}) for below, above in parts)
    return joined([x for x in held if x.numerators] or [Row(parts[0].denominator ** 0, {})])


def _relation(row: Row, row_number: int) -> _Relation:
    """Return the relation among the terms t^n of a row."""
    found = _Relation()

    def add(unknown: int, polynomial: fmpq_mpoly, power: fmpq_mpoly | None = None) -> None:
        parts: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for (i, j), number in polynomial.terms():
            parts.setdefault(-int(i), {})[0, int(j)] = number
        for shift, terms in parts.items():
            part = _INDEX.context.from_dict(terms) * (-1 if power is None else power + shift)
            found[unknown, shift] = found.get((unknown, shift), 0) + part

    add(row_number, row.denominator, _N)
    for unknown, numerator in row.numerators.items():
        add(unknown, numerator)
    return found


def _aligned(relation: _Relation, members: Sequence[int]) -> _Relation:
    """Shift the relation so that n is the highest index of these unknowns."""
    top = max(shift for (unknown, shift), x in relation.items() if x and unknown in members)
    return {
        (unknown, shift - top): x.compose(_N - top, _INDEX["d"]) if x.degrees()[0] else x
        for (unknown, shift), x in relation.items()
        if x
    }


def _solved(given: dict[int, _Relation]) -> _Inverted:
    members = list(given)
    relations = [_aligned(relation, members) for relation in given.values()]
    added = _INDEX.one
    while True:
        matrix = [[x.get((n, 0), _INDEX.zero) for n in members] for x in relations]
        determinant, rows = _inverted(matrix)
        if determinant:
            break
        multiples, combined = rows[0][1], _Relation()
        for n, multiple in multiples.items():
            for place, x in relations[n].items():
                combined[place] = combined.get(place, 0) + multiple * x
        longest = min(multiples, key=lambda n: min(s for m, s in relations[n] if m in members))
        relations[longest] = _aligned(combined, members)
        added *= multiples[longest]
    return _Inverted(relations, dict(zip(members, rows, strict=True)), determinant / added)


def _filters(relation: _Relation) -> list[Filter]:
    weights: dict[tuple[int, int], dict[int, fmpq_poly]] = {}
    for (unknown, shift), coefficient in relation.items():
        for power, x in enumerate(by_power(coefficient)):
            if x:
                weights.setdefault((unknown, power), {})[shift] = x
    found, zero = [], fmpq_poly([])
    for (unknown, power), by_shift in weights.items():
        shifts = range(max(by_shift), min(by_shift) - 1, -1)
        found.append(Filter(unknown, shifts[0], [by_shift.get(s, zero) for s in shifts], power))
    return found


def _inverted(
    matrix: list[list[fmpq_mpoly]],
) -> tuple[RationalFunction, list[tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]]]:
    """Return the determinant up to its sign, and the rows of the inverse, each with its
    denominator.

    If the first is zero, there is just a row that the matrix takes to zero.
    """
    size = len(matrix)
    rows = []
    for n, entries in enumerate(matrix):
        unit = [_INDEX.one if m == n else _INDEX.zero for m in range(size)]
        rows.append([*map(RationalFunction, [*entries, *unit])])
    pivots, determinant = dict[int, int](), RationalFunction(_INDEX.one)
    for n, row in enumerate(rows):
        column = min((m for m in range(size) if row[m]), key=lambda m: len(row[m]), default=None)
        if column is None:
            return determinant * 0, [_over_one_denominator(row[size:])]
        determinant = (determinant * row[column]).reduced()
        pivots[column], row[:] = n, [(x / row[column]).reduced() for x in row]
        for other in rows:
            if other is not row and (entry := other[column]):
                other[:] = [(x - entry * y).reduced() for x, y in zip(other, row, strict=True)]
    return determinant, [_over_one_denominator(rows[pivots[n]][size:]) for n in range(size)]


def _over_one_denominator(
    row: Sequence[RationalFunction],
) -> tuple[fmpq_mpoly, dict[int, fmpq_mpoly]]:
    common = common_multiple([_INDEX.one, *(x.denominator for x in row)])
    return common, {n: x.numerator * (common / x.denominator) for n, x in enumerate(row) if x}
