"""Bubbles with one mass and plain lines, written as a letter for each line of the tetrahedron.

M is a line with the mass, 0 one without, and - a line that is not there. The lines are k1, k2, k3,
k1 - k2, k1 - k3 and k2 - k3, so "MMM---" is a product of three tadpoles.
"""

from collections.abc import Sequence

from smallq.rewrite.factors import Momenta
from smallq.rewrite.momenta import TETRAHEDRON, matchings


def has_shape(shape: str, momenta: Momenta, massive: Sequence[bool]) -> bool:
    own = [n for n, letter in enumerate(shape) if letter != "-"]
    if len(own) != len(momenta):
        return False
    found = matchings(tuple(TETRAHEDRON[n] for n in own), momenta)
    return [shape[n] == "M" for n in own] in ([massive[n] for n in places] for places in found)
