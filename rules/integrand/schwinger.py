"""The Taylor series in Schwinger parameters.

The external momenta enter only through exp(F/U). Its term of order n is (F/U)^n / n!, where
1/U raises the dimension by two and the parameter alpha of a line acts as -d/dx on its
propagator. A negative power of alpha undoes that.
"""

from collections.abc import Mapping

from sympy import Ne, factorial, rf

from smallq.rewrite import Rule, RuleSet, den, loops, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named

SEQUEL = "Tarasov, hep-ph/9606238"

(k,) = loops("k")
x, a, i, n = symbols("x a i n")


def operators_left(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    return (sum(item.head in ("alpha", "exponential") for item in powers),)


schwinger = RuleSet(
    "schwinger",
    [
        Rule(
            "exponential",
            lhs=factorial(n) * named("order") ** n * named("exponential"),
            rhs=named("exponent") ** n,
            source=SEQUEL,
        ),
        Rule(
            "raise-index",
            lhs=named("alpha", k, x) ** i / den(k, x) ** a,
            rhs=(-1) ** i * rf(a, i) / den(k, x) ** (a + i),
            when=[Ne(i, 0), (i > 0) | (a + i > 0)],
            signed=[a, i],
            source=SEQUEL,
        ),
    ],
    "Powers of Schwinger parameters as raised indices.",
    measure=operators_left,
)
