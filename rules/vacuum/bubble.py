"""Two-loop vacuum integrals with any masses.

The rules gather all excess of the indices on one line before they lower it. That keeps the
integrals that are visited in a narrow band, also when the dimension is being lowered.
"""

from sympy import Eq, Ne

from smallq.rewrite import Rule, RuleSet, d
from smallq.rules.vacuum.notation import (
    K1,
    K2,
    P1,
    P2,
    P3,
    B,
    D,
    a,
    b,
    bubble_in_d,
    c,
    distance_to_masters,
    kallen,
    r,
    x,
    y,
    z,
)
from smallq.rules.vacuum.tadpole import lower_tadpole

IBP = "integration by parts"
DAVYDYCHEV_TAUSK = "Davydychev and Tausk, Nucl. Phys. B397 (1993) 123"
GAMMA = "the ratio of two closed forms in Gamma functions"

J, h = bubble_in_d, D / 2
total = a + b + c
proper = [a > 0, b > 0, c > 0]
zero_x, zero_y, zero_z = Eq(x, 0), Eq(y, 0), Eq(z, 0)
massive_x, massive_y = Ne(x, 0), Ne(y, 0)
equal_pair, one_mass = [Eq(x, y), massive_x, zero_z], [massive_x, zero_y, zero_z]
gather = [massive_x, massive_y, b > r + 1, a >= b, c > 0, (a >= c) | zero_z]

# With masses m1, m2, m3 whose signs make them add up to zero, this is m_i m1 m2 m3.
u, v, w = x * (x - y - z) / 2, y * (y - x - z) / 2, z * (z - x - y) / 2

factorised = [
    Rule(
        "scaleless",
        lhs=B(a, b, c),
        rhs=0,
        when=[c <= 0, (a <= 0) | zero_x],
        signed=[a, b, c],
        source="dimensional regularisation",
    ),
    lower_tadpole("two-tadpoles", B(a, b, c), b > 0, Eq(c, 0)),
]

gamma_functions = [
    Rule(
        "equal-pair",
        lhs=(a - 1) * (D + 1 - total - c) * x * B(a, b, c),
        rhs=(a + c - h - 1) * (total - D - 1) * B(a - 1, b, c),
        when=[*equal_pair, a > 1, a >= b, b > 0],
        signed=[c],
        source=GAMMA,
    ),
    Rule(
        "equal-pair-massless-line",
        lhs=(c - h) * (total + c - D - 1) * (total + c - D - 2) * x * B(a, b, c),
        rhs=(a + c - h - 1) * (b + c - h - 1) * (total - D - 1) * B(a, b, c - 1),
        when=[*equal_pair, *proper],
        source=GAMMA,
    ),
    Rule(
        "one-mass",
        lhs=(a - 1) * x * B(a, b, c),
        rhs=(D + 1 - total) * B(a - 1, b, c),
        when=[*one_mass, a > 1, *proper[1:]],
        source=GAMMA,
    ),
    Rule(
        "one-mass-massless-line",
        lhs=(b - 1) * (b - h) * x * B(a, b, c),
        rhs=(b + c - h - 1) * (total - D - 1) * B(a, b - 1, c),
        when=[*one_mass, b > 1, b >= c, *proper[::2]],
        source=GAMMA,
    ),
]

numerators = [
    Rule(
        "numerator",
        lhs=(a - 1) * B(a, b, c),
        rhs=(a - 1) * (B(a, b - 1, c + 1) - (x + z - y) * B(a, b, c + 1))
        + (D - 2 * c - a - 1) * B(a - 1, b, c + 1)
        - 2 * (c + 1) * z * B(a - 1, b, c + 2),
        when=[c < 0, a > 1, b > 0],
        signed=[c],
        source=IBP,
    ),
    Rule(
        "last-numerator",
        lhs=(D - c - 2) * B(a, b, c),
        rhs=(D - 2 * c - 3) * (K1 + K2 - z) * B(a, b, c + 1)
        + (c + 1) * kallen(K1, K2, z) * B(a, b, c + 2),
        when=[c < 0, *proper[:2]],
        signed=[c],
        source="integration by parts in the angle between k1 and k2",
    ),
]

gathering = [
    Rule(
        "gather-by-scaling",
        lhs=(b - 1) * y * B(a, b, c),
        rhs=((D + 1 - total) * P2 - a * x * P2 / P1 - c * z * P2 / P3) * B(a, b, c),
        when=[*gather, (c < r) | zero_z],
        source="dimensional analysis",
    ),
    Rule(
        "gather",
        lhs=2 * (b - 1) * y * B(a, b, c),
        rhs=(D + 2 - 2 * b - a) * B(a, b - 1, c) + a * (P3 - P2 + z - x - y) * B(a + 1, b - 1, c),
        when=gather,
        source=IBP,
    ),
]

lowering = [
    Rule(
        "lower-index",
        lhs=(a - 1) * x * kallen(x, y, z) * J(a, b, c),
        rhs=(
            (x + y - z) * (x + z - y) * (d + 1 - total)
            - y * (x + z - y) * (d + 2 - 2 * a - b - b * (P1 - P3) / P2)
            - z * (x + y - z) * (d + 2 - 2 * a - c - c * (P1 - P2) / P3)
        )
        * J(a - 1, b, c),
        when=[massive_x, Ne(kallen(x, y, z), 0, evaluate=False), a > 1, *proper[1:]],
        source=DAVYDYCHEV_TAUSK,
    ),
    Rule(
        "massless-line",
        lhs=(c - 1) * (y - x) * J(a, b, c),
        rhs=x * J(a + 1, b, c - 1) - y * J(a, b + 1, c - 1),
        when=[zero_z, massive_x, massive_y, Ne(x, y), c > 1, Eq(a, 1), Eq(b, 1)],
        source=IBP,
    ),
    Rule(
        "threshold",
        lhs=2 * x * y * z * (2 * total - d - 3) * J(a, b, c),
        rhs=(u * (d + 2 - total) + v * c + w * b) * J(a - 1, b, c)
        + (v * (d + 2 - total) + w * a + u * c) * J(a, b - 1, c)
        + (w * (d + 2 - total) + u * b + v * a) * J(a, b, c - 1),
        when=[Eq(kallen(x, y, z), 0, evaluate=False), massive_x, massive_y, Ne(z, 0), *proper],
        source="integration by parts, for m3 = m1 + m2",
    ),
]

bubble = RuleSet(
    "bubble",
    [*factorised, *gamma_functions, *numerators, *gathering, *lowering],
    "Two-loop bubbles to one master and products of tadpoles.",
    measure=distance_to_masters,
)
