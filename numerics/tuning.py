"""The constants of the numerical solvers, each with its reason, and what their work costs.

They decide how fast a value comes. Its error is measured, by comparing two runs.
"""

from typing import NamedTuple

from smallq.runtime.budget import Budget

REACHES = (0.5, 0.46)
"""A Taylor step goes this part of the way to the nearest pole, in even and in odd runs.

A half gains one bit a term. The two differ so that two runs share no step, and so no error.
"""

REACH_AT_ZERO = 2 / 3
"""A term costs the most in the series at zero, so that one has only this part of the reach."""
STRETCH_AT_ZERO = 256
"""The series at zero passes poles at which the solution is regular, up to this many times the
nearest.
"""
RATIO_AT_INFINITY = 1 / 64
"""The series at infinity is slower than a step, so it is used only while it falls this fast."""
SLOW_PRODUCT = 4
"""A product in the series at a singular point takes about as long as this many in a step."""
PRODUCTS_A_SUM = 3
"""Rounding a sum in a step costs about as much as this many products."""
USUAL_RANK = 3
"""A forecast counts on this rank for the residue of an equation at a pole."""
USUAL_STEPS = 12
"""A forecast for a point on a ray counts on this many steps, before its path is known."""
HEIGHT_ABOVE_A_GOAL, RATIO_ABOVE_A_GOAL = 0.72, 0.86
"""A goal among regular poles is reached from above. These are parts of the usual reach."""
PAST_A_POLE = 1.03
"""The last series may reach this far past a regular pole, where only its errors grow."""
ANGLES = ((0.0, 0.1, -0.1, 0.2, -0.2), (0.05, -0.05, 0.15, -0.15, 0.25, -0.25))
"""An auxiliary mass comes from straight below, or turned by one of these parts of a half turn.

Even and odd runs choose among different ones.
"""
DETOURS = (complex(0.4871, 0.4133), complex(0.5239, 0.3677))
"""A scan passes a pole over this point, in parts of the way. No pole is likely on such slopes."""
BITS_A_CLASS = 3
"""Each class of exponents moves a patch this many bits nearer to a singular point."""
MOST_BITS_AN_ORDER = 3
"""A circuit around a limit is at least 2^-3 of the radius of convergence. A smaller one would need
fewer points, but hardly fewer steps, and each order would cost more bits.
"""
ORDERS_FOR_A_TAIL = 5
"""A series in a limit keeps so many more powers of its scales, which show the error of a sum."""
GROWTH_BITS_IN_EPS = 8
"""The coefficients may grow by this many bits from one power of eps to the next."""
LEAST_RADIUS_BITS = 16
"""The circle in eps is at least this small, so that no pole in t moves noticeably on it."""
MOST_SPARE_POWERS = 12
"""An auxiliary mass tries up to this many more values of eps than it has powers."""
TERMS_FOR_A_SIZE = 3
"""The size of a series, and that of its tail, is the largest of this many terms."""
MASTERS_A_SPARE_BIT = 8
"""The errors of all masters add up, so each doubling beyond this many costs a bit."""
NEXT_TO_NO_WORK, MOST_LOOKS_AT_A_ZERO = 10**6, 2
"""A value that seems to be zero is looked at again with twice the bits, while that is cheap."""
PLANNED_SHARE = 1 / 4
"""The forecast for a ray is rough, so `auto` plans for only this part of the budget."""
SPARE_TERMS = 4
"""A series has this many terms more than its ratio asks for, as they fall only on average."""

SPARE_BITS = 32
"""The arithmetic has this many bits more than the series, for the rounding in long sums."""

MOST_ATTEMPTS = 6
"""A large miss doubles the bits, so this many attempts reach 32 times those of the first."""

SMALL_MISS = 10
"""If no more bits are missing, the next run gains them anyway, and the last can be reused."""

WORTH_SENDING = 2 * 10**7
"""A point that takes fewer products is done before its data could reach a worker."""


class Gap(NamedTuple):
    """A gap is the difference between two runs.

    The finer of two runs has this many more `bits` and `spare` bits than the coarser one.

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
    return float(1 + (precision / 400) ** 1.6)
