"""A solution on one patch: series in z, which at a singular point come with powers of z."""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple

from flint import acb, acb_poly

from smallq.algebra.floats.arrays import Floats, from_balls, limbs_for


class Branch(NamedTuple):
    """z^exponent times a series for each unknown that is not constant, and for what is wanted."""

    exponent: acb
    unknowns: Sequence[acb_poly]
    wanted: acb_poly


class Local(NamedTuple):
    """z^first times the sum of its branches."""

    branches: Sequence[Branch]
    first: int = 0

    @property
    def has_powers(self) -> bool:
        """Whether the series of what is wanted may come with logarithms."""
        return len(self.branches) > 1

    def unknowns(self, z: acb, bits: int) -> Floats:
        """Their values, with the principal branch of each power."""
        columns = []
        for exponent, series, _ in self.branches:
            factor = z**self.first
            if exponent != 0:
                factor *= (exponent * z.log()).exp()
            columns.append([x(z) * factor for x in series])
        return from_balls([sum(row, acb(0)) for row in zip(*columns, strict=True)], limbs_for(bits))

    def wanted(self, logarithms: int = 0) -> acb_poly:
        """The series that multiplies z^first log(z)^logarithms, if the exponents are expanded."""
        terms = (branch.wanted * branch.exponent**logarithms for branch in self.branches)
        return sum(terms, acb_poly([])) * (1 / acb(factorial(logarithms)))


class InLogarithms(NamedTuple):
    """z^first times the sum of series[j] log(z)^j."""

    series: Sequence[acb_poly]
    first: int = 0

    def at(self, z: acb) -> acb:
        if len(self.series) == 1 and not self.first:
            return self.series[0](z)
        return acb_poly([x(z) for x in self.series])(z.log()) * z**self.first

    def term(self, n: int, z: acb) -> acb:
        """The one with z^(first + n)."""
        return InLogarithms([acb_poly([x[n]]) for x in self.series], self.first).at(z) * z**n
