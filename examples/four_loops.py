"""The triangle rule in a four-loop bubble, as a rule file: `smallq verify four_loops.py`."""

from smallq.rewrite import Rule, RuleSet, d, den, loops, symbols

k1, k2, k3, k4 = loops("k1 k2 k3 k4")
x, a, b, c, e, f, g, h = symbols("x a b c e f g h")

A, B, C = den(k1, 0), den(k1 - k2, x), den(k1 - k3, x)
E, F = den(k2, x), den(k3, x)
G, H = den(k4, x), den(k4 + k2 - k3, x)
bubble = 1 / (A**a * B**b * C**c * E**e * F**f * G**g * H**h)

four_loops = RuleSet(
    "four_loops",
    [
        Rule(
            "triangle",
            lhs=(d - 2 * a - b - c) * bubble,
            rhs=(b * (A - E) / B + c * (A - F) / C) * bubble,
            when=[a > 0, e > 0, f > 0],
            source="integration by parts, with d/dk1 . k1",
        )
    ],
)
