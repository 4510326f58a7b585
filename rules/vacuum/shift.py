"""Two-loop vacuum integrals in d + 2r dimensions, as integrals in two dimensions fewer."""

from smallq.rewrite import Rule, RuleSet
from smallq.rules.integrand.schwinger import SEQUEL
from smallq.rules.vacuum.bubble import bubble
from smallq.rules.vacuum.notation import (
    K1,
    K2,
    K3,
    B,
    D,
    a,
    b,
    c,
    dimension,
    distance_to_masters,
    kallen,
    r,
)

shift = RuleSet(
    "shift",
    [
        Rule(
            "lower-dimension",
            lhs=(D - 2) * (a - 1) * B(a, b, c),
            rhs=(K2 + K3 - K1) * B(a - 1, b, c) / dimension,
            when=[r > 0, a > 1, a >= b, a >= c],
            source=f"{SEQUEL}, the numerator k2.k3 as a shift of the dimension",
        ),
        Rule(
            "gram-determinant",
            lhs=(D - 2) * (D - 3) * B(a, b, c),
            rhs=-kallen(K1, K2, K3) * B(a, b, c) / dimension,
            when=r > 0,
            source=f"{SEQUEL}, the Gram determinant of the loop momenta",
        ),
    ],
    "Two-loop bubbles from d + 2r dimensions to d.",
    measure=distance_to_masters,
    uses=[bubble],
)
