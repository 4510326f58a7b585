"""The paper's notation for two loops and two legs."""

from smallq.algebra.borders import Expression
from smallq.rewrite.language.notation import dot, legs, loops, symbols

PAPER = "Tarasov, hep-ph/9505277"

k1, k2 = loops("k1 k2")
q1, q2 = legs("q1 q2")
j1, j2, j3, j4 = symbols("j1 j2 j3 j4")


def v(a: Expression, b: Expression, c: Expression, e: Expression) -> Expression:
    """Return (k1.q1)^a (k1.q2)^b (k2.q1)^c (k2.q2)^e, integrated with any function of
    the k_i.k_j.
    """
    return dot(k1, q1) ** a * dot(k1, q2) ** b * dot(k2, q1) ** c * dot(k2, q2) ** e
