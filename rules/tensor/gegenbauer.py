"""The paper's tensor formula.

The N indices of k1 are contracted with q1 and the L indices of k2 with q2. Nothing is lost by
that, as the tensor is symmetric in each group. Ratios of Gamma functions are rising factorials.
"""

from sympy import Eq, Mod, Sum, factorial, floor, rf

from smallq.rewrite import Rule, RuleSet, Scope, d, dot, symbols
from smallq.rules.tensor.closing import closing
from smallq.rules.tensor.general import general
from smallq.rules.tensor.notation import PAPER, k1, k2, q1, q2

N, L, p, r, s, u = symbols("N L p r s u")
h, n, M = d / 2, L - 2 * p, L - 2 * p - 2 * r

# (k1^2)^(N/2) (k2^2)^(L/2) C_n^(d/2-1)(k1.k2 / sqrt(k1^2 k2^2))
C = Sum(
    (-1) ** u
    * rf(h - 1, n - u)
    / (factorial(u) * factorial(n - 2 * u))
    * (2 * dot(k1, k2)) ** (n - 2 * u)
    * dot(k1, k1) ** ((N - n) / 2 + u)
    * dot(k2, k2) ** (p + u),
    (u, 0, floor(n / 2)),
)
# All pairings of N vectors q1 and M vectors q2, with s pairs of q2.
S = Sum(
    factorial(N)
    * factorial(M)
    / (factorial(M - 2 * s) * factorial(s) * factorial((N - M) / 2 + s))
    * dot(q1, q2) ** (M - 2 * s)
    * (dot(q2, q2) / 2) ** s
    * (dot(q1, q1) / 2) ** ((N - M) / 2 + s),
    (s, 0, floor(M / 2)),
)
over_r = Sum(
    (-dot(q2, q2) / 2) ** r
    / (factorial(r) * factorial(M) * rf(h + n - r - 1, (N - L) / 2 + p + 1))
    * S,
    (r, 0, floor(L / 2) - p),
)
over_p = Sum(
    (n + h - 1)
    * factorial(n)
    / (factorial(p) * rf(h, L - p) * rf(d - 2, n))
    * (dot(q2, q2) / 2) ** p
    * over_r
    * C,
    (p, 0, floor(L / 2)),
)

gegenbauer = RuleSet(
    "gegenbauer",
    [
        Rule(
            "gegenbauer",
            lhs=2 ** ((N + L) / 2) * dot(k1, q1) ** N * dot(k2, q2) ** L,
            rhs=factorial(L) * over_p,
            when=[L > 0, N >= L, Eq(Mod(N + L, 2), 0, evaluate=False)],
            source=f"{PAPER}, tensor formula",
        )
    ],
    "Open indices on two loop momenta, in one step.",
    scope=Scope(loops=2, legs=2),
    uses=[closing, general],
)
