"""The lines of an integral with legs, in momenta in which all equal integrals look the same."""

from collections.abc import Iterator, Sequence
from itertools import product

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Formula
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import Family, Indices
from smallq.families.linear import Vector
from smallq.families.master import Master
from smallq.families.symmetries import Symmetries

_Routing = tuple[list[Vector], list[list[fmpq_mpoly]]]
"""The momenta of the lines, and the products of the legs."""


def in_standard_momenta(
    curve: Curve, indices: Indices, symmetries: Symmetries
) -> tuple[Master[Formula], fmpq]:
    """Return the integral, and the Jacobian whose power d its measure has gained."""
    numerators = [n for n, index in enumerate(indices) if index < 0]
    orders = [(*order, *numerators) for order in symmetries.standard_orders(indices)]
    routings = (x for order in orders for x in _routings(curve, order))
    momenta, gram = min(routings, key=lambda x: (x[0], [[y.coeffs() for y in row] for row in x[1]]))
    masses = (Formula.expanded(curve.masses[n]) for n in orders[0])
    master = Master(Family.of(momenta, masses, gram), tuple(indices[n] for n in orders[0]))
    return master, curve.jacobian(curve.basis(orders[0]))


def _routings(curve: Curve, order: Sequence[int]) -> Iterator[_Routing]:
    """The first lines that can be the loop momenta are, and the next ones bring the legs."""
    first = [curve.momenta[n] for n in curve.basis(order)]
    for signs in product((1, -1), repeat=curve.loops):
        loops = [*map(linear.scaled, first, signs)]
        momenta = [_forwards(curve.momenta[n], loops) for n in order]
        legs = linear.independent(linear.modulo(p, loops) for p in momenta)
        gram = [[curve.product(p, q) for q in legs] for p in legs]
        yield [linear.coordinates(p, [*loops, *legs]) or () for p in momenta], gram


def _forwards(momentum: Vector, loops: Sequence[Vector]) -> Vector:
    """It or its negative, whichever starts with a positive multiple of these loop momenta."""
    weights = linear.coordinates(momentum[: len(loops)], [p[: len(loops)] for p in loops]) or ()
    return linear.scaled(momentum, -1 if linear.leading(weights) < 0 else 1)
