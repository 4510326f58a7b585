"""Massless integrals without a closed form, as named masters times powers of their one variable."""

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import constant_of
from smallq.families import linear
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import circuits
from smallq.families.family import USUAL_DIMENSION, Indices, sector_of
from smallq.families.master import mass_dimension
from smallq.families.naming import in_standard_momenta
from smallq.families.symmetries import Symmetries
from smallq.reduction.elimination.derive import derivation_budget
from smallq.reduction.massless.derived import in_family
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
from smallq.reduction.masters.by_lines import MASSLESS, MASSLESS_PART, atom_of
from smallq.reduction.masters.factors import power_atom
from smallq.reduction.masters.master import NamedMaster


def named_masters(
    integrand: MasslessIntegrand, space: SoftProducts
) -> Iterator[tuple[NamedMaster, RationalFunction]]:
    """With x for the variable, a part with (-x)^w has the cuts whose invariants grow with x."""
    family, weights, (name,) = in_family(integrand, space)
    curve = as_curve(family.without_idle_legs(), {name: curve_ring(is_complex=True)["t"]})
    symmetries = Symmetries(curve, derivation_budget("while naming a massless integral"))
    for indices, weight in weights.items():
        if curve.is_scaleless(sector_of(indices)):
            continue
        standard, jacobian = in_standard_momenta(curve, indices, symmetries)
        signs = _signs_of_cuts(curve, indices)
        scale = space.ring.convert(weight) * jacobian**USUAL_DIMENSION
        for sign in signs:
            kind, invariant = MASSLESS_PART if signs[1:] else MASSLESS, space.scalars[name] * sign
            gram = tuple(
                tuple(curve.ring.constant(-sign * _over_variable(curve, x)) for x in row)
                for row in standard.family.gram
            )
            atom = atom_of(kind, replace(standard, family=replace(standard.family, gram=gram)))
            master = NamedMaster((atom, power_atom(Formula.expanded(invariant), curve.loops)))
            degree = mass_dimension(curve.loops, sum(indices)).at(USUAL_DIMENSION)
            power = RationalFunction(space.ring.convert(-invariant)) ** int(degree)
            yield master.with_jacobian(jacobian), power * scale / integrand.numerator.denominator


def _over_variable(curve: Curve, invariant: fmpq_mpoly) -> fmpq:
    multiple, rest = divmod(invariant, curve.ring["t"])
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
    slopes = [_over_variable(curve, curve.product(flow, flow)) for flow in flows]
    return [sign for sign in (1, -1) if any(slope * sign > 0 for slope in slopes)]
