"""The steps of a plan. Each stands for a function of d, and names the simpler ones that it needs.

An integral here has the measure d^d k/(i pi^(d/2)) for each loop, and no factor exp(gamma eps).
A loop beyond a cut has the conjugate measure. Cut lines by themselves give twice the imaginary part
of their integral without the cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.boundaries import Boundary
from smallq.algebra.complex import Complex
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import Row
from smallq.numerics.equation.monodromy import LocalTerm
from smallq.reduction.elimination.certificate import System


@dataclass(frozen=True, eq=False)
class Sum:
    """Each term of this sum is a weight and its factors.

    Weights and the divisor are polynomials in d.
    """

    terms: Sequence[tuple[fmpq_mpoly, Sequence["Quantity"]]]
    divisor: fmpq_mpoly


@dataclass(frozen=True, eq=False)
class PowerInD:
    """This is (base - i0)^exponent, where the exponent is linear in d.

    The base may have a factor pi.
    """

    base: Complex
    exponent: Exponent
    has_pi: bool = False


@dataclass(frozen=True, eq=False)
class GammaInD:
    """This is a whole power of a Gamma function, whose argument is linear in d."""

    argument: Exponent
    power: int


@dataclass(frozen=True, eq=False)
class Conjugate:
    """This is the complex conjugate of a quantity for real d, and is analytic in d."""

    quantity: "Quantity"


@dataclass(frozen=True, eq=False)
class LastLoop:
    """This is the loop with the lines (1 - k^2)^-n and (-k^2)^-m, where n and m are linear in d."""

    n: Exponent
    m: Exponent


class AlongLine(NamedTuple):
    """The path of a scan leads along the real axis through the `places`.

    It passes each pole on the `side` that has this sign, and with zero there is none.
    """

    places: Sequence[fmpq]
    side: int


class AroundZero(NamedTuple):
    """The path of a limit circles zero, and gives the coefficients of these `orders`.

    On it, each order is smaller than the one before by `rate` bits at least. If it
    `is_for_one_branch`, the one term that is wanted must be the first of that.
    """

    radius: fmpq
    orders: range
    rate: float
    is_for_one_branch: bool = False

    @property
    def lost_bits(self) -> int:
        return ceil(self.orders.stop * self.rate)


@dataclass(frozen=True, eq=False)
class BoundaryProblem:
    """The masters of a curve follow from their equation and their boundary.

    A scan and a limit have their `path` from a regular point. Without one, that of an auxiliary
    mass leads from infinity to zero.
    """

    system: System
    boundary: Boundary["Quantity"]
    path: AlongLine | AroundZero | None = None


@dataclass(frozen=True, eq=False)
class ConstantTerm:
    """This is the term t^0 of a combination of the masters, which is its value without the mass."""

    problem: BoundaryProblem
    row: Row


@dataclass(frozen=True, eq=False)
class PointValue:
    """This is the wanted combination of a scan, at the place with this number."""

    problem: BoundaryProblem
    number: int


@dataclass(frozen=True, eq=False)
class LocalCoefficient:
    """This is the coefficient of one term in the series of the wanted combination at zero."""

    problem: BoundaryProblem
    term: LocalTerm


Quantity = (
    Sum | PowerInD | GammaInD | Conjugate | LastLoop | ConstantTerm | PointValue | LocalCoefficient
)

ByLoops = dict[int, Quantity]
"""These are the terms of a diagram with each number of loops, since each loop brings exp(gamma
eps).
"""
