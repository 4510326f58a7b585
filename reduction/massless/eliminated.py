"""Massless integrals that no shipped rule takes go to masters by elimination.

A master without a closed form is named by its lines, times a power of its one variable.
"""

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import constant_of, held_in
from smallq.families import linear
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import circuits
from smallq.families.family import USUAL_DIMENSION, Combination, Indices, sector_of
from smallq.families.master import mass_dimension
from smallq.families.symmetries import Symmetries, in_standard_momenta
from smallq.reduction.elimination.equations import derivation_budget
from smallq.reduction.elimination.reduce import reduce, weights_of_masters
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
from smallq.reduction.masters.by_lines import MASSLESS, MASSLESS_PART, atom_of
from smallq.reduction.masters.factors import power_atom
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.numerators import as_integrals


def in_family(
    integrand: MasslessIntegrand, space: SoftProducts
) -> tuple[Curve, Combination, set[str]]:
    """Return its family, it as integrals of that, and the one name in the invariants.

    The denominator of its numerator is left out.
    """
    lines, numerator = integrand.lines, integrand.numerator.numerator
    family = space.family([*lines]).completed([numerator])
    names = {name for x in family.without_idle_legs().scales for name in held_in(x, str)}
    if len(names) > 1:
        raise UnsupportedError(
            "a massless cut gives a region whose massless integral is no series in powers and "
            f"logarithms of {', '.join(sorted(names))}; make them multiples of one"
        )
    return family, as_integrals(family, [*lines.values()], numerator), names


def in_masters(integrand: MasslessIntegrand, space: SoftProducts) -> Iterator[MasslessIntegrand]:
    family, total, _ = in_family(integrand, space)
    budget = derivation_budget("while reducing a massless integral")
    for master, weight in weights_of_masters(reduce(family.without_idle_legs(), [total], budget)):
        scalar = (weight.into(space.ring) / integrand.numerator.denominator).reduced()
        yield space.integrand(dict(zip(family.momenta, master, strict=True)), scalar)


def named_masters(
    integrand: MasslessIntegrand, space: SoftProducts
) -> Iterator[tuple[NamedMaster, RationalFunction]]:
    """Return the masters by their names.

    With x for the variable, a part with (-x)^w has the cuts whose invariants grow with x.
    """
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
