"""Massless two-loop self-energies, after Chetyrkin and Tkachov, Nucl. Phys. B192 (1981) 159."""

from sympy import EulerGamma, Expr, exp, gamma

from smallq.rewrite import Rule, RuleSet, d, den, dot, eps, legs, loops, symbols

(k1, k2), (q,) = loops("k1 k2"), legs("q")
a, b, c, e, f = symbols("a b c e f")
A, B, C, E, F = den(k1 - k2, 0), den(k1, 0), den(k1 + q, 0), den(k2, 0), den(k2 + q, 0)
outer = 1 / (E**e * F**f)
kite = outer / (A**a * B**b * C**c)


def one_loop(a: Expr, b: Expr, square: Expr) -> Expr:
    """Return the loop with the indices a and b, whose momentum has this square."""
    above = gamma(d / 2 - a) * gamma(d / 2 - b) * gamma(a + b - d / 2)
    below = gamma(a) * gamma(b) * gamma(d - a - b)
    return exp(EulerGamma * eps) * (-1) ** (-a - b) * above / below * (-square) ** (d / 2 - a - b)


massless = RuleSet(
    "massless",
    [
        Rule(
            "triangle",
            lhs=(d - 2 * a - b - c) * kite,
            rhs=(b * (A - E) / B + c * (A - F) / C) * kite,
            when=[a > 0, b > 0, c > 0, e > 0, f > 0],
        ),
        Rule("insertion", outer / (A**a * B**b), one_loop(a, b, E) * outer, signed=[e, f]),
        Rule("product", outer / (B**b * C**c), one_loop(b, c, dot(q, q)) * outer),
        Rule(
            "last-loop",
            lhs=1 / (B**b * C**c),
            rhs=one_loop(b, c, dot(q, q)),
            signed=[b, c],
            offsets=[b, c],
        ),
    ],
)
