"""The constants of the numerical solvers, each with its reason, and what their work costs.

They decide how fast a value comes. Its error is measured, by comparing two runs.
"""

from typing import NamedTuple

from smallq.runtime.budget import Budget

REACHES = (0.5, 0.46)
"""A Taylor step goes this part of the way to the nearest pole, in even and in odd runs.

A half gains one bit a term. The two differ so that two runs share no step, and so no error.
"""

SPARE_TERMS = 4
"""A series has this many terms more than its ratio asks for, as they fall only on average."""

SPARE_BITS = 32
"""The arithmetic has this many bits more than the series, for the rounding in long sums."""

MOST_ATTEMPTS = 6
"""A large miss doubles the bits, so this many attempts reach 32 times those of the first."""

SMALL_MISS = 10
"""If no more bits are missing, the next run gains them anyway, and the last can be reused."""

WORTH_SENDING = 2 * 10**6
"""A point that takes fewer products is done before its data could reach a worker."""


class Gap(NamedTuple):
    """The finer of two runs has this many more `bits` and `spare` bits than the coarser one.

    Their distance is then the error of the coarser run, and far above that of the finer.
    """

    bits: int
    spare: int

    @property
    def total(self) -> int:
        return self.bits + self.spare


RAY_GAP = Gap(0, 14)
"""On a ray the circle in eps shrinks with the number of a run, so only the series must grow."""

AUXILIARY_GAP = Gap(10, 10)
"""With an auxiliary mass, errors pass through a chain of equations, and need a wider gap."""

RAY_EXTRA_BITS, AUXILIARY_EXTRA_BITS = 10, 12
"""The first runs aim this far beyond the goal, as some powers of eps are smaller than others."""

LOST_BITS_A_LOOP = 16
"""An auxiliary mass usually loses this many for each loop, beside powers of the radius in eps."""


def solving_budget() -> Budget:
    """Return the budget of one point. Its operations are products of short numbers."""
    return Budget("while solving the differential equation", "ask for fewer digits", 1000)


def product_cost(precision: int) -> float:
    """Return the time of a product with this many bits, in products of short numbers."""
    return float(1 + (precision / 500) ** 1.6)
