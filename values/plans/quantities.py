"""The steps of a plan. Each stands for a function of d, and names the simpler ones that it needs.

An integral here has the measure d^d k/(i pi^(d/2)) for each loop, and no factor exp(gamma eps).
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex
from smallq.algebra.recurrences import Block, Exponent
from smallq.algebra.systems import LinearSystem, Row
from smallq.reduction.elimination.system import System


@dataclass(frozen=True, eq=False)
class Sum:
    """Each term is a weight and its factors. Weights and the divisor are polynomials in d."""

    terms: Sequence[tuple[fmpq_mpoly, Sequence["Quantity"]]]
    divisor: fmpq_mpoly


@dataclass(frozen=True, eq=False)
class Power:
    """(base - i0)^(whole + slope d)"""

    base: Complex
    whole: int
    slope: fmpq


@dataclass(frozen=True, eq=False)
class LastLoop:
    """The loop with the lines (k^2 - 1)^-n and (-k^2)^-m, where m = whole - inner_loops d/2.

    With h = d/2 it is (-1)^n Gamma(h - m) Gamma(n + m - h)/(Gamma(h) Gamma(n)).
    """

    n: int
    whole: int
    inner_loops: int


class Branch(NamedTuple):
    """The series in x = 1/t that starts with x^(first - hard_loops d/2), for all masters.

    `given` has the coefficients that the recurrences leave open, by unknown and order.
    """

    hard_loops: int
    first: int
    blocks: list[Block]
    given: Mapping[tuple[int, int], "Quantity"]


@dataclass(frozen=True, eq=False)
class Descent:
    """An auxiliary mass t that comes down from infinity to zero.

    Attributes:
        solved: The system with real coefficients, whose unknowns the branches count.
        spread: By how many orders the series of some masters start later than others.
        at_zero: The exponents there, with d as the parameter and zero as its base.
    """

    system: System
    solved: LinearSystem
    branches: Sequence[Branch]
    spread: int
    at_zero: Counter[Exponent]


@dataclass(frozen=True, eq=False)
class ConstantTerm:
    """The term t^0 of a combination of the masters, which is its value without the mass."""

    descent: Descent
    row: Row


@dataclass(frozen=True, eq=False)
class Walk:
    """The masters of a line in the invariants, from their values at the first of its places.

    It passes each pole on the `side` of the real axis that has this sign. With zero, there is none.
    """

    system: System
    start: Sequence["Quantity"]
    places: Sequence[fmpq]
    side: int


@dataclass(frozen=True, eq=False)
class Stop:
    """What the system of a walk wants, at the place with this number."""

    walk: Walk
    number: int


Quantity = Sum | Power | LastLoop | ConstantTerm | Stop
