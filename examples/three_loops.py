"""Three loops and two legs, as a rule file: `smallq verify three_loops.py`."""

from itertools import product

from sympy import diff

from smallq.rewrite import Rule, RuleSet, d, dot, legs, loops, symbols
from smallq.rules import general

k = loops("k1 k2 k3")
p, q = legs("p q")
a, b = symbols("a1 a2 a3"), symbols("b1 b2 b3")
A, B = sum(a), sum(b)

v = 1
for i in range(3):
    v *= dot(k[i], p) ** a[i] * dot(k[i], q) ** b[i]

# Contract two factors k.p and k.q in all ways: the operators d/dp.d/dp, d/dp.d/dq, d/dq.d/dq.
box_pp, box_pq, box_qq = (
    sum(dot(x, y) * diff(diff(v, dot(x, r)), dot(y, s)) for x, y in product(k, k))
    for r, s in [(p, p), (p, q), (q, q)]
)
# Turn one p into a q in all ways: the operator q.d/dp.
turned = sum(dot(x, q) * diff(dot(p, q) * box_qq + dot(p, p) * box_pq, dot(x, p)) for x in k)

three_loops = RuleSet(
    "three_loops",
    [
        Rule(
            "three-loop",
            lhs=A * (d + A + B - 2) * (d + A - 3) * v,
            rhs=(d + A + B - 3) * dot(p, p) * box_pp
            + (d + A + B - 4) * dot(p, q) * box_pq
            - turned,
            when=A > 0,
            source="the general recurrence of hep-ph/9505277, for two combinations of k1, k2, k3",
        )
    ],
    "Three loops and two legs.",
    uses=[general],
)
