"""Coefficient domains: the arithmetic that compiled rules run on.

A rule turns an integral into a sum of coefficient times integral, over a divisor. A domain says
what those are: the coefficients and the divisor are its scalars, and an integral ends as one of its
values. For (d + 2) k.q^4 = 3 k.k q.q k.q^2, the engine calls `combine([(3 k.k q.q, v)], d + 2)`
with the value v of k.q^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from flint import fmpq

from smallq.algebra.ring import Number

Scalar = TypeVar("Scalar")
Value = TypeVar("Value")


class Domain(Protocol[Scalar, Value]):
    """A domain has the scalars and the values that rules work on.

    A Python integer or a FLINT rational may stand wherever a scalar does.
    """

    @property
    def d(self) -> Scalar | Number:
        """This is the dimension."""

    def quotient(self, numerator: Scalar | Number, denominator: Scalar | Number) -> Scalar | Number:
        """Return the scalar numerator/denominator."""

    def combine(
        self, terms: Sequence[tuple[Scalar | Number, Value]], divisor: Scalar | Number
    ) -> Value:
        """Return the sum of scalar times value over `terms`, divided by the scalar `divisor`."""

    def size(self, value: Value) -> int:
        """Return a measure of the work that it took to make `value`, in terms of a polynomial."""


@dataclass(frozen=True)
class NumberDomain:
    d: fmpq

    def quotient(self, numerator: Number, denominator: Number) -> fmpq:
        return fmpq(numerator) / denominator

    def combine(self, terms: Sequence[tuple[Number, fmpq]], divisor: Number) -> fmpq:
        return sum((scalar * value for scalar, value in terms), fmpq(0)) / divisor

    def size(self, value: fmpq) -> int:
        return 1
