"""How an integrand changes with its momenta and its masses, one factor at a time.

moving(k, v) is d/ds at s = 0, with k + s v in place of the momentum k of a line. growing(k, x) is
d/dx. stretching(k) is d/ds of the measure of a loop, with (1 + s) k in place of k.

Their sum over all lines and loops is an identity of integration by parts if only a loop momentum
moves. It is the derivative along a curve if the legs and the masses follow that curve.
"""

from collections.abc import Mapping

from smallq.rewrite import Rule, RuleSet, d, den, dot, legs, loops, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named

(k,), (v,) = loops("k"), legs("v")
x, a = symbols("x a")


def derivatives_left(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    return (sum(item.head not in ("den", "dot") for item in powers),)


variation = RuleSet(
    "variation",
    [
        Rule(
            "move-momentum",
            lhs=named("moving", k, v) / den(k, x) ** a,
            rhs=-2 * a * dot(k, v) / den(k, x) ** (a + 1),
            signed=[a],
            source="Chetyrkin and Tkachov, Nucl. Phys. B192, 159",
        ),
        Rule(
            "grow-mass",
            lhs=named("growing", k, x) / den(k, x) ** a,
            rhs=a / den(k, x) ** (a + 1),
            signed=[a],
            source="Kotikov, Phys. Lett. B254, 158",
        ),
        Rule(
            "stretch-measure",
            lhs=named("stretching", k),
            rhs=d,
            source="dimensional regularisation",
        ),
    ],
    "The parts of integration by parts, and of the derivative along a curve.",
    measure=derivatives_left,
)
