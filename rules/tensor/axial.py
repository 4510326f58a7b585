"""An auxiliary vector q2 = xi, with a power of k.xi that may be negative.

A negative power is a principal value. The paper's recurrences hold for it unchanged, because
they follow from rotational invariance alone.
"""

from collections.abc import Mapping

from sympy import Rational, rf

from smallq.rewrite import Rule, RuleSet, Scope, d, dot
from smallq.rewrite.factors import Factor
from smallq.rules.tensor.closing import closing, j
from smallq.rules.tensor.general import general
from smallq.rules.tensor.notation import PAPER, j1, j2, j3, j4, k1, k2, q1, q2, v
from smallq.rules.tensor.propagator import propagator


def off_axis_rank(powers: Mapping[Factor, int], side: int = 1) -> tuple[int, ...]:
    """Return the measure for a denominator k.xi: the rank in the other legs, then all positive
    exponents.

    With `side` 0 it is the rank in the other loops.
    """
    axis = {item.labels[side] for item, power in powers.items() if power < 0}
    positive = sum(power for power in powers.values() if power > 0)
    if not axis:
        return 0, positive
    return 1, sum(p for item, p in powers.items() if item.labels[side] not in axis), positive


axial = RuleSet(
    "axial",
    [
        Rule(
            "xi",
            lhs=(d + j1 + j2 + j3 - 2) * v(j1, j2, j3, 0),
            rhs=(j1 - 1) * dot(k1, k1) * dot(q1, q1) * v(j1 - 2, j2, j3, 0)
            + j2 * dot(k1, k1) * dot(q1, q2) * v(j1 - 1, j2 - 1, j3, 0)
            + j3 * dot(k1, k2) * dot(q1, q1) * v(j1 - 1, j2, j3 - 1, 0),
            when=j1 > 0,
            signed=[j2],
            source=f"{PAPER}, recurrence with the vector xi",
        ),
        general["general"].changed(name="axial-same-loop", signed=[j2], when=[j1 > 0, j2 < 0]),
        general["general"].changed(name="axial-other-loop", signed=[j4], when=[j1 > 0, j4 < 0]),
        propagator["propagator"].changed(name="axial-one-leg", signed=[j4], when=[j2 > 0, j4 < 0]),
        Rule(
            "principal-value",
            lhs=dot(k1, q1) ** (2 * j),
            rhs=rf(Rational(1, 2), j) / rf(d / 2, j) * (dot(q1, q1) * dot(k1, k1)) ** j,
            when=j < 0,
            signed=[j],
            source="the closing formula, continued to j < 0",
        ),
        closing["odd-power"].changed(
            name="odd-principal-value", signed=[j], when=[closing["odd-power"].when, j < 0]
        ),
    ],
    "Two loops, one leg and an auxiliary vector, with one linear denominator at most.",
    measure=off_axis_rank,
    scope=Scope(loops=2, legs=2, denominators=1),
    uses=[general],
)
