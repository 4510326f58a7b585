"""Steps 1 to 3 for any number of loops: each Taylor coefficient as a sum of vacuum integrals."""

from collections.abc import Iterable, Iterator
from functools import cache
from operator import sub
from typing import NamedTuple

from flint import fmpq

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Key
from smallq.families.diagram import Diagram
from smallq.families.sums import families, merged
from smallq.families.symmetries import VacuumFamily
from smallq.reduction.bubbles.sums import Index
from smallq.reduction.masters.factors import jacobian
from smallq.reduction.settings import Settings
from smallq.reduction.weights import ExactWeight, Summand, WeightedSum
from smallq.rewrite.domains.polynomials import ExactDomain
from smallq.runtime.errors import InputError
from smallq.runtime.stages import Progress, counted
from smallq.series.quotient import Quotient
from smallq.series.routes.table import AUTO, ROUTES, chosen, route_named
from smallq.series.taylor import FamilyLevels, routed_integrals


class Bubble(NamedTuple):
    """This is a vacuum integral, times jacobian^(-2 eps)."""

    family: VacuumFamily
    jacobian: fmpq
    indices: Key

    def __hash__(self) -> int:
        return hash(self.indices)


class VacuumSeries:
    """This is a Taylor series in bubbles, exact in d and without scaleless ones.

    Attributes:
        terms: By their order, and then by their bubble.
        names: B1, B2, ... for the families.
    """

    def __init__(
        self, diagram: Diagram, order: int, terms: Iterable[Summand[Bubble, ExactWeight]]
    ) -> None:
        def place(term: Summand[Bubble, ExactWeight]) -> tuple[int, list[int], str, Key]:
            monomial, bubble, _ = term
            return (
                sum(monomial),
                [-n for n in monomial],
                shown(bubble.family) + repr((bubble.jacobian,)),
                bubble.indices,
            )

        self.diagram, self.order, shown = (
            diagram,
            order,
            cache(lambda x: repr((x.momenta, x.masses))),
        )
        self.terms = sorted(terms, key=place)
        held = dict.fromkeys(term.integral.family for term in self.terms)
        self.names = {family: f"B{number}" for number, family in enumerate(held, start=1)}

    def entries(self) -> Iterator[tuple[dict[str, int], str, Key, Formula]]:
        """Yield the powers of the variables, the family, the indices and the coefficient of each
        term.
        """
        for monomial, bubble, weight in counted("bubbles", self.terms):
            coefficient = Formula.collected(weight.function, [*self.diagram.symbols, "d"])
            if bubble.jacobian != 1:
                coefficient = coefficient * Formula.of(jacobian(bubble.jacobian))
            powers = dict(zip(self.diagram.variables, monomial, strict=True))
            yield powers, self.names[bubble.family], bubble.indices, coefficient

    def total(self) -> Formula:
        parts = []
        for powers, name, indices, coefficient in self.entries():
            bubble = Atom(name, tuple(map(Formula.number, indices)))
            monomial = [(variable, n) for variable, n in powers.items() if n]
            parts.append(coefficient * Formula((Term(fmpq(1), (*monomial, (bubble, 1))),)))
        return Formula.sum(parts)


def vacuum_series(
    diagram: Diagram, order: int, method: str, settings: Settings, progress: Progress
) -> VacuumSeries:
    plain = [name for name in ROUTES if route_named(name).gives_plain_bubbles]
    if method not in (AUTO, *plain):
        raise InputError(f"a sum of bubbles comes from the methods {' and '.join(plain)}")
    parts: list[FamilyLevels[RationalFunction]] = [
        FamilyLevels(members, diagram, chosen(method, family, plain), ExactDomain, settings)
        for family in families(routed_integrals(diagram))
        if (members := merged(family))
    ]

    @cache
    def level(number: int, part: int) -> list[Summand[Bubble, ExactWeight]]:
        return list(_summands(diagram, parts[part], number))

    def numerator(degree: int) -> WeightedSum[Bubble, ExactWeight]:
        levels = (level(m, n) for n, part in enumerate(parts) for m in part.levels(degree))
        return WeightedSum(x for found in levels for x in found if sum(x.monomial) == degree)

    quotient, terms = Quotient(diagram, numerator), list[Summand[Bubble, ExactWeight]]()
    for degree in counted("orders", range(order + 1)):
        terms += quotient(degree)
        if progress:
            progress(degree)
    return VacuumSeries(diagram, order, terms)


def _summands(
    diagram: Diagram, part: FamilyLevels[RationalFunction], level: int
) -> Iterator[Summand[Bubble, ExactWeight]]:
    routed, lines = part.routed, [*map(Index, range(len(part.routed.chains)))]
    for family, polynomial, offsets, _ in part.bubbles(level):
        is_scaleless = cache(family.is_scaleless)
        divisor = diagram.scalars.convert(polynomial.denominator) * routed.denominator
        parts = part.domain.ring.split(polynomial.numerator, [*lines, *diagram.variables])
        for key, value in parts.items():
            indices = tuple(map(sub, key, offsets))
            if not is_scaleless(tuple(n for n, index in enumerate(indices) if index > 0)):
                weight = ExactWeight(RationalFunction(diagram.scalars.convert(value), divisor))
                yield Summand(key[len(lines) :], Bubble(family, routed.jacobian, indices), weight)
