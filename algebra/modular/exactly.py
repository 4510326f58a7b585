"""A tape replayed in rational functions, for any number of variables.

A dense reconstruction from values needs the product of all their degrees in points, while FLINT's
polynomials are sparse. The tape already has only the steps that matter, and knows all their zeros.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from smallq.algebra.context import TaskControl
from smallq.algebra.modular.program import Program
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, balanced_sum
from smallq.algebra.systems import Row, SplitRow, with_real_denominator

# An operation on fractions costs a few on a tape, and one more for so many terms.
_LEAST_COST, _TERMS_AN_OPERATION = 20, 2


def replayed(
    program: Program, ring: Ring, rows: Sequence[Mapping[int, object]], context: TaskControl
) -> list[SplitRow]:
    """Return the outputs of a program, which are the entries of these rows one after another."""
    values = dict(zip(program.generators, map(RationalFunction, ring.context.gens()), strict=True))
    values |= {slot: RationalFunction(ring.one * x) for slot, x in program.constants.items()}
    steps = list(pairwise(program.steps.tolist()))[::-1]
    for (_, first), (slot, end) in context.counted("exact steps", steps):
        operands = [values[x] for x in program.factors[first:end].ravel().tolist() if x]
        context.spend(sum(_LEAST_COST + len(x) // _TERMS_AN_OPERATION for x in operands))
        values[slot] = _sum_of_products(operands) if operands[1:] else -1 / operands[0]
    outputs = (with_real_denominator(values[slot]) for slot in program.outputs.tolist())
    pairs = (zip(row, outputs, strict=False) for row in rows)
    return [[Row(x.denominator, {n: x.numerator}) for n, x in row] for row in pairs]


def _sum_of_products(factors: Sequence[RationalFunction]) -> RationalFunction:
    products = map(_product, factors[::2], factors[1::2])
    total = balanced_sum(products, factors[0] * 0)
    return total.reduced() if factors[2:] else total


def _product(first: RationalFunction, second: RationalFunction) -> RationalFunction:
    """Multiply two fractions.

    Both are in lowest terms, so only the sides across from each other can cancel.
    """
    one = RationalFunction(first.numerator, second.denominator).reduced()
    return one * RationalFunction(second.numerator, first.denominator).reduced()
