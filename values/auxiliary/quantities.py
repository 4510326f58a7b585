"""The steps of a plan. Each stands for a function of d, and names the simpler ones that it needs.

An integral here has the measure d^d k/(i pi^(d/2)) for each loop, and no factor exp(gamma eps).
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mpoly

from smallq.algebra.boundaries import Boundary
from smallq.algebra.complex import Complex
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import Row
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
    """This is (base - i0)^exponent, where the exponent is linear in d."""

    base: Complex
    exponent: Exponent


@dataclass(frozen=True, eq=False)
class LastLoop:
    """This is the loop with the lines (1 - k^2)^-n and (-k^2)^-m, where m is linear in d."""

    n: int
    m: Exponent


@dataclass(frozen=True, eq=False)
class BoundaryProblem:
    """The masters of a curve follow from their equation and their boundary.

    From infinity, the path of an auxiliary mass leads to zero. From a regular point, that of a scan
    leads along the real axis through the `places`. It passes each pole on the `side` that has this
    sign, and with zero there is none.
    """

    system: System
    boundary: Boundary["Quantity"]
    places: Sequence[fmpq] = ()
    side: int = 0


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


Quantity = Sum | PowerInD | LastLoop | ConstantTerm | PointValue
