"""Any loops and legs, first half: contract the vectors of one kind in pairs.

Under a Gaussian weight with covariance pair(k_i, k_j) this is Wick's theorem. The rules of
`projection` then turn the covariances into scalar products. The sum of both steps no longer
depends on the covariance, so it holds for any weight.
"""

from functools import cache

from sympy import Add

from smallq.rewrite import Rule, RuleSet, Scope, dot
from smallq.rewrite.factors import Kind, numbered
from smallq.rewrite.language.notation import named
from smallq.rules.derived.operators import derivative, exponent, monomial


@cache
def wick(loops: int, legs: int, kind: Kind = "loop") -> RuleSet:
    """Return Wick's theorem, with one rule for each scalar product.

    Args:
        loops: The number of loop momenta.
        legs: The number of external vectors.
        kind: Which vectors are paired: "loop" or "leg".
    """
    paired, others = numbered("loop", loops), numbered("leg", legs)
    if kind == "leg":
        paired, others = others, paired
    integrand = monomial(paired, others)
    rules = [
        Rule(
            f"wick-{dot(k, q)}",
            lhs=integrand,
            rhs=Add(
                *(
                    named("pair", k, a) * dot(q, b) * derivative(integrand / dot(k, q), dot(a, b))
                    for a in paired
                    for b in others
                )
            ),
            when=exponent(k, q) > 0,
            images=False,
            source="Wick's theorem",
        )
        for k in paired
        for q in others
    ]
    description = f"Derived contractions for {loops} loops and {legs} legs."
    return RuleSet(f"wick-{loops}x{legs}", rules, description, scope=Scope(loops, legs))
