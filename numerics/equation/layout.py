"""The rows of an equation as sums of fractions, each of which is one recurrence of a Taylor step.

In a row M' = sum of N_s(t)/Q(t) M_s, most entries have a far smaller denominator in lowest terms.
Those with the same one form a fraction. A fraction joins one whose denominator is a multiple of its
own, if that saves products. What is wanted is one more row, with itself in place of M'.
"""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_poly

from smallq.algebra.ring import common_factor
from smallq.algebra.systems import LinearSystem, Row, by_power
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
        self.nonconstant = [n for n, row in enumerate(system.rows) if row.numerators]
        self._places = {unknown: n for n, unknown in enumerate(self.nonconstant)}
        t = system.wanted.denominator.context().gen(0)
        self.fractions: list[Fraction] = []
        for place, unknown in enumerate(self.nonconstant):
            denominator, numerators = system.rows[unknown]
            # A derivative in z brings two more factors of 1 - b z.
            self.fractions += self._fractions(place, Row(denominator * t, numerators), 2)
        self.fractions += self._fractions(len(self.nonconstant), system.wanted, 0)
        self.size = sum(
            x.degree + (x.source_degree + 1) * len(x.sources) + 2 * PRODUCTS_A_SUM
            for x in self.fractions
        )

    def _fractions(self, place: int, row: Row, extra: int) -> Iterator[Fraction]:
        sources: dict[int, dict[int, fmpq_mpoly]] = {}
        for unknown, numerator in row.numerators.items():
            sources.setdefault(self._places.get(unknown, len(self._places)), {})[unknown] = (
                numerator
            )
        for cancelled, members in _groups(row.denominator, sources):
            denominator = by_power(row.denominator / cancelled)
            shared = {
                n: {m: by_power(x / cancelled) for m, x in sources[n].items()} for n in members
            }
            longest = max(len(x) for numerators in shared.values() for x in numerators.values())
            degree = max(len(denominator), longest + extra) - 1
            yield Fraction(place, degree, degree - extra, denominator, shared)


def _groups(
    denominator: fmpq_mpoly, sources: dict[int, dict[int, fmpq_mpoly]]
) -> list[tuple[fmpq_mpoly, list[int]]]:
    """Return groups, each of a factor that cancels and the sources in which it does."""
    factors = (base**power for base, power in denominator.factor()[1] if _degree(base))
    in_t, alike = prod(factors, start=denominator**0), dict[str, tuple[fmpq_mpoly, list[int]]]()
    for source, numerators in sources.items():
        cancelled = common_factor([in_t, *numerators.values()])
        alike.setdefault(str(cancelled), (cancelled, []))[1].append(source)
    found: list[tuple[fmpq_mpoly, list[int]]] = []
    for cancelled, members in sorted(alike.values(), key=lambda x: _degree(x[0])):
        cost_alone = _degree(in_t) - _degree(cancelled) + PRODUCTS_A_SUM
        for other, joined in reversed(found):
            cost_joined = (_degree(cancelled) - _degree(other)) * len(members)
            if cost_joined <= cost_alone and not cancelled % other:
                joined += members
                break
        else:
            found.append((cancelled, members))
    return found


def _degree(polynomial: fmpq_mpoly) -> int:
    return int(polynomial.degrees()[0])
