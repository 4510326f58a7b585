"""Families of vacuum integrals, or bubbles, with any number of loops."""

from smallq.algebra.formula import Formula
from smallq.families.family import Family
from smallq.rewrite.momenta import TETRAHEDRON, Permutation, matchings, symmetries_of

VacuumFamily = Family[Formula]
"""It has no legs. At two loops its momenta are (1, 0), (0, 1) and (1, -1)."""


def symmetries(family: VacuumFamily) -> list[Permutation]:
    return symmetries_of(family.momenta, family.masses)


def standardised(family: VacuumFamily) -> tuple[VacuumFamily, Permutation]:
    """The family that stands for all its relabellings, and our line in each of its places."""
    is_tetrahedron = family.loops == 3 and matchings(TETRAHEDRON, family.momenta)
    momenta = TETRAHEDRON if is_tetrahedron else family.momenta
    names = [repr(x) if x.as_number() is None else str(x.as_number()) for x in family.masses]
    order = min(matchings(momenta, family.momenta), key=lambda x: [names[n] for n in x])
    return Family.of(momenta, (family.masses[n] for n in order)), order
