"""The choice between derived rules and elimination, for the integrals of a family with legs.

Elimination writes the identities of every integral with as many dots and numerators as the given
ones. Rules visit only the integrals on their way down, but they must first be derived.
"""

from collections.abc import Sequence
from math import comb

from smallq.algebra.errors import UnsupportedError
from smallq.families.curve import Curve
from smallq.families.family import Indices

# A derivation takes about as long as an elimination with so many seeds, for each number of loops.
_SEEDS_FOR_RULES = {2: 5_000, 3: 50_000}


def favours_rules(family: Curve, integrals: Sequence[Indices]) -> bool:
    """Only self-energies qualify, as further scales make a derivation far longer.

    At two loops one mass or invariant may be a symbol, and at three the lines must be massless.
    """
    if len(family.gram) != 1 or (family.loops > 2 and any(family.masses)):
        return False
    if not (least := _SEEDS_FOR_RULES.get(family.loops)) or max(map(_seeds, integrals)) < least:
        return False
    from smallq.reduction.derivation.scales import ordering_with_legs  # Few jobs get this far.

    try:
        variables = ordering_with_legs(family).family.ring.generators[:-1]
    except UnsupportedError:
        return False
    return len(variables) <= 1


def _seeds(indices: Indices) -> int:
    """Count the integrals in its sector that have as many dots, and no more numerators."""
    dots, others = [n - 1 for n in indices if n > 0], [-n for n in indices if n <= 0]
    ways = comb(sum(dots) + len(dots) - 1, sum(dots)) if dots else 0
    return ways * comb(sum(others) + len(others), len(others))
