"""The paper's recurrences for one or two vectors of one kind and any number of the other.

They hold for any vectors. So put a = sum_i a_i k_i and b = sum_i b_i k_i for k1 and k2 in
(k1.q1)^n1 (k2.q2)^n2, and compare powers of the a_i and b_i. The average over rotations is
symmetric between loops and legs, so the two kinds may swap roles.
"""

from functools import cache, partial

from sympy import Add

from smallq.rewrite import Rule, RuleSet, Scope, d, dot
from smallq.rewrite.factors import numbered
from smallq.rules.derived.operators import box, derivative, exponent, monomial, polarise
from smallq.rules.tensor.axial import axial, off_axis_rank


@cache
def polarised(loops: int, legs: int) -> RuleSet:
    """Return the rules for up to two loops or up to two legs. They allow one linear denominator.

    Args:
        loops: The number of loop momenta.
        legs: The number of external vectors.
    """
    transposed = legs > 2
    few, many = numbered("leg", max(legs, 2)), numbered("loop", max(loops, 2))
    if transposed:
        few, many = many, few
    p, q = few
    one, both = monomial(many, [p]), monomial(many, few)
    n1, n2 = (Add(*(exponent(a, vector) for a in many)) for vector in few)
    first = dot(many[0], p)
    rules = [
        Rule(
            "one-vector",
            lhs=(d + n1 - 2) * one,
            rhs=dot(p, p)
            * Add(*(dot(many[0], a) * derivative(one / first, dot(a, p)) for a in many)),
            when=exponent(many[0], p) > 0,
            signed=[exponent(many[1], p)],
            source="the self-energy recurrence, polarised",
        ),
        Rule(
            "two-vectors",
            lhs=n1 * (d + n1 + n2 - 2) * (d + n1 - 3) * both,
            rhs=(d + n1 + n2 - 3) * dot(p, p) * box(both, p, p, many)
            + (d + n1 + n2 - 4) * dot(p, q) * box(both, p, q, many)
            - dot(p, q) * polarise(box(both, q, q, many), p, q, many)
            - dot(p, p) * polarise(box(both, p, q, many), p, q, many),
            when=n1 > 0,
            signed=[exponent(many[0], q)],
            source="the general recurrence, polarised",
        ),
    ]
    return RuleSet(
        f"polarised-{loops}x{legs}",
        rules,
        f"Derived recurrences for {loops} loops and {legs} legs.",
        measure=partial(off_axis_rank, side=0 if transposed else 1),
        scope=Scope(loops, legs, denominators=1),
        uses=[axial],
    )
