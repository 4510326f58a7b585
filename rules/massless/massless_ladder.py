"""Two massless loops with a rung between them: the kite, and the planar vertices.

Each rule is the triangle rule for one line: integration by parts with that line's momentum. It
takes a power from that line or from one across the triangle, until a line is gone. The integral is
then one loop inside another. The last two rules end only if q1 and q2 are light-like.
"""

from collections.abc import Mapping

from sympy import And, Or

from smallq.rewrite import Rule, RuleSet, d, dot, symbols
from smallq.rewrite.factors import Factor
from smallq.rules.massless.notation import A1, A2, A3, B1, B2, B3, C, q1, q2

SOURCE = "the triangle rule of Chetyrkin and Tkachov, Nucl. Phys. B192 (1981) 159"
indices = a1, a2, a3, b1, b2, b3, c = symbols("a1 a2 a3 b1 b2 b3 c")
V = 1 / (A1**a1 * A2**a2 * A3**a3 * B1**b1 * B2**b2 * B3**b3 * C**c)
s = dot(q1, q1) - 2 * dot(q1, q2) + dot(q2, q2)


def distance_to_nested(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    """Return the lines, the indices that the rule for those lowers, and the numerators that it
    lowers.
    """
    chains: list[dict[object, int]] = [{}, {}]
    rung = -sum(power for item, power in powers.items() if item.head == "rung")
    for item, power in powers.items():
        if item.head != "rung":
            chains[item.labels[0].position][item.labels[1:]] = -power
    short, long = sorted(chains, key=lambda chain: sum(n > 0 for n in chain.values()))
    first, second = ({place for place, n in chain.items() if n > 0} for chain in (short, long))
    numerators = [-sum(n for n in chain.values() if n < 0) for chain in (short, long)]
    lines = len(first) + len(second) + (rung > 0)
    if first <= second:
        return lines, max(rung, 0) + sum(long[place] for place in second), numerators[0]
    return lines, sum(short[place] + long[place] for place in first & second), sum(numerators)


pairs = [(a1, b1), (a2, b2), (a3, b3)]
kite_without = [
    And(*((a <= 0) & (b <= 0) if a is gone else (a > 0) & (b > 0) for a, b in pairs))
    for gone in (a1, a2, a3)
]
two_of_three = Or(*(And(*(a <= 0 if a is gone else a > 0 for a, _ in pairs)) for gone, _ in pairs))

kite = Rule(
    "kite",
    lhs=(d - 2 * c - a1 - a2 - a3) * V,
    rhs=(a1 * (C - B1) / A1 + a2 * (C - B2) / A2 + a3 * (C - B3) / A3) * V,
    when=[c > 0, Or(*kite_without)],
    signed=indices,
    images=False,
    source=SOURCE,
)

massless_ladder = RuleSet(
    "massless_ladder",
    [
        kite,
        kite.changed(
            name="ladder", when=[c > 0, b1 > 0, b2 > 0, b3 > 0, two_of_three], images=True
        ),
        Rule(
            "between-the-legs",
            lhs=(d - 2 * b3 - b1 - b2 - c) * V,
            rhs=(b1 * (B3 - dot(q1, q1)) / B1 + b2 * (B3 - dot(q2, q2)) / B2 + c * (B3 - A3) / C)
            * V,
            when=[c > 0, a1 > 0, a2 <= 0, a3 > 0, b1 <= 0, b2 > 0, b3 > 0],
            signed=indices,
            source=SOURCE,
        ),
        Rule(
            "beside-a-leg",
            lhs=(d - 2 * b2 - b1 - b3 - c) * V,
            rhs=(b1 * (B2 - s) / B1 + b3 * (B2 - dot(q2, q2)) / B3 + c * (B2 - A2) / C) * V,
            when=[c > 0, a1 > 0, a2 > 0, a3 <= 0, b1 <= 0, b2 > 0, b3 > 0],
            signed=indices,
            source=SOURCE,
        ),
    ],
    "Massless two-loop self-energies and planar vertices, down to one loop inside another.",
    measure=distance_to_nested,
)
