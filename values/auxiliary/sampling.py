"""Where and how finely one run of a plan is done."""

from collections.abc import Callable, Sequence
from math import ceil, log2
from typing import NamedTuple

from flint import acb, fmpq

from smallq.algebra.systems import LinearSystem
from smallq.numerics.equation.poles import Poles
from smallq.numerics.equation.stepping.layout import Layout
from smallq.runtime.budget import Budget
from smallq.values.plans.quantities import Quantity
from smallq.values.tuning import REACHES, SPARE_TERMS, product_cost

Values = Callable[[Quantity], Sequence[acb]]
"""It gives the values of a quantity, one for each d."""


class Sampling(NamedTuple):
    """Runs with an odd and an even `number` take different paths.

    Attributes:
        dimensions: The values of d. They lie around the `base`, or are just that.
        nearness: -log2 of their distance from the next d at which exponents meet.
        bits: What each series is cut off for. The arithmetic has the `precision`.
        caution: How many more logarithms and poles in t are allowed for than are foreseen.
    """

    number: int
    base: fmpq
    dimensions: Sequence[acb]
    nearness: int
    bits: int
    precision: int
    caution: int
    budget: Budget

    @property
    def reach(self) -> float:
        return REACHES[self.number % 2]

    def terms(self, ratio: float) -> int:
        return ceil(self.bits / -log2(ratio)) + SPARE_TERMS

    def work(self, products: int, precision: int | None = None) -> int:
        """For so many at each value of d."""
        return ceil(products * len(self.dimensions) * product_cost(precision or self.precision))


class Prepared:
    """What all runs of an equation share."""

    def __init__(self, system: LinearSystem, base: fmpq) -> None:
        self.layout, self.poles = Layout(system), Poles([system], base)
