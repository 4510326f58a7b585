"""A number with its error, as every method gives it and as it stays until a user gets it."""

from collections.abc import Mapping
from math import inf
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from flint import acb

from smallq.algebra.precision import magnitude

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Sizes = TypeVar("_Sizes", float, "NDArray[np.float64]")


class Approximation(NamedTuple):
    """This is a value with log2 of its error.

    Attributes:
        disputed: Levin's method has widened the error.
        scale: This is log2 of the terms that a solver has added up. It tells the solver how many
            bits it has lost, and says nothing of how small the value may be.
    """

    value: acb
    error: float
    disputed: bool = False
    scale: float = -inf

    @property
    def has_digits(self) -> bool:
        """Tell whether it says anything. A finished value is 0 only if it is negligible."""
        return bool(has_digits(magnitude(self.value), self.error))

    @property
    def is_zero(self) -> bool:
        """Tell whether the value is zero within its error."""
        return magnitude(self.value) <= self.error < inf


def has_digits(size: _Sizes, error: _Sizes) -> "bool | NDArray[np.bool_]":
    """Decide that from log2 of a value and of its error, or from arrays of those."""
    found: bool | NDArray[np.bool_] = (error < inf) & ((size == -inf) | (error < size))
    return found


def is_zero(results: Mapping[int, Approximation]) -> bool:
    """Tell whether each power of eps is zero within its error, and not all are so exactly."""
    values = results.values()
    return all(x.is_zero for x in values) and any(x.error > -inf for x in values)


Results = dict[int, Approximation]
"""These are the coefficients of the powers of eps, each with log2 of its error."""
