"""What proves a rule for bubbles: integrals that are known to vanish, and add up to it."""

from collections.abc import Sequence
from typing import NamedTuple

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Label
from smallq.rewrite.language.notation import MomentumSum


class Certificate(NamedTuple):
    """A certificate says that factor * (lhs - rhs) is the sum of the following, but for scaleless
    bubbles.

    Args:
        factor: A function of d, the indices and the masses.
        by_parts: Each (k, v, f) stands for d/dk . (v f), with k and v sums of loop momenta.
        changes: Each (images, f) stands for f less f with these in place of k1, k2, ...
    """

    factor: Expression = 1
    by_parts: Sequence[tuple[Label | MomentumSum, Label | MomentumSum, Expression]] = ()
    changes: Sequence[tuple[Sequence[Label | MomentumSum], Expression]] = ()
