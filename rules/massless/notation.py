"""Massless lines at the three places k + q1, k + q2 and k, and the rung between two loops."""

from sympy import Eq

from smallq.rewrite import den, dot, legs, loops

k1, k2 = loops("k1 k2")
q1, q2 = legs("q1 q2")

A1, A2, A3 = den(k1 + q1, 0), den(k1 + q2, 0), den(k1, 0)
B1, B2, B3 = den(k2 + q1, 0), den(k2 + q2, 0), den(k2, 0)
C = den(k1 - k2, 0)

s = dot(q1 - q2, q1 - q2)
light_like = [Eq(dot(q1, q1), 0), Eq(dot(q2, q2), 0)]
