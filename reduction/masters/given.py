"""Masters whose values a user has given.

Such a master stays as it is in a series, and becomes a `GivenFactor` only where the series is
expanded in eps. An exact coefficient then enters the formulas. A decimal one keeps its name
`EpsTerm`, and is its number as long as it has the digits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

from flint import arb, fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number
from smallq.reduction.masters.formulas import laurent_terms
from smallq.reduction.masters.kind import EpsSeries, arguments_of, eps_term
from smallq.reduction.masters.unknown import Unknown, at_unit_mass

_ONE = Formula.number(1)
MASTERS = "masters"
"""They count as one rule set with this name."""


@dataclass(frozen=True, kw_only=True)
class DecimalTerm(Atom):
    """An `EpsTerm` that is within `error` of a number."""

    number: fmpq
    error: fmpq

    __hash__ = Atom.__hash__

    def __reduce__(self) -> tuple[object, ...]:
        return partial(DecimalTerm, number=self.number, error=self.error), (
            self.name,
            self.arguments,
        )

    @property
    def ball(self) -> arb:
        return arb(self.number) + arb(0, arb(self.error).upper())


class GivenMaster(NamedTuple):
    """The `Bubble` is the formula in eps plus the decimal terms, up to eps^highest if that is set.

    Each of the `decimals` is a power of eps, a number and its error.
    """

    name: str
    statement: str
    master: Atom
    dimension: int
    formula: Formula
    decimals: tuple[tuple[int, fmpq, fmpq], ...]
    highest: int | None

    @property
    def title(self) -> str:
        return f"{MASTERS}/{self.name}"

    @property
    def pole(self) -> int:
        return Unknown().pole_in(arguments_of(self.master), self.dimension)

    def terms(self, highest: int) -> dict[int, Formula]:
        """Those that are not zero. Past its own they are names. Raises NoSeriesError."""
        return _terms(self, highest)

    def serves(self, atom: Atom, dimension: Number) -> bool:
        unit, scale = at_unit_mass(atom)
        is_scaled = unit == self.master and scale and scale.power_in(dimension).q == 1
        return dimension == self.dimension and (atom == self.master or bool(is_scaled))


@lru_cache(maxsize=256)
def _terms(given: GivenMaster, highest: int) -> dict[int, Formula]:
    last = highest if given.highest is None else min(highest, given.highest)
    found = laurent_terms(given.formula, last)
    for power, number, error in given.decimals:
        name = eps_term(power, given.dimension, given.master)
        if power <= last:
            term = DecimalTerm(name.name, name.arguments, number=number, error=error)
            found[power] = Formula.of(term)
    later = range(max(last + 1, -given.pole), highest + 1)
    return found | {n: Formula.of(eps_term(n, given.dimension, given.master)) for n in later}


@dataclass(frozen=True, kw_only=True)
class GivenFactor(Atom):
    """The master at the squared mass that is its argument, without the whole power of that."""

    given: GivenMaster

    __hash__ = Atom.__hash__

    def constants(self, depth: int) -> Iterator[Atom]:
        terms = self.given.terms(depth - self.given.pole - 1).values()
        return (x for formula in terms for x in formula.leaves() if isinstance(x, Atom))

    def expanded(self, series: EpsSeries) -> fmpq_mpoly:
        """eps^pole times it. A mass x brings x^(-loops eps)."""
        given, (mass,) = self.given, arguments_of(self)
        terms = given.terms(series.depth - given.pole - 1).items()
        total = series.ring.sum(series.value(x) * series.eps ** (n + given.pole) for n, x in terms)
        loops = Unknown().integral(arguments_of(given.master)).family.loops
        return series.cut(total * series.exp(-loops * series.eps * series.log(mass)))


def given_factor(
    atom: Atom, given: Sequence[GivenMaster], dimension: Number
) -> tuple[Atom, Formula, int]:
    """What stands for a factor of a master, and the squared mass with its power beside that."""
    if not (own := next((x for x in given if x.serves(atom, dimension)), None)):
        return atom, _ONE, 0
    scale = None if atom == own.master else at_unit_mass(atom)[1]
    mass, power = (scale.mass, int(scale.power_in(dimension))) if scale else (_ONE, 0)
    return GivenFactor("Given", (mass,), given=own), mass, power
