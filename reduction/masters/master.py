"""The name of a master, as a product of factors of known kinds, and its exact expansion in eps.

>>> momenta = ((fmpq(1), fmpq(0)), (fmpq(0), fmpq(1)))
>>> tadpoles = name_of(Master(Family.of(momenta, (Formula.number(1),) * 2), (1, 1)))
>>> tadpoles.pole, master_series(tadpoles, 2)
(2, (1, 2))
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import chain
from math import prod

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.master import Master
from smallq.reduction.masters.given import GivenFactor, GivenMaster, given_factor
from smallq.reduction.masters.jacobian import Jacobian, jacobian
from smallq.reduction.masters.kind import EpsSeries, MasterKind, arguments_of, by_size, eps_term
from smallq.reduction.masters.massless import Crossed, Gammas, Power
from smallq.reduction.masters.sunset import Sunset
from smallq.reduction.masters.tadpole import Tadpole
from smallq.reduction.masters.three_loops.kinds import THREE_LOOPS
from smallq.reduction.masters.unknown import Massless, MasslessPart, Soft, Unknown, unknown_master

KINDS: dict[str, MasterKind] = {
    kind.name: kind
    for kind in (
        Tadpole(),
        Sunset(),
        *THREE_LOOPS,
        Jacobian(),
        Unknown(),
        Massless(),
        MasslessPart(),
        Soft(),
        Power(),
        Gammas(),
        Crossed(),
    )
}


@dataclass(frozen=True)
class NamedMaster:
    """A master as results and saved series hold it. Each factor is an atom named after its kind."""

    factors: tuple[Atom, ...]

    @staticmethod
    def of(integrals: Iterable[Atom]) -> "NamedMaster":
        """A product of integrals, in a standard order."""
        return NamedMaster(tuple(sorted(integrals, key=lambda x: [*map(by_size, arguments_of(x))])))

    def __mul__(self, other: "NamedMaster") -> "NamedMaster":
        return NamedMaster(self.factors + other.factors)

    def with_values(
        self, given: Sequence[GivenMaster], dimension: Number, ring: Ring
    ) -> tuple["NamedMaster", RationalFunction]:
        """The same with the values that a user has given, and a power of a mass beside it."""
        parts = [given_factor(atom, given, dimension) for atom in self.factors]
        powers = (RationalFunction(mass.in_ring(ring)) ** power for _, mass, power in parts)
        factor = prod(powers, start=RationalFunction(ring.one))
        return NamedMaster(tuple(atom for atom, _, _ in parts)), factor

    def with_jacobian(self, value: fmpq) -> "NamedMaster":
        return self if value == 1 else NamedMaster((*self.factors, jacobian(value)))

    @property
    def pole(self) -> int:
        return self.pole_in(USUAL_DIMENSION)

    def pole_in(self, dimension: Number) -> int:
        return sum(_pole(atom, dimension) for atom in self.factors)

    @property
    def masses(self) -> list[Formula]:
        """The squared mass of each line, up to two loops."""
        return [
            x for atom in self.factors if atom.name != Jacobian.name for x in arguments_of(atom)
        ]

    @property
    def formula(self) -> Formula:
        powers = (
            (base, power * count)
            for atom, count in Counter(self.factors).items()
            for base, power in KINDS[atom.name].written(arguments_of(atom)).terms[0].factors
        )
        return Formula((Term(fmpq(1), tuple(powers)),))

    @cached_property
    def soft_loops(self) -> Counter[Formula]:
        """The k of each (-x)^(-k eps) that its series leaves out, by x."""
        found = Counter[Formula]()
        for atom in self.factors:
            if atom.name == Power.name:
                found.update(dict([Power.logarithm(arguments_of(atom))]))
        return found


@lru_cache(maxsize=4096)
def _pole(atom: Atom, dimension: Number) -> int:
    if isinstance(atom, GivenFactor):
        return atom.given.pole
    return KINDS[atom.name].pole_in(arguments_of(atom), dimension)


def closed_form(master: Master[Formula]) -> NamedMaster | None:
    """That of a bubble, if each of its factors is of a known kind."""
    if not master.is_corner or not master.family.is_unimodular(master.sector):
        return None
    atoms = [_known(factor.family) for factor in master.factors()]
    return NamedMaster.of(filter(None, atoms)) if all(atoms) else None


def _known(family: Family[Formula]) -> Atom | None:
    for kind in KINDS.values():
        if (arguments := kind.arguments(family.momenta, family.masses)) is not None:
            return Atom(kind.name, tuple(arguments))
    return None


@lru_cache(maxsize=4096)
def name_of(master: Master[Formula]) -> NamedMaster:
    """Any bubble. Without a closed form it is named by its lines."""
    return closed_form(master) or NamedMaster((unknown_master(master),))


def has_closed_forms(loops: int, masses: int) -> bool:
    """Whether the kinds hold all masters of the bubbles with so many loops and different masses."""
    return any(kind.covers(loops, masses) for kind in KINDS.values())


@lru_cache(maxsize=1024)
def master_series(
    master: NamedMaster, depth: int, dimension: Number = USUAL_DIMENSION
) -> tuple[fmpq_mpoly, ...]:
    """The first `depth` coefficients of eps^pole times the master.

    They are polynomials in the symbols of the masses and in named constants.
    """
    closed, named = list[tuple[MasterKind, list[Formula]]](), list[list[Atom | int]]()
    given = [atom for atom in master.factors if isinstance(atom, GivenFactor)]
    for atom in (x for x in master.factors if x not in given):
        if KINDS[atom.name].is_closed_in(dimension):
            closed.append((KINDS[atom.name], arguments_of(atom)))
        else:
            powers = range(-_pole(atom, dimension), depth - _pole(atom, dimension))
            known = partial(KINDS[atom.name].known_term, arguments_of(atom))
            named.append([known(n, dimension) or eps_term(n, dimension, atom) for n in powers])
    constants = [kind.constants(arguments, depth, dimension) for kind, arguments in closed]
    constants += (list(atom.constants(depth)) for atom in given)
    series = EpsSeries(
        [*chain(*(arguments for _, arguments in closed), *map(arguments_of, given))],
        [*chain(*constants), *(x for x in chain(*named) if isinstance(x, Atom))],
        depth,
        dimension,
    )
    total = series.ring.one
    for kind, arguments in closed:
        total = series.cut(total * kind.expanded(series, arguments))
    for factor in given:
        total = series.cut(total * factor.expanded(series))
    for own in named:
        values = (series.ring[x] if isinstance(x, Atom) else x for x in own)
        terms = (x * series.eps**n for n, x in enumerate(values))
        total = series.cut(total * series.ring.sum(terms))
    parts = series.ring.split(total, ["eps"])
    return tuple(parts.get((order,), series.ring.zero) for order in range(depth))
