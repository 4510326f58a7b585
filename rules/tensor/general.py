"""Two loops and two external momenta."""

from smallq.rewrite import Rule, RuleSet, d, dot
from smallq.rules.tensor.notation import PAPER, j1, j2, j3, j4, k1, k2, q1, q2, v

k11, k12, k22 = dot(k1, k1), dot(k1, k2), dot(k2, k2)
q11, q12 = dot(q1, q1), dot(q1, q2)

general = RuleSet(
    "general",
    [
        Rule(
            "general",
            lhs=(d + j1 + j2 + j3 + j4 - 2) * (d + j1 + j3 - 3) * v(j1, j2, j3, j4),
            rhs=(d + j1 + j3 + j4 - 3)
            * (
                (j1 - 1) * k11 * q11 * v(j1 - 2, j2, j3, j4)
                + j2 * k11 * q12 * v(j1 - 1, j2 - 1, j3, j4)
                + j3 * k12 * q11 * v(j1 - 1, j2, j3 - 1, j4)
            )
            - j3 * j4 * k22 * q11 * v(j1 - 1, j2 + 1, j3 - 1, j4 - 1)
            - j4 * (j4 - 1) * k22 * q12 * v(j1 - 1, j2 + 1, j3, j4 - 2)
            - j4 * (j1 - 1) * k12 * q11 * v(j1 - 2, j2 + 1, j3, j4 - 1)
            + j4 * (d + j1 - j2 + j3 + j4 - 4) * k12 * q12 * v(j1 - 1, j2, j3, j4 - 1),
            when=j1 > 0,
            source=f"{PAPER}, general recurrence",
        )
    ],
    "Two loops and two legs.",
)
