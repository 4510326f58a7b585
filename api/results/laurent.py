"""Sums and products of values, as Laurent series whose coefficients have errors."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil, inf, log2
from typing import NamedTuple

import sympy
from flint import acb, arb, fmpq

from smallq.algebra.borders import Expression
from smallq.algebra.formula import Formula
from smallq.algebra.precision import (
    bits_for,
    from_mpmath,
    magnitude,
    standard_numerics,
    working_precision,
)
from smallq.numerics.approximations import Approximation, Results
from smallq.results.display import Estimate, estimate_of
from smallq.runtime.errors import InputError
from smallq.series.combined.trees import ExactFactor, Leaf, SeriesNode, SeriesProduct, added
from smallq.symbolic.factors import as_expression, tree_of
from smallq.values.combined import combined_terms

Estimates = Mapping[int, Estimate]
_LEAST_BITS, _SPARE_DIGITS = 64, 10


class Operand(NamedTuple):
    """This is the terms of another value, or else a factor to a power."""

    content: object
    power: int


def combined_estimates(
    first: Estimates,
    second: Operand,
    is_sum: bool,
    at: Mapping[str, str],
    dimension: Fraction,
    fixed_eps: Fraction | None,
) -> dict[int, Estimate]:
    """Return the terms of a sum or a product, as far as they are known."""
    known: dict[Leaf, Results] = {}

    def leaf(terms: Estimates) -> Leaf:
        if not terms:
            raise InputError("this value has no power of eps; evaluate it with a higher eps")
        stand_in = ExactFactor((), Formula(), Formula())
        known[stand_in] = {n: _approximation(x) for n, x in terms.items()}
        return stand_in

    with standard_numerics():
        ours, other = leaf(first), second.content
        theirs: SeriesNode | None = leaf(other) if isinstance(other, Mapping) else None
        sizes = (magnitude(x.value) - x.error for terms in known.values() for x in terms.values())
        bits = max(ceil(max((x for x in sizes if -inf < x < inf), default=0)), _LEAST_BITS)
        if not theirs:
            factor = _at_point(as_expression(other), second.power, at, dimension, fixed_eps)
            if fixed_eps is None:
                theirs = tree_of(factor, (), fmpq(dimension.numerator, dimension.denominator))
            else:
                theirs = leaf({0: estimate_of_number(factor, bits // 3 + _SPARE_DIGITS)})
        root = added(ours, theirs) if is_sum else SeriesProduct((ours, theirs))
        found = combined_terms(root, known, {}, bits)
        # At a fixed eps a zero has no order, and so must not raise the last one.
        found = found if fixed_eps is None else {0: found.get(0, Approximation(acb(0), -inf))}
        return {n: estimate_of(x) for n, x in found.items()}


def estimate_of_number(number: Expression, digits: int) -> Estimate:
    """Return a SymPy expression without symbols as a number with so many digits."""
    parts = number.evalf(digits + 2).as_real_imag()
    if not all(x.is_Number and x.is_finite for x in parts):
        raise InputError(f"{number} is no finite number")
    with working_precision(bits_for(digits + 2)):
        value = acb(*(arb(fmpq(x.p, x.q)) for x in map(sympy.Rational, parts))).mid()
        return estimate_of(Approximation(value, magnitude(value) - digits * log2(10)))


def _approximation(estimate: Estimate) -> Approximation:
    if not estimate.error < inf:
        return Approximation(acb(0), inf)
    return Approximation(estimate.ball, magnitude(from_mpmath(estimate.error)))


def _at_point(
    factor: Expression,
    power: int,
    at: Mapping[str, str],
    dimension: Fraction,
    fixed_eps: Fraction | None,
) -> Expression:
    """Put numbers for the names of a point, and for eps and d if those are fixed."""
    values = {}
    if fixed_eps is not None:
        values = {"eps": sympy.Rational(fixed_eps), "d": sympy.Rational(dimension - 2 * fixed_eps)}
    for name in sorted({x.name for x in factor.free_symbols} - {"eps", "d"}):
        if name not in at:
            raise InputError(f"the point of this value gives no number for {name}")
        values[name] = as_expression(at[name])
    found = factor.subs({x: values[x.name] for x in factor.free_symbols if x.name in values})
    if found.has(sympy.zoo, sympy.nan) or (power < 0 and found == 0):
        raise ZeroDivisionError(f"a value is divided by zero in {factor**power}")
    return found**power
