"""The differential equation as recurrences for the coefficients of a series around a point.

With M = the sum of M_n x^n and x = t - t0, each row gives a relation among a fixed number of M_n.
For (4 - t) t M' = t M at t0 = 0 it is 4 n M_n = n M_(n-1).

The relations of a block are solved together for its highest M_n. If their matrix is singular, a
combination of them lacks those, and takes the place of the longest one in it (Abramov's
EG-eliminations). The zeros in n of the divisors are the exponents at the point. At a whole number
among them, M_n must come from elsewhere. A combination whose multiples hold n adds false ones.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring, common_multiple
from smallq.algebra.systems import LinearSystem, Row, by_power, derivative_around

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


class Solved(NamedTuple):
    """A solved recurrence says that divisor * M_n is the sum of each weight times the sum with its
    number.
    """

    divisor: fmpq_mpoly
    weights: list[tuple[int, Coefficient]]


class Block(NamedTuple):
    """A block has the recurrences of unknowns that depend on one another.

    Each sum has terms coefficient * M_(n + shift), listed as unknown, shift and coefficient.

    Up to whole numbers, the zeros of `indicial` less its poles are the true exponents.
    """

    sums: list[list[tuple[int, int, Coefficient]]]
    members: dict[int, Solved]
    indicial: RationalFunction


def recurrences(system: LinearSystem, first: Exponent, base: Number) -> list[Block]:
    """Return the recurrences for the powers t^(first + n). What is wanted is one more unknown, the
    last.

    For another point than zero, take the system `around` it.
    """
    last, power = len(system.rows), _N + first.whole + first.slope * (_INDEX["d"] - base)
    blocks = [{n: _relation(system.rows[n], n, power) for n in x} for x in system.blocks]
    return [*map(_solved, [*blocks, {last: _relation(system.wanted, last, None)}])]


def exponents_at(system: LinearSystem, point: fmpq, base: Number) -> Counter[Exponent]:
    """Return the exponents of a system at a singular point.

    Every solution is a sum of x^s log(x)^k, where s is one of these plus a whole number.

    Each comes with a bound on how many different k it has. Zero is always among them.
    """
    found = Counter({Exponent(fmpq(0), fmpq(0)): 1})
    for block in system.blocks:
        if point and all(system.rows[n].denominator.subs({0: point}) for n in block):
            found[Exponent(fmpq(0), fmpq(0))] += len(block)
            continue
        rows = {n: derivative_around(_within(system.rows[n], block), point) for n in block}
        indicial = _solved({n: _relation(row, n, _N) for n, row in rows.items()}).indicial
        for side, sign in ((indicial.numerator, 1), (indicial.denominator, -1)):
            for (whole, slope), count in _roots(side, base):
                found[Exponent(whole - whole.floor(), slope)] += sign * count
    return +found


def open_orders(blocks: Sequence[Block]) -> Iterator[tuple[int, int]]:
    """Return each unknown and order whose coefficient the recurrences do not give."""
    for block in blocks:
        for unknown, solved in block.members.items():
            for (n, slope), _ in _roots(solved.divisor, 0):
                if not slope and n.q == 1 and n >= 0:
                    yield unknown, int(n)


def _roots(polynomial: fmpq_mpoly, base: Number) -> Iterator[tuple[Exponent, int]]:
    for factor, count in polynomial.factor()[1]:
        if factor.total_degree() == 1 and (scale := -factor[1, 0]):
            whole = (factor[0, 0] + base * factor[0, 1]) / scale
            yield Exponent(whole, factor[0, 1] / scale), int(count)


def _within(row: Row, block: Sequence[int]) -> Row:
    return Row(row.denominator, {n: x for n, x in row.numerators.items() if n in block})


def _relation(row: Row, row_number: int, power: fmpq_mpoly | None) -> _Relation:
    """Return the relation among the terms t^power of a row.

    Without a power, the row is the function and not its derivative.
    """
    found = _Relation()

    def add(unknown: int, polynomial: fmpq_mpoly, power: fmpq_mpoly | None = None) -> None:
        parts: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for (i, j), number in polynomial.terms():
            parts.setdefault(-int(i), {})[0, int(j)] = number
        for shift, terms in parts.items():
            part = _INDEX.context.from_dict(terms) * (-1 if power is None else power + shift)
            found[unknown, shift] = found.get((unknown, shift), 0) + part

    add(row_number, -row.denominator if power is None else row.denominator, power)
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


def _solved(given: dict[int, _Relation]) -> Block:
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
    sums = [
        [(m, s, by_power(x)) for (m, s), x in relation.items() if s or m not in members]
        for relation in relations
    ]
    solved = (Solved(x, [(n, by_power(-w)) for n, w in weights.items()]) for x, weights in rows)
    return Block(sums, dict(zip(members, solved, strict=True)), determinant / added)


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
