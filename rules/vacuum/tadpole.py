"""One-loop vacuum integrals."""

from sympy import Eq

from smallq.algebra.borders import Expression
from smallq.rewrite import Rule, RuleSet
from smallq.rules.vacuum.notation import K1, P1, D, a, dimension, distance_to_masters, r, x

T = P1**-a * dimension**r


def lower_tadpole(name: str, integral: Expression, *conditions: Expression) -> Rule:
    """Return the tadpole recurrence, for any integral in which only line 1 depends on k1."""
    return Rule(
        name,
        lhs=(a - 1) * x * integral,
        rhs=(D / 2 - a + 1) * P1 * integral,
        when=[a > 1, ~Eq(x, 0), *conditions],
        source="integration by parts",
    )


tadpole = RuleSet(
    "tadpole",
    [
        Rule(
            "scaleless-tadpole",
            lhs=T,
            rhs=0,
            when=(a <= 0) | Eq(x, 0),
            signed=[a],
            source="dimensional regularisation",
        ),
        lower_tadpole("tadpole", T),
        Rule(
            "tadpole-dimension",
            lhs=(D - 2) * T,
            rhs=-2 * K1 * T / dimension,
            when=r > 0,
            source="the ratio of the volumes of two spheres",
        ),
    ],
    "One-loop bubbles, in any dimension d + 2r.",
    measure=distance_to_masters,
)
