"""The costly operations on polynomials, counted as work."""

from collections.abc import Hashable, Sequence
from typing import Generic

from flint import fmpq_mpoly

from smallq.algebra.ring import Key
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain
from smallq.strategies.work import Work


class Metered(Generic[Polynomial]):
    def __init__(self, domain: PolynomialDomain[Polynomial], work: Work) -> None:
        self._domain = domain
        self._work = work

    def split(self, value: Polynomial, by: Sequence[Hashable]) -> dict[Key, Polynomial]:
        parts = self._domain.split(value, by)
        self._work.split(self._domain.size(value), len(parts))
        return parts

    def times(self, first: Polynomial, second: Polynomial | fmpq_mpoly) -> Polynomial:
        product = first * second
        self._work.product(self._domain.size(product))
        return product
