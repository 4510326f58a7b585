"""Two massless loops with a rung between them: the kite, and the planar vertices.

Each rule is the triangle rule for one line: integration by parts with that line's momentum. It
takes a power from that line or from one across the triangle, until a line is gone. The integral is
then one loop inside another.
"""

from collections.abc import Mapping

from sympy import And, Or

from smallq.rewrite import Rule, RuleSet, d, symbols
from smallq.rewrite.factors import Factor
from smallq.rules.massless.notation import A1, A2, A3, B1, B2, B3, C, light_like, s

SOURCE = "the triangle rule of Chetyrkin and Tkachov, Nucl. Phys. B192 (1981) 159"
indices = a1, a2, a3, b1, b2, b3, c = symbols("a1 a2 a3 b1 b2 b3 c")
V = 1 / (A1**a1 * A2**a2 * A3**a3 * B1**b1 * B2**b2 * B3**b3 * C**c)


def distance_to_nested(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    """Return the lines, the indices that the rules lower, and the numerators that they lower."""
    first, second, (rung,) = (
        [-powers.get(line.stands_for, 0) for line in chain]
        for chain in ((A1, A2, A3), (B1, B2, B3), (C,))
    )
    lines = sum(n > 0 for n in (*first, *second, rung))
    numerators = [-sum(n for n in chain if n < 0) for chain in (first, second)]
    pairs = list(zip(first, second, strict=True))
    if all(b > 0 for a, b in pairs if a > 0):
        return lines, max(rung, 0) + sum(b for b in second if b > 0), numerators[0]
    return lines, sum(a + b for a, b in pairs if a > 0 and b > 0), sum(numerators)


two_of_three = Or(
    *(And(*(a <= 0 if a is gone else a > 0 for a in (a1, a2, a3))) for gone in (a1, a2, a3))
)

kite = Rule(
    "kite",
    lhs=(d - 2 * c - a1 - a2 - a3) * V,
    rhs=(a1 * (C - B1) / A1 + a2 * (C - B2) / A2 + a3 * (C - B3) / A3) * V,
    when=[c > 0, a1 > 0, a2 <= 0, a3 > 0, b1 > 0, b2 <= 0, b3 > 0],
    signed=indices,
    source=SOURCE,
)

massless_ladder = RuleSet(
    "massless_ladder",
    [
        kite,
        kite.changed(
            name="ladder", when=[c > 0, b1 > 0, b2 > 0, b3 > 0, two_of_three, *light_like]
        ),
        Rule(
            "between-the-legs",
            lhs=(d - 2 * b3 - b1 - b2 - c) * V,
            rhs=(b1 * B3 / B1 + b2 * B3 / B2 + c * (B3 - A3) / C) * V,
            when=[c > 0, a1 > 0, a2 <= 0, a3 > 0, b1 <= 0, b2 > 0, b3 > 0, *light_like],
            signed=indices,
            source=SOURCE,
        ),
        Rule(
            "beside-a-leg",
            lhs=(d - 2 * b2 - b1 - b3 - c) * V,
            rhs=(b1 * (B2 - s) / B1 + b3 * B2 / B3 + c * (B2 - A2) / C) * V,
            when=[c > 0, a1 > 0, a2 > 0, a3 <= 0, b1 <= 0, b2 > 0, b3 > 0, *light_like],
            signed=indices,
            source=SOURCE,
        ),
    ],
    "Massless two-loop self-energies and planar vertices, down to one loop inside another.",
    measure=distance_to_nested,
)
