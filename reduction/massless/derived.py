"""Massless integrals that no shipped rule takes, by identities that are derived for just them."""

from collections.abc import Iterator

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.ring import held_in
from smallq.families.curve import Curve
from smallq.families.family import Combination
from smallq.reduction.elimination.derive import derivation_budget
from smallq.reduction.elimination.reduce import reduce, weights_of_masters
from smallq.reduction.massless.space import MasslessIntegrand, SoftProducts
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
