"""What smallq must know of a kind of master, and the power series that a kind is written with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import factorial
from typing import ClassVar

from flint import arb, fmpq, fmpq_mpoly

from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.algebra.ring import Ring

PI = Atom("pi")


def symbols_in(formulas: Iterable[Formula]) -> list[str]:
    return sorted({x for formula in formulas for x in formula.leaves() if isinstance(x, str)})


def _zeta(weight: int) -> Atom:
    return Atom("zeta", (Formula.number(weight),))


class EpsSeries:
    """Power series in eps, cut off at `depth`.

    Their coefficients are polynomials in `constants`, in pi and the zeta values, and in the
    symbols and the logarithms of `arguments`.
    """

    def __init__(self, arguments: Sequence[Formula], constants: Iterable[Atom], depth: int) -> None:
        self.depth = depth
        self.ring = Ring(
            [
                *symbols_in(arguments),
                *constants,
                *map(_zeta, range(3, depth, 2)),
                PI,
                *(Atom("log", (argument,)) for argument in arguments),
                "eps",
            ]
        )
        self.eps = self.ring["eps"]

    def cut(self, series: fmpq_mpoly) -> fmpq_mpoly:
        return series % self.eps**self.depth

    def value(self, formula: Formula) -> fmpq_mpoly:
        return formula.in_ring(self.ring)

    def log(self, formula: Formula) -> fmpq_mpoly:
        return self.ring.zero if formula.as_number() == 1 else self.ring[Atom("log", (formula,))]

    def exp(self, series: fmpq_mpoly) -> fmpq_mpoly:
        total = self.ring.one
        for n in range(self.depth - 1, 0, -1):
            total = self.cut(1 + total * series / n)
        return total

    def over_one_minus(self, multiple: int) -> fmpq_mpoly:
        """1/(1 - multiple eps)"""
        return self.ring.sum((multiple * self.eps) ** n for n in range(self.depth))

    def log_gamma(self, multiple: int) -> fmpq_mpoly:
        """log Gamma(1 + t) + gamma t at t = multiple eps"""
        terms = (self.zeta(n) * (-multiple * self.eps) ** n / n for n in range(2, self.depth))
        return self.ring.sum(terms)

    def zeta(self, weight: int) -> fmpq_mpoly:
        if weight % 2:
            return self.ring[_zeta(weight)]
        return abs(fmpq.bernoulli(weight)) * (2 * self.ring[PI]) ** weight / (2 * factorial(weight))


class MasterKind(ABC):
    """A function of `arity` arguments, which results and saved series call by its `name`.

    Attributes:
        loops: It is the bubble with so many loops and `arity` lines, each with the index 1 and an
            argument as its squared mass. Zero stands for a factor that is no integral.
        pole: The order of its pole in eps.
        functions: Give the values of the constants that only this kind has, by name.
    """

    name: ClassVar[str]
    arity: ClassVar[int]
    loops: ClassVar[int]
    pole: ClassVar[int]
    functions: ClassVar[Mapping[str, Callable[[Sequence[fmpq]], arb]]] = {}

    def is_master(self, masses: Sequence[Formula]) -> bool:
        """Whether the rules end on this bubble, given that it is not scaleless."""
        return True

    def constants(self, arguments: Sequence[Formula], depth: int) -> list[Atom]:
        """Those in its series that an EpsSeries does not have by itself."""
        return []

    @abstractmethod
    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        """eps^pole times the master."""
