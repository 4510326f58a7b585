"""Finds the momentum and the mass in a propagator, however it was written."""

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY, Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.families.linear import Vector
from smallq.families.lines import Propagator
from smallq.families.products import inner, loop_products
from smallq.rewrite.factors import Factor, factor, numbered
from smallq.writing.printers import propagator_text


def as_line(
    value: RationalFunction,
    ring: Ring,
    loops: Sequence[str],
    legs: Sequence[str],
    invariants: Mapping[Factor, fmpq_mpoly],
) -> tuple[fmpq, Propagator]:
    """Write `value` as scale * (momentum^2 - mass)."""
    polynomial = value.numerator
    slopes = {
        item: polynomial.derivative(ring.index[item])
        for item in loop_products(len(loops), len(legs))
    }
    if not value.denominator.is_one() or not all(s.is_constant() for s in slopes.values()):
        raise UnsupportedError(
            "a propagator must be a number times a momentum squared, less a mass"
        )
    momenta = numbered("loop", len(loops))
    labels = momenta + numbered("leg", len(legs))
    first = next((k for k in momenta if slopes[factor("dot", k, k)]), None)
    if first is None:
        raise UnsupportedError("a linear propagator has no small-momentum expansion")
    scale = constant_of(slopes[factor("dot", first, first)])
    momentum: Vector = tuple(
        fmpq(1) if x == first else constant_of(slopes[factor("dot", first, x)]) / (2 * scale)
        for x in labels
    )
    items = [[factor("dot", a, b) for b in labels] for a in labels]
    table = tuple(tuple(invariants.get(item, ring[item]) for item in row) for row in items)
    mass = inner(ring, table, momentum, momentum) - polynomial / scale
    held = [g for g in degrees_of(mass) if g != IMAGINARY]
    if any(not isinstance(g, str) or g == "d" for g in held):
        raise UnsupportedError(
            "a propagator must be the square of one momentum, less a mass squared"
        )
    if not held and Complex.of_polynomial(mass).imag > 0:
        raise UnsupportedError(
            "the squared mass has a positive imaginary part, which puts its pole on the other side "
            "of Feynman's contour; a width gives m^2 - i m Gamma"
        )
    if held and all(coefficient < 0 for coefficient in mass.coeffs()):
        raise UnsupportedError(
            "the squared mass is negative; the metric is Minkowskian, so write k^2 - m^2"
        )
    shown = propagator_text(momentum, [*loops, *legs], Formula.expanded(mass))
    return scale, Propagator(momentum[: len(loops)], momentum[len(loops) :], mass, 1, shown)
