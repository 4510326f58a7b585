"""The rows of an equation as sums of fractions, each of which is one recurrence of a Taylor step.

In a row M' = sum of N_s(t)/Q(t) M_s, most entries have a far smaller denominator in lowest terms.
Those with the same one form a fraction. A fraction joins one whose denominator is a multiple of its
own, if that saves products. What is wanted is one more row, with itself in place of M'.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_poly

from smallq.algebra.systems import LinearSystem, Row, SplitRow, by_power, joined, unknowns_in
from smallq.numerics.tuning import PRODUCTS_A_SUM

InParameter = list[fmpq_poly]
"""This is a polynomial in the parameter for each power of t."""


class Fraction(NamedTuple):
    """This is a part of a row. In the variable of a patch, its denominator has this degree.

    Attributes:
        row: Its place among the `nonconstant` unknowns, or the next for what is wanted.
        sources: The numerator of each unknown. Those of all constant unknowns share one place, the
            same as that of what is wanted.
    """

    row: int
    degree: int
    source_degree: int
    denominator: InParameter
    sources: dict[int, dict[int, InParameter]]


class Layout:
    """A layout arranges the rows of a system for Taylor steps.

    `nonconstant` are the unknowns whose rows are not empty.

    Attributes:
        size: About the number of products for one term of all series.
    """

    def __init__(self, system: LinearSystem) -> None:
        self.nonconstant = [n for n, row in enumerate(system.split_rows) if unknowns_in(row)]
        self._places = {unknown: n for n, unknown in enumerate(self.nonconstant)}
        t = system.wanted.denominator.context().gen(0)
        self.fractions: list[Fraction] = []
        for place, unknown in enumerate(self.nonconstant):
            parts = [Row(below * t, above) for below, above in system.split_rows[unknown]]
            # A derivative in z brings two more factors of 1 - b z.
            self.fractions += self._fractions(place, parts, 2)
        self.fractions += self._fractions(len(self.nonconstant), [system.wanted], 0)
        self.size = sum(
            x.degree + (x.source_degree + 1) * len(x.sources) + 2 * PRODUCTS_A_SUM
            for x in self.fractions
        )

    def _fractions(self, place: int, parts: SplitRow, extra: int) -> Iterator[Fraction]:
        for below, above in map(joined, _groups(parts)):
            denominator, sources = by_power(below), dict[int, dict[int, InParameter]]()
            for unknown, numerator in above.items():
                source = self._places.get(unknown, len(self._places))
                sources.setdefault(source, {})[unknown] = by_power(numerator)
            degree = max(_degree(below), *(_degree(x) + extra for x in above.values()))
            yield Fraction(place, degree, degree - extra, denominator, sources)


def _groups(parts: SplitRow) -> list[list[Row]]:
    """Return the entries of a row in lowest terms, in groups that are to share a denominator."""
    alike: dict[str, tuple[fmpq_mpoly, list[Row]]] = {}
    for below, above in parts:
        in_t = _without_content(below)
        for unknown, numerator in above.items():
            cancelled = in_t.gcd(numerator)
            entry, left = Row(below / cancelled, {unknown: numerator / cancelled}), in_t / cancelled
            alike.setdefault(str(left), (left, []))[1].append(entry)
    found: list[tuple[fmpq_mpoly, list[Row]]] = []
    for below, entries in sorted(alike.values(), key=lambda x: -_degree(x[0])):
        cost_alone = _degree(below) + PRODUCTS_A_SUM
        for other, members in reversed(found):
            cost_joined = (_degree(other) - _degree(below)) * len(entries)
            if cost_joined <= cost_alone and not other % below:
                members += entries
                break
        else:
            found.append((below, entries))
    return [entries for _, entries in found]


def _without_content(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """Return the product of the factors that hold t, with the leading coefficient 1."""
    without_t = next(filter(None, (polynomial.subs({0: n}) for n in count())))
    found = polynomial / polynomial.gcd(without_t)
    return found / found.leading_coefficient()


def _degree(polynomial: fmpq_mpoly) -> int:
    return int(polynomial.degrees()[0])
