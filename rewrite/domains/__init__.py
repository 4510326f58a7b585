"""Coefficient domains: the arithmetic that compiled rules run on."""

from collections.abc import Sequence
from typing import Any, Protocol


class Domain(Protocol):
    """Scalars are what rule coefficients evaluate to. Values are what integrals reduce to.

    Scalars mix with Python integers and FLINT rationals under +, - and *.
    """

    d: Any
    zero: Any

    def quotient(self, numerator: Any, denominator: Any) -> Any:
        """The scalar numerator/denominator."""

    def combine(self, terms: Sequence[tuple[Any, Any]], divisor: Any) -> Any:
        """The sum of scalar times value over `terms`, divided by the scalar `divisor`."""

    def size(self, value: Any) -> int:
        """A measure of the work that it took to make `value`, in terms of a polynomial."""


__all__ = ["Domain"]
