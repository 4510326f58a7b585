"""One loop and two external momenta."""

from smallq.rewrite import Rule, RuleSet, d, dot
from smallq.rules.tensor.notation import PAPER, j1, j2, k1, q1, q2, v

one_loop = RuleSet(
    "one_loop",
    [
        Rule(
            "one-loop",
            lhs=(d + j1 + j2 - 2) * v(j1, j2, 0, 0),
            rhs=dot(k1, k1)
            * (
                (j1 - 1) * dot(q1, q1) * v(j1 - 2, j2, 0, 0)
                + j2 * dot(q1, q2) * v(j1 - 1, j2 - 1, 0, 0)
            ),
            when=j1 > 0,
            source=f"{PAPER}, one-loop vertex recurrence",
        )
    ],
    "One loop and two legs.",
)
