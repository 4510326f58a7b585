"""One massless loop: the triangle with two light-like legs, and the self-energy.

The indices may have offsets, which come from inner loops. A numerator is written in the Feynman
parameters x and y of the lines k + q1 and k + q2, and in the square of l = k + x q1 + y q2.
"""

from sympy import EulerGamma, exp, gamma, rf

from smallq.algebra.borders import Expression
from smallq.rewrite import Rule, RuleSet, d, dot, eps, symbols
from smallq.rewrite.language.notation import named
from smallq.rules.massless.notation import A1, A2, A3, light_like, q1, q2, s

a, b, c, u, v, r = symbols("a b c u v r")
x, y, square = named("share", q1), named("share", q2), named("shifted_square")


def loop(c: Expression, v: Expression, invariant: Expression) -> Expression:
    degree = d / 2 + r - a - b - c
    above = rf(d / 2, r) * gamma(-degree) * gamma(a + u + degree) * gamma(b + v + degree)
    below = gamma(a) * gamma(b) * gamma(a + b + c + u + v + 2 * degree)
    return exp(EulerGamma * eps) * (-1) ** (r - a - b - c) * above / below * (-invariant) ** degree


massless_loop = RuleSet(
    "massless_loop",
    [
        Rule(
            "massless-loop",
            lhs=x**u * y**v * square**r / (A1**a * A2**b * A3**c),
            rhs=loop(c, v, s),
            when=light_like,
            signed=[a, b, c],
            offsets=[a, b, c],
            source="Feynman parameters",
        ),
        Rule(
            "massless-self-energy",
            lhs=x**u * square**r / (A1**a * A3**b),
            rhs=loop(0, 0, dot(q1, q1)),
            signed=[a, b],
            offsets=[a, b],
            source="Feynman parameters",
        ),
    ],
    "Massless self-energies and triangles with two light-like legs, with any indices.",
)
