"""The two-loop bubble Sunset(x, y, z), and the massless crossed vertex.

The sunset is a sum over its pairs of massive lines, plus a remainder with the coefficients `Phi`.
Where one mass is the sum of the others, the rules take it to tadpoles instead.
"""

from sympy import EulerGamma, Rational, S, Sum, exp, gamma, log, oo, pi, zeta

from smallq.algebra.borders import Expression
from smallq.rewrite import den, eps, symbols
from smallq.rules.masters.notation import CLAUSEN, Phi, ShippedValue, k1, k2

x, y, z, n = symbols("x y z n")
_RATIONAL = exp(2 * EulerGamma * eps) / ((1 - eps) * (1 - 2 * eps))
_COMMON = _RATIONAL * gamma(1 + eps) ** 2


def sunset(a: Expression, b: Expression, c: Expression, value: Expression) -> ShippedValue:
    integral = 1 / (den(k1, a) * den(k2, b) * den(k1 - k2, c))
    kallen = S(a + b - c) ** 2 - 4 * a * b
    return ShippedValue("Sunset", integral, value, "Davydychev, hep-ph/9910224", nonzero=kallen)


def pair(a: Expression, b: Expression, c: Expression) -> Expression:
    return (a + b - c) * a**-eps * b**-eps / (2 * eps**2)


def remainder(a: Expression, b: Expression, c: Expression, first: int = 0) -> Expression:
    return Sum(Phi(n, a, b, c) * eps**n, (n, first, oo))


sunsets = [
    sunset(
        0, 0, 1, _RATIONAL * gamma(1 - eps) * gamma(1 + eps) * gamma(1 + 2 * eps) / (2 * eps**2)
    ),
    sunset(1, 1, 1, _COMMON * (3 * pair(1, 1, 1) - 2 * CLAUSEN + remainder(1, 1, 1, first=1))),
    sunset(
        0,
        x,
        y,
        _COMMON * (pair(x, y, 0) - (x - y) * (log(x) - log(y)) / (2 * eps) + remainder(0, x, y)),
    ),
    sunset(x, y, z, _COMMON * (pair(x, y, z) + pair(y, z, x) + pair(z, x, y) + remainder(x, y, z))),
]
"""The first that fits is taken."""

z3, z5, z7 = zeta(3), zeta(5), zeta(7)
crossed = ShippedValue(
    "Crossed",
    None,
    {
        0: 1,
        2: -(pi**2),
        3: -83 * z3 / 3,
        4: -59 * pi**4 / 120,
        5: 79 * pi**2 * z3 / 6 - 587 * z5 / 5,
        6: 59 * pi**6 / 1512 + 2567 * z3**2 / 9,
        7: 3481 * pi**4 * z3 / 360 + 599 * pi**2 * z5 / 10 + Rational(40, 7) * z7,
    },
    "fitted at 40 digits to the series of Gehrmann, Huber and Maitre, hep-ph/0507061",
)
"""This is eps^4 times the vertex with two light-like legs, at s = -1. `den` takes no legs."""
