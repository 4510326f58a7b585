"""The triangle rule for three-loop bubbles, as a rule file: `smallq verify triangle.py`."""

from smallq.rewrite import Rule, RuleSet, d, den, loops, symbols

k1, k2, k3 = loops("k1 k2 k3")
x, y, z, a, b, c, e, f, g = symbols("x y z a b c e f g")

A, B, C = den(k1, 0), den(k1 - k2, x), den(k1 - k3, y)
E, F, G = den(k2, x), den(k3, y), den(k2 - k3, z)
bubble = 1 / (A**a * B**b * C**c * E**e * F**f * G**g)

triangle = RuleSet(
    "triangle",
    [
        Rule(
            "triangle",
            lhs=(d - 2 * a - b - c) * bubble,
            rhs=(b * (A - E) / B + c * (A - F) / C) * bubble,
            when=[a > 0, e > 0, f > 0],
            signed=[g],
            source="integration by parts, with d/dk1 . k1",
        )
    ],
)
