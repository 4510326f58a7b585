"""Arrays of points in double precision or as balls, so that one algorithm serves both."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from flint import acb
from numpy.typing import NDArray

from smallq.algebra.precision import magnitude

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Numbers = NDArray[Any]
"""These are complex numbers in double precision, or FLINT's balls, for which NumPy has no type."""


class NumberKind(NamedTuple):
    """This has the operations on one kind of number.

    `size` is log2 of the modulus, and infinite for what is not a number.
    """

    constant: Callable[[acb], Numbers]
    midpoint: Callable[[Numbers], Numbers]
    size: Callable[[Numbers], Reals]


def balls(values: Iterable[acb]) -> Numbers:
    return np.fromiter(values, dtype=object)


def _size_of_doubles(values: Numbers) -> Reals:
    sizes = np.log2(abs(values))
    return np.where(np.isnan(sizes), np.inf, sizes)


def _size_of_balls(values: Numbers) -> Reals:
    return np.array([*map(magnitude, values.flat)], dtype=float).reshape(values.shape)


DOUBLES = NumberKind(lambda ball: np.array(complex(ball)), lambda values: values, _size_of_doubles)
BALLS = NumberKind(
    lambda ball: balls([ball]), lambda values: balls(map(acb.mid, values)), _size_of_balls
)
