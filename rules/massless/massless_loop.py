"""One massless loop: the triangle with two light-like legs, and the self-energy.

The three lines have the indices a + alpha eps, b + beta eps and c + gamma eps, whose parts in eps
come from inner loops and are powers of minus the line. The invariant is s = (q1 - q2)^2. Either
q1^2 = q2^2 = 0, or the third index is zero and the loop is a self-energy.

A numerator is written in the Feynman parameters x and y of the first two lines, and in the square
of l = k + x q1 + y q2. The factor `gammas` is what is left of the Gamma functions, and is
(-s)^(-(1 + alpha + beta + gamma) eps) times the product in `gamma_functions`.
"""

from collections.abc import Mapping

from sympy import rf

from smallq.algebra.borders import Expression
from smallq.rewrite import Rule, RuleSet, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named
from smallq.rules.massless.gammas import gamma_functions
from smallq.rules.massless.notation import A1, A2, A3, eps, q1, q2

a, b, c, alpha, beta, gamma, u, v, r = symbols("a b c alpha beta gamma u v r")
x, y, square = named("share", q1), named("share", q2), named("shifted_square")
in_eps = named("eps_on", q1) ** alpha * named("eps_on", q2) ** beta * named("eps_on_k") ** gamma


def ratio(n: Expression, m: Expression, p: int) -> Expression:
    return rf(1 + m * eps, n - 1) if p > 0 else rf(n + m * eps, 1 - n)


def is_open(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    return (int(not any(item.head == "gammas" for item in powers)),)


coefficient = rf(2 - eps, r)
for function in gamma_functions((alpha, beta, gamma), (a, b, c, u, v, r)):
    coefficient *= ratio(*function)

massless_loop = RuleSet(
    "massless_loop",
    [
        Rule(
            "massless-loop",
            lhs=x**u * y**v * square**r * in_eps / (A1**a * A2**b * A3**c),
            rhs=coefficient * named("invariant") ** (2 + r - a - b - c) * named("gammas") * in_eps,
            signed=[a, b, c],
            images=False,
            source="Feynman parameters",
        )
    ],
    "Massless self-energies and triangles with two light-like legs, with any indices n + m eps.",
    measure=is_open,
)
