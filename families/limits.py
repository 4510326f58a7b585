"""A limit of a diagram in one variable, and the side from which the real axis is approached."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from flint import fmpq

from smallq.algebra.complex import Complex
from smallq.algebra.formula import IMAGINARY, Formula
from smallq.algebra.ring import constant_of, degrees_of
from smallq.families.cuts import all_cuts, not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.variables import substituted

_FAR = fmpq(2) ** 512


class Limit(NamedTuple):
    """In a limit the small parameter is y = sign (variable - centre).

    A `centre` of None is infinity, where y = sign/variable. The series is that for positive y.

    Attributes:
        radius: The series converges at least for |y| below this.
        side: Feynman's prescription gives y an imaginary part of this sign. With 0 it gives none,
            and the series says nothing of other y.
    """

    variable: str
    centre: fmpq | None = fmpq(0)
    sign: int = 1
    radius: float = inf
    side: int = 0

    @property
    def place(self) -> "Limit":
        """This is the limit without what was found out about one series."""
        return Limit(self.variable, self.centre, self.sign)

    @property
    def parameter(self) -> Formula:
        """This is y in terms of the variable."""
        if self.centre is None:
            return Formula.of(self.variable, -1).scaled(self.sign)
        terms = [Formula.of(self.variable), Formula.number(-self.centre)]
        return Formula.sum(terms[:: self.sign]).scaled(self.sign)

    def parameter_at(self, value: Complex) -> Complex:
        """Return y. Raises ZeroDivisionError where it is infinite."""
        sign = Complex(fmpq(self.sign))
        if self.centre is None:
            return sign.over(value)
        return sign.times(value.plus(Complex(-self.centre)))

    def line(self, diagram: Diagram) -> Diagram:
        """Return a diagram with y in place of its variable, or at infinity with 1/y."""
        image = diagram.scalars[self.variable] * self.sign + (self.centre or 0)
        return substituted(diagram, diagram.variables, {self.variable: image})

    def within(self, radius: float, line: Diagram) -> "Limit":
        """Return it with this radius, and with the side that holds for all of it."""
        if self.centre is None or radius == inf:
            return self._replace(
                radius=radius, side=feynman_side(line) * (-1 if self.centre is None else 1)
            )
        end = Complex.of(radius).real
        return self._replace(radius=radius, side=feynman_side(line, [-end, end]))


def limit_around(diagram: Diagram, centre: fmpq | None) -> Limit:
    """Return the limit of a diagram's only variable, from the side with the fewest open cuts."""
    return Limit(diagram.variables[0], centre, -feynman_side(diagram) or 1)


def feynman_side(line: Diagram, ends: Sequence[fmpq] = (-_FAR, _FAR)) -> int:
    """Return the sign of Im t that is physical between two ends, or 0 if neither is.

    It is 1 if the invariants of all cuts grow with t and all squared masses fall. Up to degree two,
    Im p(t) is Im t times the slope at Re t, which is linear.
    """
    lines = [x for integral in not_scaleless(line) for x in integral.lines]
    if any(x.is_linear or x.is_cut or x.is_conjugate for x in lines):
        return 0
    masses = (-x.mass for x in lines)
    scales = [*masses, *(cut.invariant for cut in all_cuts(line))]
    slopes = [x.derivative(0) for x in scales]
    if any(x.total_degree() > 1 or IMAGINARY in degrees_of(x) for x in slopes):
        return 0
    if any(Complex.of_polynomial(x.subs({0: 0})).imag < 0 for x in scales):
        return 0
    signs = [constant_of(x.subs({0: t})) for x in slopes for t in ends]
    return next((side for side in (1, -1) if all(x * side >= 0 for x in signs)), 0)


def highest_degree(diagram: Diagram) -> int:
    """Return the highest degree in the variables of a squared mass or an invariant, or else 1."""
    masses = (line.mass for x in diagram.integrals for line in x.lines)
    scales = (*masses, *(x for row in diagram.gram for x in row))
    return max([1, *(n for x in scales for n in diagram.degrees(x))])
