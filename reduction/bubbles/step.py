"""The bubble step: a sum of bubbles of any vacuum family, as a sum of masters.

Families that differ only in the order of their lines share one table. With the rule
(a - 1) x T(a) = (d/2 - a + 1) T(a - 1), the sum s T(2) becomes s (d - 2)/(2x) Tadpole(x).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import sub
from typing import Generic

from smallq.diagrams.vacuum import VacuumFamily
from smallq.numerics.masters.master import Master
from smallq.reduction.bubbles.sums import DIMENSION, BubbleSum, Index
from smallq.reduction.bubbles.tables import Encoding, Table
from smallq.reduction.weights import Kind, Summand
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.rewrite.factors import Key


class BubbleStep(Generic[Polynomial, Kind]):
    """Each monomial in `variables` gets its own weights."""

    def __init__(
        self, variables: Sequence[str], table: Callable[[VacuumFamily], Table[Polynomial, Kind]]
    ) -> None:
        self._variables = variables
        self._table = cache(table)

    def reduce(
        self, bubbles: BubbleSum[Polynomial], domain: PolynomialDomain[Polynomial]
    ) -> Iterator[Summand[Master, Kind]]:
        if not any(bubbles.family.masses):
            return
        order = bubbles.family.standard_order()
        table = self._table(bubbles.family.relabelled(order))
        offsets = [bubbles.offsets[line] for line in order]
        shifted = [DIMENSION] * (DIMENSION in domain.ring)

        def key(powers: Sequence[int]) -> Key:
            return (*map(sub, offsets, map(int, powers)), int(powers[-1]) if shifted else 0)

        encoding = Encoding([*map(Index, order), *shifted], key)
        for monomial, part in domain.split(bubbles.polynomial, self._variables).items():
            for master, weight in table.reduce(part, encoding):
                yield Summand(monomial, master, weight)
