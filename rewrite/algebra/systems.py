"""Linear differential equations, whose coefficients are rational in a variable and a parameter.

Every polynomial here has two generators: the variable t, and then the parameter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly


class Row(NamedTuple):
    """The sum of each numerator times the unknown with its number, over the denominator."""

    denominator: fmpq_mpoly
    numerators: dict[int, fmpq_mpoly]


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """Each row is t d/dt of its unknown. `wanted` is one more combination of the unknowns."""

    rows: tuple[Row, ...]
    wanted: Row

    @cached_property
    def blocks(self) -> list[list[int]]:
        """The unknowns in groups, each as small as it can be if it is to need no later one."""
        found, end = list[list[int]](), -1
        for n, row in enumerate(self.rows):
            if n > end:
                found.append([])
            found[-1].append(n)
            end = max(end, n, *row.numerators)
        return found

    @cached_property
    def factors(self) -> list[fmpq_mpoly]:
        """The irreducible factors of the denominators, as far as they hold t."""
        denominators = {str(row.denominator): row.denominator for row in (*self.rows, self.wanted)}
        found = (base for x in denominators.values() for base, _ in x.factor()[1])
        return list({str(base): base for base in found if base.degrees()[0]}.values())


def by_power(polynomial: fmpq_mpoly) -> list[fmpq_poly]:
    """A polynomial in the second variable, for each power of the first."""
    height, width = (int(degree) + 1 for degree in polynomial.degrees())
    table: list[list[fmpq | int]] = [[0] * width for _ in range(height)]
    for (i, j), number in polynomial.terms():
        table[i][j] = number
    return [*map(fmpq_poly, table)]
