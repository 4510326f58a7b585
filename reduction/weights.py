"""The weight of an integral in a Taylor coefficient, and sums of weighted integrals."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, Self, TypeVar

from flint import arb_poly, fmpq, fmpq_poly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key, constant_of


class Weight(ABC):
    """This is a function of d. All weights in one sum are of the same kind."""

    @abstractmethod
    def __add__(self, other: Self) -> Self: ...

    @abstractmethod
    def __bool__(self) -> bool: ...

    @abstractmethod
    def times(self, factor: RationalFunction) -> Self:
        """Multiply by a factor.

        The factor is free of d. It holds symbols only if the weight is exact.
        """

    def reduced(self) -> Self:
        """Return the weight in its shortest form."""
        return self

    def may_vanish(self) -> bool:
        return not self


@dataclass(frozen=True)
class ExactWeight(Weight):
    """This is a rational function of d and the symbols."""

    function: RationalFunction

    def __add__(self, other: "ExactWeight") -> "ExactWeight":
        return ExactWeight(self.function + other.function)

    def __bool__(self) -> bool:
        return bool(self.function)

    def times(self, factor: RationalFunction) -> "ExactWeight":
        return ExactWeight(self.function * factor)

    def reduced(self) -> "ExactWeight":
        return ExactWeight(self.function.reduced())


@dataclass(frozen=True)
class SeriesWeight(Weight):
    """This is a polynomial in eps, over eps^pole. It is right as far as the result needs it."""

    polynomial: fmpq_poly
    pole: int

    def __add__(self, other: "SeriesWeight") -> "SeriesWeight":
        pole = max(self.pole, other.pole)
        first, second = (x.polynomial.left_shift(pole - x.pole) for x in (self, other))
        return SeriesWeight(first + second, pole)

    def __bool__(self) -> bool:
        return bool(self.polynomial)

    def times(self, factor: RationalFunction) -> "SeriesWeight":
        return SeriesWeight(self.polynomial * _number(factor), self.pole)


@dataclass(frozen=True)
class BallWeight(Weight):
    """This is a weight in powers of eps, with balls as coefficients."""

    polynomial: arb_poly
    pole: int

    def __add__(self, other: "BallWeight") -> "BallWeight":
        pole = max(self.pole, other.pole)
        first, second = (x.polynomial.left_shift(pole - x.pole) for x in (self, other))
        return BallWeight(first + second, pole)

    def __bool__(self) -> bool:
        return len(self.polynomial) > 0

    def times(self, factor: RationalFunction) -> "BallWeight":
        return BallWeight(self.polynomial * _number(factor), self.pole)

    def may_vanish(self) -> bool:
        return all(ball.contains(0) for ball in self.polynomial.coeffs())


def _number(factor: RationalFunction) -> fmpq:
    return constant_of(factor.numerator) / constant_of(factor.denominator)


Basis = TypeVar("Basis", bound=Hashable)
"""This is a master, or a bubble."""

Kind = TypeVar("Kind", bound=Weight, covariant=True)
Carried = TypeVar("Carried", covariant=True)
"""This is a weight, or what will become one."""


class Summand(NamedTuple, Generic[Basis, Carried]):
    """A summand is weight * monomial * integral.

    `monomial` has the power of each variable.
    """

    monomial: Key
    integral: Basis
    weight: Carried


class WeightedSum(Generic[Basis, Kind]):
    """This is a sum of weight * monomial * integral, with like terms merged and without zeros."""

    def __init__(self, summands: Iterable[Summand[Basis, Kind]] = ()) -> None:
        weights: dict[tuple[Key, Basis], Kind] = {}
        for monomial, integral, weight in summands:
            place = monomial, integral
            weights[place] = weights[place] + weight if place in weights else weight
        self._summands = [Summand(*place, x.reduced()) for place, x in weights.items() if x]

    def __iter__(self) -> Iterator[Summand[Basis, Kind]]:
        return iter(self._summands)

    def by_monomial(self) -> dict[Key, dict[Basis, Kind]]:
        """Return, for each monomial, the integrals in a standard order, with their weights."""
        found: dict[Key, dict[Basis, Kind]] = {}
        for monomial, integral, weight in sorted(self, key=lambda x: repr(x.integral)):
            found.setdefault(monomial, {})[integral] = weight
        return found
