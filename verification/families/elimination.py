"""Integrals as exact numbers, by elimination."""

import random
from collections.abc import Collection

import numpy as np
from flint import fmpq

from smallq.algebra.systems import joined
from smallq.families.curve import Curve
from smallq.families.family import Indices
from smallq.reduction.elimination.equations import derivation_budget
from smallq.reduction.elimination.reduce import reduce
from smallq.reduction.elimination.selection import sizes_of

MOST_DOTS_AND_NUMERATORS = 3
"""The cost grows by a factor of two or three with each further one."""


def is_small(indices: Indices) -> bool:
    return int(np.sum(sizes_of([indices]))) <= MOST_DOTS_AND_NUMERATORS


def eliminated_values(
    family: Curve, integrals: Collection[Indices], d: fmpq, is_least: bool
) -> dict[Indices, fmpq]:
    """Return the values of integrals by elimination, with a number at random for each master.

    A difference needs the fewest masters to be sure.
    """
    one, budget = family.ring.one, derivation_budget("while reducing the integrals of a rule")
    masters, rows, _ = reduce(family, [{x: one} for x in integrals], budget, is_least=is_least)
    values = [random.Random(repr(master)).getrandbits(48) for master in masters]
    return {
        indices: sum((x(fmpq(0), d) * values[n] for n, x in above.items()), fmpq(0))
        / below(fmpq(0), d)
        for indices, (below, above) in zip(integrals, map(joined, rows), strict=True)
    }
