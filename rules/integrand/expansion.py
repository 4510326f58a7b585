"""Steps 1 and 3 of the paper: expand a propagator, first in k.q and then in q^2.

line(k,q,x) is (k+q)^2 - x, and shifted(k,q,x) is k^2 + q^2 - x. The factor order^l picks the
term of order l in k.q, or together with in_square the term of order l in q^2. heavier(k,x) is
k^2 - x - excess, and there order^l picks the term of order l in that small part of its mass.
"""

from collections.abc import Mapping

from sympy import factorial, rf

from smallq.rewrite import Rule, RuleSet, den, dot, legs, loops, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named
from smallq.rules.tensor.notation import PAPER

(k,), (q,) = loops("k"), legs("q")
x, j, l = symbols("x j l")  # noqa: E741
order, line, shifted = named("order"), named("line", k, q, x), named("shifted", k, q, x)
heavier, excess = named("heavier", k, x), named("excess")


def steps_left(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    heads = {item.head for item in powers}
    return "line" in heads, "shifted" in heads, "heavier" in heads


expansion = RuleSet(
    "expansion",
    [
        Rule(
            "expand-in-k.q",
            lhs=order**l / line**j,
            rhs=rf(j, l) / factorial(l) * (-2 * dot(k, q)) ** l / shifted ** (j + l),
            when=j > 0,
            source=f"{PAPER}, step 1",
        ),
        Rule(
            "expand-in-q^2",
            lhs=named("in_square") * order**l / shifted**j,
            rhs=rf(j, l) / factorial(l) * (-dot(q, q)) ** l / den(k, x) ** (j + l),
            when=j > 0,
            source=f"{PAPER}, step 3",
        ),
        Rule(
            "expand-in-mass",
            lhs=order**l / heavier**j,
            rhs=rf(j, l) / factorial(l) * excess**l / den(k, x) ** (j + l),
            when=j > 0,
            source="the binomial series",
        ),
    ],
    "The Taylor terms of a propagator.",
    measure=steps_left,
)
