"""Massless integrals without a closed form, as named masters times powers of their one variable."""

from collections.abc import Iterator, Sequence
from itertools import product

from flint import fmpq

from smallq.derivation.equation.derive import derivation_budget
from smallq.diagrams.topology.cuts import circuits
from smallq.families import linear
from smallq.families.curve import Curve
from smallq.families.family import USUAL_DIMENSION, Indices, sector_of
from smallq.families.linear import Vector
from smallq.families.master import MasterLine
from smallq.families.symmetries import Symmetries
from smallq.numerics.masters.massless import Power
from smallq.numerics.masters.master import NamedMaster
from smallq.numerics.masters.unknown import Massless, MasslessPart
from smallq.reduction.massless.derived import embedded
from smallq.reduction.massless.space import Integrand, Space
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import constant_of
from smallq.rewrite.errors import UnsupportedError

_Routing = tuple[list[Vector], list[list[fmpq]]]
"""The momenta of the lines, and the products of the legs over the variable."""


def named_masters(
    integrand: Integrand, space: Space
) -> Iterator[tuple[NamedMaster, RationalFunction]]:
    """With x for the variable, a part with (-x)^w has the cuts whose invariants grow with x."""
    embedding, weights = embedded(integrand, space)
    curve, (name,) = embedding.curve, embedding.invariants
    symmetries = Symmetries(curve, derivation_budget("while naming a massless integral"))
    for indices, weight in weights.items():
        if curve.is_scaleless(sector_of(indices)):
            continue
        numerators = [n for n, index in enumerate(indices) if index < 0]
        orders = [(*order, *numerators) for order in symmetries.standard_orders(indices)]
        momenta, gram = min(x for order in orders for x in _routings(curve, order))
        lines = [
            *map(MasterLine, momenta, [Formula()] * len(momenta), (indices[n] for n in orders[0]))
        ]
        signs, jacobian = _signs_of_cuts(curve, indices), curve.jacobian(curve.basis(orders[0]))
        scale = space.ring.convert(weight) * jacobian**USUAL_DIMENSION
        for sign in signs:
            kind, invariant = MasslessPart if signs[1:] else Massless, space.scalars[name] * sign
            atom = kind.of(lines, [[-sign * x for x in row] for row in gram])
            master = NamedMaster((atom, Power.of(Formula.expanded(invariant), curve.loops)))
            power = RationalFunction(space.ring.convert(-invariant)) ** (
                2 * curve.loops - sum(indices)
            )
            yield master.with_jacobian(jacobian), power * scale / integrand.numerator.denominator


def _routings(curve: Curve, order: Sequence[int]) -> Iterator[_Routing]:
    """The first lines that can be the loop momenta are, and the next ones bring the legs."""
    first = [curve.momenta[n] for n in curve.basis(order)]
    for signs in product((1, -1), repeat=curve.loops):
        loops = [*map(linear.scaled, first, signs)]
        momenta = [_forwards(curve.momenta[n], loops) for n in order]
        legs = linear.independent(linear.modulo(p, loops) for p in momenta)
        gram = [[_over_variable(curve, p, q) for q in legs] for p in legs]
        yield [linear.coordinates(p, [*loops, *legs]) or () for p in momenta], gram


def _forwards(momentum: Vector, loops: Sequence[Vector]) -> Vector:
    """It or its negative, whichever starts with a positive multiple of these loop momenta."""
    weights = linear.coordinates(momentum[: len(loops)], [p[: len(loops)] for p in loops]) or ()
    return linear.scaled(momentum, -1 if linear.leading(weights) < 0 else 1)


def _over_variable(curve: Curve, first: Vector, second: Vector) -> fmpq:
    multiple, rest = divmod(curve.product(first, second), curve.ring["t"])
    if rest or not multiple.is_constant():
        raise UnsupportedError(
            "a massless integral without a closed form needs invariants that are multiples of one "
            "variable"
        )
    return constant_of(multiple)


def _signs_of_cuts(curve: Curve, indices: Indices) -> list[int]:
    momenta = [curve.momenta[n] for n in sector_of(indices)]
    found = circuits([p[: curve.loops] for p in momenta])
    flows = (linear.combination(weights, [momenta[n] for n in lines]) for lines, weights in found)
    slopes = [_over_variable(curve, flow, flow) for flow in flows]
    return [sign for sign in (1, -1) if any(slope * sign > 0 for slope in slopes)]
