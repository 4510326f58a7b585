"""The domain in which d, the masses and the integrals are all rational numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from smallq.algebra.ring import Number


@dataclass(frozen=True)
class NumberDomain:
    d: fmpq

    def quotient(self, numerator: Number, denominator: Number) -> fmpq:
        return fmpq(numerator) / denominator

    def combine(self, terms: Sequence[tuple[Number, fmpq]], divisor: Number) -> fmpq:
        return sum((scalar * value for scalar, value in terms), fmpq(0)) / divisor

    def size(self, value: fmpq) -> int:
        return 1
