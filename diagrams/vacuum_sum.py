"""Steps 1 to 3 for any number of loops: each Taylor coefficient as a sum of vacuum integrals."""

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from flint import fmpq

from smallq.diagrams.expansion import IntegralExpansion, routed_integrals
from smallq.diagrams.methods.chains import index_of
from smallq.diagrams.model import Diagram, Vector
from smallq.diagrams.quotient import Quotient, Terms
from smallq.diagrams.settings import Settings
from smallq.diagrams.topology.cuts import components
from smallq.diagrams.topology.linear import rank
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import Key


class VacuumFamily(NamedTuple):
    """Lines momentum^2 - mass. Its integrals come with the factor jacobian^(-2 eps)."""

    momenta: tuple[Vector, ...]
    masses: tuple[Formula, ...]
    jacobian: fmpq


VacuumTerms = dict[tuple[Key, VacuumFamily, Key], RationalFunction]
"""The coefficient of each monomial in the variables, family and list of indices."""


def vacuum_sums(diagram: Diagram, method: str, settings: Settings) -> Iterator[VacuumTerms]:
    """The terms of order 0, 1, 2, ..., exact in d and without scaleless integrals."""
    if method not in ("auto", "recurrence", "differentiation"):
        raise InputError("a sum of bubbles comes from the methods recurrence and differentiation")
    method = method.replace("auto", "recurrence")
    parts = [
        IntegralExpansion(r, diagram, method, None, settings) for r in routed_integrals(diagram)
    ]

    @cache
    def level(part: IntegralExpansion, number: int) -> VacuumTerms:
        return dict(_terms(diagram, part, number))

    def numerator(order: int) -> Terms:
        total: Terms = {}
        for found in (level(part, n) for part in parts for n in part.levels(order)):
            for (monomial, *bubble), value in found.items():
                if sum(monomial) == order:
                    key = monomial, tuple(bubble)
                    total[key] = (total[key] + value).reduced() if key in total else value
        return {key: value for key, value in total.items() if value}

    quotient = Quotient(diagram, numerator)
    return ({(m, *bubble): x for (m, bubble), x in quotient(n).items()} for n in count())


def _terms(
    diagram: Diagram, part: IntegralExpansion, level: int
) -> Iterator[tuple[tuple[Key, VacuumFamily, Key], RationalFunction]]:
    routed, domain = part.routed, part.domain
    momenta = tuple(chain.momentum for chain in routed.chains)
    lines = [index_of(c) for c in range(len(momenta))]
    for masses, polynomial, offsets in part.bubbles(level):
        family = VacuumFamily(momenta, tuple(map(Formula.expanded, masses)), routed.jacobian)
        massive = tuple(map(bool, masses))
        for key, value in domain.split(polynomial, [*lines, *diagram.variables]).items():
            indices = tuple(e - offset for e, offset in zip(key, offsets, strict=False))
            if not _is_scaleless(momenta, massive, tuple(index > 0 for index in indices)):
                weight = value.into(diagram.scalars) / routed.denominator
                yield (key[len(lines) :], family, indices), weight.reduced()


@cache
def _is_scaleless(
    momenta: tuple[Vector, ...], massive: tuple[bool, ...], present: tuple[bool, ...]
) -> bool:
    kept = [n for n, held in enumerate(present) if held]
    lines = [momenta[n] for n in kept]
    if rank(lines) < len(momenta[0]):
        return True
    return any(not any(massive[kept[n]] for n in group) for group in components(lines))
