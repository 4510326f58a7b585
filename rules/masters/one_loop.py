"""One loop with one massive line. The tadpole is its simplest case."""

from sympy import EulerGamma, exp, gamma

from smallq.algebra.borders import Expression
from smallq.rewrite import d, den, eps, symbols
from smallq.rules.masters.notation import ShippedValue, k1

n, m = symbols("n m")


def loop_with(n: Expression, m: Expression) -> Expression:
    """Integrate (1 - k^2)^-n (-k^2)^-m, without the factor exp(gamma eps)."""
    return gamma(d / 2 - m) * gamma(n + m - d / 2) / (gamma(d / 2) * gamma(n))


last_loop = loop_with(n, m)
"""This is the integral on which each chain of auxiliary masses ends, with any n and m."""

tadpole = ShippedValue(
    "Tadpole",
    1 / den(k1, 1),
    -exp(EulerGamma * eps) * loop_with(1, 0),
    "Feynman parameters",
    in_any_dimension=True,
)
