"""The last scalar product."""

from sympy import Eq, Mod, factorial, rf

from smallq.rewrite import Rule, RuleSet, d, dot, symbols
from smallq.rules.tensor.notation import PAPER, k1, q1

(j,) = symbols("j")

closing = RuleSet(
    "closing",
    [
        Rule(
            "last-product",
            lhs=factorial(j) * rf(d / 2, j) * dot(k1, q1) ** (2 * j),
            rhs=factorial(2 * j) * (dot(q1, q1) * dot(k1, k1) / 4) ** j,
            when=j > 0,
            source=f"{PAPER}, closing formula, with the j! that its print lacks",
        ),
        Rule(
            "odd-power",
            lhs=dot(k1, q1) ** j,
            rhs=0,
            when=Eq(Mod(j, 2), 1, evaluate=False),
            source="the integrand is odd under k1 -> -k1",
        ),
    ],
    "The closed formula for a single scalar product.",
)
