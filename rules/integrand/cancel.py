"""Leave one propagator for each loop momentum k, and no k^2 in the numerator."""

from collections.abc import Mapping

from sympy import Ne

from smallq.rewrite import Rule, RuleSet, den, dot, loops, symbols
from smallq.rewrite.factors import Factor

(k,) = loops("k")
x, y, a, b, j = symbols("x y a b j")
two_lines = 1 / (den(k, x) ** a * den(k, y) ** b)


def numerator_then_lines(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    squares = sum(power for item, power in powers.items() if item.head == "dot")
    return squares, sum(map(abs, powers.values()))


cancel_square = Rule(
    "cancel",
    lhs=dot(k, k) ** j / den(k, x) ** a,
    rhs=(den(k, x) + x) * dot(k, k) ** (j - 1) / den(k, x) ** a,
    when=[j > 0, a > 0],
    local=True,
    source="k^2 = (k^2 - x) + x",
)

cancel = RuleSet(
    "cancel",
    [
        Rule(
            "partial-fractions",
            lhs=(x - y) * two_lines,
            rhs=(den(k, y) - den(k, x)) * two_lines,
            when=[a > 0, b > 0, Ne(x, y)],
            local=True,
            source="(k^2 - y) - (k^2 - x) = x - y",
        ),
        Rule(
            "cancel-other-mass",
            lhs=two_lines,
            rhs=(den(k, y) + y - x) / den(k, x) * two_lines,
            when=[a < 0, b > 0],
            signed=[a],
            local=True,
            source="k^2 - x = (k^2 - y) + y - x",
        ),
        cancel_square,
        cancel_square.changed(name="no-line-left", when=[j > 0, a <= 0], signed=[a]),
    ],
    "Partial fractions, and k^2 against a propagator.",
    measure=numerator_then_lines,
)
