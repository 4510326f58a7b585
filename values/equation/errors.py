"""Laurent coefficients with their errors, as the runs of an equation give them."""

from collections.abc import Callable, Mapping
from math import ceil, inf

import numpy as np
from flint import acb, arb

from smallq.numerics.continuation.resummation import Resummed
from smallq.numerics.precision import magnitude

Results = dict[int, Resummed]
Shortfall = Callable[[Mapping[int, Resummed]], float]
"""By how many bits they miss their goal."""


def without_noise(value: acb, error: float) -> Resummed:
    """A real or imaginary part that is below the error is shown as zero."""
    parts = [arb(0) if magnitude(x) < error else x.mid() for x in (value.real, value.imag)]
    return Resummed(acb(*parts), float(np.logaddexp2(error, magnitude(value - acb(*parts)))))


def missing_bits(miss: float, in_use: int, is_large: bool) -> int:
    """A large miss may stand for many more bits, so it at least doubles those in use."""
    needed = ceil(miss) + 4 if miss < inf else 0
    return max(needed, in_use) if is_large else needed
