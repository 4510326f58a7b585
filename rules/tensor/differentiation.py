"""The method that the paper replaces: project out each Taylor coefficient by differentiation.

coefficient(q1,q1)^l coefficient(q2,q2)^m coefficient(q1,q2)^n stands for the operator Df_lmn,
which takes the coefficient of (q1^2)^l (q2^2)^m (q1.q2)^n. box(p,q) is d/dp . d/dq.
"""

from collections.abc import Mapping

from sympy import Eq, Max, Min, Mod, Sum, binomial, factorial, floor, rf

from smallq.algebra.borders import Expression
from smallq.rewrite import Rule, RuleSet, d, dot, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named
from smallq.rules.derived.operators import box
from smallq.rules.tensor.notation import PAPER, j1, j2, j3, j4, k1, k2, q1, q2, v

l, m, n, i, k, t, b1, b2, b3 = symbols("l m n i k t b1 b2 b3")  # noqa: E741
box11, box22, box12 = (named("box", a, b) for a, b in [(q1, q1), (q2, q2), (q1, q2)])
integrand = v(j1, j2, j3, j4)
n1, n2 = j1 + j3, j2 + j4


def df(a: Expression, b: Expression, c: Expression) -> Expression:
    first, second = named("coefficient", q1, q1), named("coefficient", q2, q2)
    return first**a * second**b * named("coefficient", q1, q2) ** c


def rank_then_operators(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    rank, order, boxes = (
        sum(power for item, power in powers.items() if item.head == head)
        for head in ("dot", "coefficient", "box")
    )
    return rank, order + boxes == 0, order, boxes


rest = l + m + n - 2 * k
boxes = box11**b1 * box22**b2 * box12**b3

differentiation = RuleSet(
    "differentiation",
    [
        Rule(
            "taylor",
            lhs=integrand,
            rhs=Sum(
                dot(q1, q1) ** l
                * dot(q2, q2) ** (l + (n2 - n1) / 2)
                * dot(q1, q2) ** (n1 - 2 * l)
                * df(l, l + (n2 - n1) / 2, n1 - 2 * l)
                * integrand,
                (l, Max(0, (n1 - n2) / 2), floor(n1 / 2)),
            ),
            when=[n1 + n2 > 0, Eq(Mod(n1 + n2, 2), 0, evaluate=False)],
            source=f"{PAPER}, Taylor series of a three-point function",
        ),
        Rule(
            "odd-rank",
            lhs=integrand,
            rhs=0,
            when=Eq(Mod(n1 + n2, 2), 1, evaluate=False),
            source="the integrand is odd under k -> -k",
        ),
        Rule(
            "Df_00n",
            lhs=df(l, m, n),
            rhs=Sum(
                (-4) ** (1 - i)
                / (2 * factorial(i - 1) * factorial(n - 2 * i + 2))
                / (rf(d / 2 + n - i, i) * rf(d - 1, n - 1))
                * box12 ** (n - 2 * i + 2)
                * (box11 * box22) ** (i - 1),
                (i, 1, floor(n / 2) + 1),
            ),
            when=[Eq(l, 0), Eq(m, 0), n > 0],
            local=True,
            source=f"{PAPER}, projector Df_00n",
        ),
        Rule(
            "Df_l0n",
            lhs=factorial(l) * rf(d / 2 + n, l) * df(l, m, n),
            rhs=(box11 / 4) ** l * df(0, 0, n),
            when=[l > 0, Eq(m, 0)],
            local=True,
            source=f"{PAPER}, projector Df_l0n",
        ),
        Rule(
            "Df_lmn",
            lhs=df(l, m, n),
            rhs=Sum(
                (-1) ** (i + t)
                * binomial(k, i)
                * binomial(k, t)
                / (16**k * 4**rest * factorial(k) * rf((d - 1) / 2, k) * rf(d / 2, l + m + n))
                / (factorial(l - i) * factorial(m - i) * factorial(n - 2 * k + 2 * i))
                * 2 ** (n - 2 * k + 2 * i)
                * box11 ** (l - i + t)
                * box22 ** (m - i + t)
                * box12 ** (n + 2 * i - 2 * t),
                (t, 0, k),
                (k, i, i + floor(n / 2)),
                (i, 0, Min(l, m)),
            ),
            when=[l > 0, m > 0],
            local=True,
            source="the O(d) average of exp(a.q1 + b.q2), with a and b the derivatives",
        ),
        Rule(
            "box",
            lhs=boxes * integrand,
            rhs=boxes / box11 * box(integrand, q1, q1, [k1, k2]),
            when=b1 > 0,
            source="the chain rule",
        ),
        Rule(
            "mixed-box",
            lhs=boxes * integrand,
            rhs=boxes / box12 * box(integrand, q1, q2, [k1, k2]),
            when=b3 > 0,
            source="the chain rule",
        ),
    ],
    "Projectors on the Taylor coefficients a_lmn, for two loops and two legs.",
    measure=rank_then_operators,
)
