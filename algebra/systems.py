"""Linear differential equations, whose coefficients are rational in a variable and a parameter.

Every polynomial here has two generators: the variable t, and then the parameter. With complex
coefficients the imaginary unit is a third, which no denominator holds.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import (
    Ring,
    common_factor,
    common_multiple,
    content_in,
    degrees_of,
    factor_powers,
    generators_of,
)


class Row(NamedTuple):
    """This is the sum of each numerator times the unknown with its number, over the denominator."""

    denominator: fmpq_mpoly
    numerators: dict[int, fmpq_mpoly]


def sum_of_rows(terms: Sequence[tuple[fmpq_mpoly, Row]], ring: Ring) -> Row:
    """Add up multiples of rows."""
    below = common_multiple([row.denominator for _, row in terms] or [ring.one])
    above: dict[int, fmpq_mpoly] = {}
    for multiple, row in terms:
        factor = multiple * (below / row.denominator)
        for n, x in row.numerators.items():
            above[n] = above.get(n, 0) + x * factor
    return Row(below, {n: x for n, x in above.items() if x})


SplitRow = Sequence[Row]
"""This row is the sum of one or more parts, which share no unknown.

In many variables, a common denominator would make it far longer.
"""


def joined(parts: SplitRow) -> Row:
    """Put the parts of a row over their common denominator."""
    if len(parts) == 1:
        return parts[0]
    ring = Ring(generators_of(parts[0].denominator))
    return sum_of_rows([(ring.one, part) for part in parts], ring)


def unknowns_in(parts: SplitRow) -> list[int]:
    return [unknown for part in parts for unknown in part.numerators]


def entries_of(parts: SplitRow) -> list[tuple[int, RationalFunction]]:
    """List each unknown with its weight, in their order."""
    entries = ((n, RationalFunction(x, below)) for below, above in parts for n, x in above.items())
    return sorted(entries, key=lambda entry: entry[0])


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """In a linear system of differential equations, each row is t d/dt of its unknown.

    `wanted` is one more combination of the unknowns.
    """

    split_rows: tuple[SplitRow, ...]
    wanted: Row

    def __len__(self) -> int:
        return len(self.split_rows)

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """These are the rows over common denominators, which makes a large system far longer."""
        return tuple(map(joined, self.split_rows))

    @cached_property
    def blocks(self) -> list[list[int]]:
        """These are the unknowns in groups, each as small as it can be if it is to need no later
        one.
        """
        found, end = list[list[int]](), -1
        for n, row in enumerate(self.split_rows):
            if n > end:
                found.append([])
            found[-1].append(n)
            end = max(end, n, *unknowns_in(row))
        return found

    @cached_property
    def factorised(self) -> tuple[list[fmpq_mpoly], dict[str, Counter[int]]]:
        """These are the irreducible factors of the denominators, and their powers in each.

        A denominator goes by its text. The first factor is t.
        """
        parts, known = chain(*self.split_rows, [self.wanted]), [self.variable]
        denominators = {str(part.denominator): part.denominator for part in parts}
        return known, {name: factor_powers(x, known) for name, x in denominators.items()}

    @property
    def variable(self) -> fmpq_mpoly:
        return self.wanted.denominator.context().gen(0)

    def around(self, point: fmpq) -> "LinearSystem":
        """Return the system in x = t - point."""
        rows = ([derivative_around(x, point) for x in row] for row in self.split_rows)
        return LinearSystem(tuple(rows), _mapped(self.wanted, partial(_moved, point=point)))

    def around_infinity(self) -> "LinearSystem":
        """Return the system in x = 1/t, with x d/dx = -t d/dt."""

        def inverted(row: Row, sign: int) -> Row:
            top = max(x.degrees()[0] for x in (row.denominator, *row.numerators.values()))

            def reverse(polynomial: fmpq_mpoly) -> fmpq_mpoly:
                terms = {(top - n, *rest): x for (n, *rest), x in polynomial.terms()}
                return polynomial.context().from_dict(terms)

            return _mapped(row, reverse, sign)

        rows = ([inverted(x, -1) for x in row] for row in self.split_rows)
        return LinearSystem(tuple(rows), inverted(self.wanted, 1))

    @property
    def copies(self) -> int:
        """Return how many times each unknown stands in the real form."""
        return 1 + is_complex(self.wanted.denominator)

    @cached_property
    def real_form(self) -> "LinearSystem":
        """This is a complex system as one with real coefficients, which is what the solver takes.

        Its unknown 2n is our M_n, and 2n + 1 is i M_n. A real system stays as it is.
        """
        if not is_complex(self.wanted.denominator):
            return self
        *real, unit = generators_of(self.wanted.denominator)
        whole, ring = Ring([*real, unit]), Ring(real)

        def split(row: Row, factor: fmpq_mpoly) -> Row:
            numerators = {
                2 * unknown + power: ring.convert(part)
                for unknown, x in row.numerators.items()
                for (power,), part in whole.split(simplified(x * factor), [unit]).items()
            }
            return Row(ring.convert(row.denominator), numerators)

        factors = whole.one, whole[unit]
        rows = ([split(x, factor) for x in row] for row in self.split_rows for factor in factors)
        return LinearSystem(tuple(rows), split(self.wanted, whole.one))


def derivative_around(row: Row, point: fmpq) -> Row:
    """Turn a row for t d/dt into that for x d/dx with x = t - point. It is x/t times the first."""
    x = row.denominator.context().gen(0)
    return _mapped(row, partial(_moved, point=point), x, x + point)


def _moved(polynomial: fmpq_mpoly, point: fmpq) -> fmpq_mpoly:
    x, *others = polynomial.context().gens()
    return polynomial.compose(x + point, *others)


def _mapped(
    row: Row,
    change: Callable[[fmpq_mpoly], fmpq_mpoly],
    above: fmpq_mpoly | int = 1,
    below: fmpq_mpoly | int = 1,
) -> Row:
    """Return a row with each polynomial changed, times a fraction, and in lowest terms."""
    denominator = change(row.denominator) * below
    numerators = {n: change(x) * above for n, x in row.numerators.items()}
    common = common_factor([denominator, *numerators.values()])
    return Row(denominator / common, {n: x / common for n, x in numerators.items()})


def is_complex(polynomial: fmpq_mpoly) -> bool:
    """Tell whether its ring has the imaginary unit."""
    return IMAGINARY in generators_of(polynomial)


def simplified(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """Put in i^2 = -1, so that a zero is seen to be one."""
    if not is_complex(polynomial):
        return polynomial
    unit = polynomial.context().gen(generators_of(polynomial).index(IMAGINARY))
    return polynomial % (unit**2 + 1)


def by_power(polynomial: fmpq_mpoly) -> list[fmpq_poly]:
    """Return a polynomial in the second variable, for each power of the first."""
    height, width = (int(degree) + 1 for degree in polynomial.degrees())
    table: list[list[fmpq | int]] = [[0] * width for _ in range(height)]
    for (i, j), number in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        table[i][j] = number
    return [*map(fmpq_poly, table)]


def with_whole_coefficients(row: Row) -> Row:
    """Scale both sides of a row to whole numbers with no common factor, which are the shortest."""
    scale = 1 / content_in([row.denominator, *row.numerators.values()])
    return Row(row.denominator * scale, {n: x * scale for n, x in row.numerators.items()})


def with_real_denominator(value: RationalFunction) -> RationalFunction:
    """Return a fraction in lowest terms. In the given one, i may be a symbol like any other."""
    ring, below = Ring(generators_of(value.denominator)), simplified(value.denominator)
    conjugate = ring.one
    if IMAGINARY in degrees_of(below):
        conjugate = ring.convert(below, {IMAGINARY: -ring[IMAGINARY]})
    above = simplified(value.numerator * conjugate)
    return RationalFunction(above, simplified(below * conjugate)).reduced()
