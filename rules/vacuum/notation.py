"""Vacuum integrals in D = d + 2r dimensions.

The lines k1, k2 and k3 = k1 - k2 have the squared masses x, y and z and the indices a, b and c.
The integral is symmetric in its lines, so each rule also applies with the lines permuted.
"""

from collections.abc import Mapping

from smallq.algebra.borders import Expression
from smallq.rewrite import d, den, loops, symbols
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import named

k1, k2, k3 = loops("k1 k2 k3")
x, y, z, a, b, c, r = symbols("x y z a b c r")
dimension = named("dimension")
D = d + 2 * r

P1, P2, P3 = den(k1, x), den(k2, y), den(k3, z)
K1, K2, K3 = P1 + x, P2 + y, P3 + z


def bubble_in_d(first: Expression, second: Expression, third: Expression) -> Expression:
    return P1**-first * P2**-second * P3**-third


def B(first: Expression, second: Expression, third: Expression) -> Expression:  # noqa: N802
    return bubble_in_d(first, second, third) * dimension**r


def kallen(u: Expression, v: Expression, w: Expression) -> Expression:
    return (u + v - w) ** 2 - 4 * u * v


def distance_to_masters(powers: Mapping[Factor, int]) -> tuple[int, ...]:
    """Return the dimension, then the lines and their indices.

    A mass that is zero has the label 0.
    """
    shift = sum(power for item, power in powers.items() if item.head == "dimension")
    lines = [(-power, item.labels[1].name) for item, power in powers.items() if item.head == "den"]
    present = [index for index, _ in lines if index > 0]
    numerator = sum(-index for index, _ in lines if index < 0)
    massive = sorted((index for index, mass in lines if index > 0 and mass != "0"), reverse=True)
    total = sum(present)
    return (
        shift,
        len(present),
        numerator,
        total,
        total - sum(massive),
        sum(massive[1:]),
        *massive[1:],
    )
