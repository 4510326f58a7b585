"""The rows of an equation as the solver takes them: fractions with factorised denominators.

A row is M' = the sum of N_s(t)/Q(t) M_s. What is wanted is one more row, with itself in place of
M'.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import truediv
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_poly

from smallq.algebra.ring import divided_out
from smallq.algebra.systems import LinearSystem, Row, by_power, unknowns_in
from smallq.numerics.tuning import PRODUCTS_A_SUM, USUAL_RANK

InParameter = list[fmpq_poly]
"""This is a polynomial in the parameter for each power of t."""


class Fraction(NamedTuple):
    """This is a part of a row.

    Attributes:
        row: Its place among the `nonconstant` unknowns, or the next for what is wanted.
        powers: The denominator has each of the `factors` this often.
    """

    row: int
    denominator: InParameter
    powers: Counter[int]
    numerators: dict[int, InParameter]


class Layout:
    """A layout arranges the rows of a system for Taylor steps.

    Attributes:
        nonconstant: These are the unknowns whose rows are not empty.
        factors: These are the irreducible factors of the denominators.
        size: About the number of products for one term of all series.
    """

    def __init__(self, system: LinearSystem) -> None:
        self.nonconstant = [n for n, row in enumerate(system.split_rows) if unknowns_in(row)]
        factors, powers = system.factorised
        self.factors, self.fractions = [*map(by_power, factors)], list[Fraction]()
        rows = [*(system.split_rows[n] for n in self.nonconstant), [system.wanted]]
        for place, parts in enumerate(rows):
            more = int(place < len(self.nonconstant))  # The system has t M'.
            for part in parts:
                below, held = (
                    part.denominator * system.variable**more,
                    powers[str(part.denominator)],
                )
                row = Row(below, part.numerators)
                self.fractions += _in_lowest_terms(place, row, held + Counter({0: more}), factors)
        self.size = self._size()

    def _size(self) -> int:
        """A pole takes a product for each entry that has it, or a few for each row and column."""
        entries: defaultdict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        for row, _, powers, numerators in self.fractions:
            for factor, power in powers.items():
                for order in range(power):
                    entries[factor, order] += ((row, n) for n in numerators)
        total = 3 * PRODUCTS_A_SUM * (len(self.nonconstant) + 1)
        for (factor, _), held in entries.items():
            rows, columns = (len(set(x)) for x in zip(*held, strict=True))
            least = min(len(held) + PRODUCTS_A_SUM * rows, USUAL_RANK * (rows + columns))
            total += least * (len(self.factors[factor]) - 1)
        return total


def _in_lowest_terms(
    place: int, row: Row, powers: Counter[int], factors: Sequence[fmpq_mpoly]
) -> Iterator[Fraction]:
    """Split a row by the factors that cancel, so that no entry is looked at for a pole in vain."""
    alike: dict[tuple[int, ...], dict[int, InParameter]] = {}
    for unknown, numerator in row.numerators.items():
        cancelled = []
        for factor, power in powers.items():
            if factors[factor].degrees()[0]:
                numerator, count = divided_out(numerator, factors[factor], power)
                cancelled += [factor] * count
        alike.setdefault(tuple(cancelled), {})[unknown] = by_power(numerator)
    for numbers, numerators in alike.items():
        below = reduce(truediv, (factors[n] for n in numbers), row.denominator)
        yield Fraction(place, by_power(below), powers - Counter(numbers), numerators)
