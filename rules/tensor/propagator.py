"""Two loops and one external momentum."""

from smallq.rewrite import Rule, RuleSet, d, dot
from smallq.rules.tensor.notation import PAPER, j2, j4, k1, k2, q2, v

propagator = RuleSet(
    "propagator",
    [
        Rule(
            "propagator",
            lhs=(d + j2 + j4 - 2) * v(0, j2, 0, j4),
            rhs=dot(q2, q2)
            * (
                (j2 - 1) * dot(k1, k1) * v(0, j2 - 2, 0, j4)
                + j4 * dot(k1, k2) * v(0, j2 - 1, 0, j4 - 1)
            ),
            when=j2 > 0,
            source=f"{PAPER}, self-energy recurrence",
        )
    ],
    "Two loops and one leg.",
)
