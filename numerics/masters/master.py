"""A master as a product of factors of known kinds, and its exact expansion in eps.

>>> one = Formula.number(1)
>>> master = Master.of([integral_with(1, [one])] * 2)
>>> master.pole, master_series(master, 2)
(2, (1, 2))
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flint import fmpq, fmpq_mpoly

from smallq.numerics.masters.jacobian import Jacobian, jacobian
from smallq.numerics.masters.kind import EpsSeries, MasterKind
from smallq.numerics.masters.sunset import Sunset
from smallq.numerics.masters.tadpole import Tadpole
from smallq.rewrite.algebra.formula import Atom, Formula, Term

KINDS: dict[str, MasterKind] = {kind.name: kind for kind in (Tadpole(), Sunset(), Jacobian())}


def arguments_of(atom: Atom) -> list[Formula]:
    return [argument for argument in atom.arguments if isinstance(argument, Formula)]


def _by_size(mass: Formula) -> tuple[bool, fmpq | int, str]:
    return mass.as_number() is None, mass.as_number() or 0, repr(mass)


@dataclass(frozen=True)
class Master:
    """Each factor is an atom with the name of its kind."""

    factors: tuple[Atom, ...]

    @staticmethod
    def of(integrals: Iterable[Atom]) -> "Master":
        """A product of integrals, in a standard order."""
        return Master(tuple(sorted(integrals, key=lambda x: [*map(_by_size, arguments_of(x))])))

    def with_jacobian(self, value: fmpq) -> "Master":
        return self if value == 1 else Master((*self.factors, jacobian(value)))

    @property
    def pole(self) -> int:
        return sum(KINDS[atom.name].pole for atom in self.factors)

    @property
    def masses(self) -> list[Formula]:
        """The squared mass of each line."""
        return [x for atom in self.factors if KINDS[atom.name].loops for x in arguments_of(atom)]

    @property
    def formula(self) -> Formula:
        powers = ((atom, self.factors.count(atom)) for atom in dict.fromkeys(self.factors))
        return Formula((Term(fmpq(1), tuple(powers)),))


def integral_with(loops: int, masses: Sequence[Formula]) -> Atom | None:
    """The master that a bubble is, if it does not factorise and has the index 1 on each line."""
    for kind in KINDS.values():
        if (kind.loops, kind.arity) == (loops, len(masses)) and kind.is_master(masses):
            return Atom(kind.name, tuple(sorted(masses, key=_by_size)))
    return None


@lru_cache(maxsize=1024)
def master_series(master: Master, depth: int) -> tuple[fmpq_mpoly, ...]:
    """The first `depth` coefficients of eps^pole times the master.

    They are polynomials in the symbols of the masses and in named constants.
    """
    factors = [(KINDS[atom.name], arguments_of(atom)) for atom in master.factors]
    series = EpsSeries(
        [argument for _, arguments in factors for argument in arguments],
        [atom for kind, arguments in factors for atom in kind.constants(arguments, depth)],
        depth,
    )
    total = series.ring.one
    for kind, arguments in factors:
        total = series.cut(total * kind.expanded(series, arguments))
    parts = series.ring.split(total, ["eps"])
    return tuple(parts.get((order,), series.ring.zero) for order in range(depth))
