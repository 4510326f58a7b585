"""Two-loop heavy-quark self-energies, after Broadhurst and Grozin, Phys. Lett. B267 (1991) 105.

The heavy lines are 2 k.v - w with v^2 = 1, so w is minus twice the residual energy.
"""

from sympy import Eq, EulerGamma, Expr, exp, gamma

from smallq.rewrite import Rule, RuleSet, d, den, dot, eps, legs, loops, symbols

(k1, k2), (v,) = loops("k1 k2"), legs("v")
w, a, b, c, g, h = symbols("w a b c g h")
A, B, C = den(k1, 0), den(k2, 0), den(k1 - k2, 0)
G, H = den(2 * dot(k1, v), w), den(2 * dot(k2, v), w)
outer = 1 / (A**a * G**g)
kite = outer / (B**b * C**c * H**h)
unit = Eq(dot(v, v), 1)


def light_loop(b: Expr, c: Expr, square: Expr) -> Expr:
    """Return the loop with two light lines, whose momentum has this square."""
    above = gamma(d / 2 - b) * gamma(d / 2 - c) * gamma(b + c - d / 2)
    below = gamma(b) * gamma(c) * gamma(d - b - c)
    return exp(EulerGamma * eps) * (-1) ** (-b - c) * above / below * (-square) ** (d / 2 - b - c)


def heavy_loop(b: Expr, h: Expr, mass: Expr) -> Expr:
    """Return the loop with a light line and the heavy line 2 k.v - mass."""
    gammas = gamma(2 * b + h - d) * gamma(d / 2 - b) / (gamma(b) * gamma(h))
    return exp(EulerGamma * eps) * (-1) ** (-b - h) * gammas * mass ** (d - 2 * b - h)


heavy_quark = RuleSet(
    "heavy_quark",
    [
        Rule(
            "triangle",
            lhs=(d - 2 * c - a - g) * kite,
            rhs=(a * (C - B) / A - g * H / G) * kite,
            when=[a > 0, b > 0, c > 0, g > 0, h > 0],
        ),
        Rule("light-insertion", outer / (B**b * C**c), light_loop(b, c, A) * outer, signed=[a]),
        Rule("heavy-insertion", outer / (C**c * H**h), heavy_loop(c, h, -G) * outer, unit),
        Rule("product", outer / (B**b * H**h), heavy_loop(b, h, w) * outer, unit),
        Rule("last-loop", outer, heavy_loop(a, g, w), unit, signed=[a, g], offsets=[a, g]),
    ],
)
