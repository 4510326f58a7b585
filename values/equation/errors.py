"""Laurent coefficients with their errors, as the runs of an equation give them."""

from collections.abc import Callable, Mapping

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
