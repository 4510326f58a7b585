"""What smallq must know of a kind of master, and the power series that a kind is written with."""

from collections.abc import Iterable, Sequence
from math import factorial, prod

from flint import arb, fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number, Ring
from smallq.families.family import USUAL_DIMENSION
from smallq.families.master import Master
from smallq.rewrite.factors import Momenta

PI, EPS_TERM = Atom("pi"), "EpsTerm"


def arguments_of(atom: Atom) -> list[Formula]:
    return [argument for argument in atom.arguments if isinstance(argument, Formula)]


def by_size(mass: Formula) -> tuple[bool, fmpq | int, str]:
    """Puts numbers first."""
    return mass.as_number() is None, mass.as_number() or 0, repr(mass)


def symbols_in(formulas: Iterable[Formula]) -> list[str]:
    return sorted({x for formula in formulas for x in formula.leaves() if isinstance(x, str)})


def eps_term(power: int, dimension: Number, master: Atom) -> Atom:
    """The coefficient of eps^power in a master, in d = dimension - 2 eps."""
    return Atom(EPS_TERM, (Formula.number(power), Formula.number(dimension), Formula.of(master)))


def zeta_atom(weight: int) -> Atom:
    return Atom("zeta", (Formula.number(weight),))


class EpsSeries:
    """Power series in eps, cut off at `depth`. At eps = 0, d is the `dimension`.

    Their coefficients are polynomials in `constants`, in pi and the zeta values, and in the
    symbols and the logarithms of `arguments`.
    """

    def __init__(
        self,
        arguments: Sequence[Formula],
        constants: Iterable[Atom],
        depth: int,
        dimension: Number = USUAL_DIMENSION,
    ) -> None:
        self.depth, self.dimension = depth, fmpq(dimension)
        self.ring = Ring(
            [
                *symbols_in(arguments),
                *constants,
                *map(zeta_atom, range(3, depth, 2)),
                PI,
                *(Atom("log", (argument,)) for argument in arguments),
                "eps",
            ]
        )
        self.eps = self.ring["eps"]

    def cut(self, series: fmpq_mpoly) -> fmpq_mpoly:
        return series % self.eps**self.depth

    def value(self, formula: Formula) -> fmpq_mpoly:
        return formula.in_ring(self.ring)

    def log(self, formula: Formula) -> fmpq_mpoly:
        return self.ring.zero if formula.as_number() == 1 else self.ring[Atom("log", (formula,))]

    def exp(self, series: fmpq_mpoly) -> fmpq_mpoly:
        total = self.ring.one
        for n in range(self.depth - 1, 0, -1):
            total = self.cut(1 + total * series / n)
        return total

    def over_one_minus(self, multiple: int | fmpq) -> fmpq_mpoly:
        """1/(1 - multiple eps)"""
        return self.ring.sum((multiple * self.eps) ** n for n in range(self.depth))

    def log_gamma(self, multiple: Number) -> fmpq_mpoly:
        """log Gamma(1 + t) + gamma t at t = multiple eps"""
        terms = (self.zeta(n) * (-multiple * self.eps) ** n / n for n in range(2, self.depth))
        return self.ring.sum(terms)

    def gammas(self, factors: Sequence[tuple[int, Number, int]]) -> fmpq_mpoly:
        """The product of (exp(gamma m eps) Gamma(n + m eps))^p over all (n, m, p).

        Each pole of a Gamma function counts as 1/m.
        """
        total = self.exp(self.ring.sum(self.log_gamma(m) * p for _, m, p in factors))
        for n, m, p in factors:
            # Gamma(1 + t) = Gamma(n + t) times the product of j + t from n to 0.
            steps = [(j, -p) for j in range(n, 1)] + [(j, p) for j in range(1, n)]
            parts = (self._linear(j, m, power) for j, power in steps)
            total = self.cut(prod(parts, start=total))
        return total

    def _linear(self, constant: int, slope: Number, power: int) -> fmpq_mpoly:
        """(constant + slope eps)^power, without any power of eps."""
        if not constant:
            return self.ring.one * fmpq(slope) ** power
        if power > 0:
            return (constant + slope * self.eps) ** power
        return self.cut((self.over_one_minus(-fmpq(slope) / constant) / constant) ** -power)

    def zeta(self, weight: int) -> fmpq_mpoly:
        if weight % 2:
            return self.ring[zeta_atom(weight)]
        return abs(fmpq.bernoulli(weight)) * (2 * self.ring[PI]) ** weight / (2 * factorial(weight))


class MasterKind:
    """A function of `arity` arguments, which results and saved series call by its `name`.

    An arity of zero stands for any number of them.

    Attributes:
        pole: The order of its pole in eps, at most.
        loops: How many it has, at most.
    """

    name: str
    arity: int
    pole: int
    loops = 5

    def arguments(self, momenta: Momenta, masses: Sequence[Formula]) -> Sequence[Formula] | None:
        """Its arguments, if it is the bubble with these lines, each with the index 1.

        The bubble does not factorise, and its loop momenta are among its lines.
        """
        return None

    def covers(self, loops: int, masses: int) -> bool:
        """Whether such bubbles have no masters but those of this kind, its kin and lower ones."""
        return False

    def integral(self, arguments: Sequence[Formula]) -> Master[Formula] | None:
        """Its lines, unless it is just a factor."""
        return None

    def is_closed_in(self, dimension: Number) -> bool:
        """Whether `expanded` serves there. If not, each of its coefficients is an `EpsTerm`."""
        return dimension == USUAL_DIMENSION

    def pole_in(self, arguments: Sequence[Formula], dimension: Number) -> int:
        """A part of a bubble with L loops can have a pole where L d/2 is whole."""
        if self.is_closed_in(dimension) or not (master := self.integral(arguments)):
            return self.pole
        return sum((fmpq(n, 2) * dimension).q == 1 for n in range(1, master.family.loops + 1))

    def known_term(self, arguments: Sequence[Formula], power: int, dimension: Number) -> int | None:
        """The coefficient of eps^power, if that is plain although the master has no closed form."""
        return None

    def value_of(self, constant: Atom) -> arb | None:
        """A constant that only this kind has, at FLINT's working precision."""
        return None

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        """Those in its series that an EpsSeries does not have by itself."""
        return []

    def written(self, arguments: Sequence[Formula]) -> Formula:
        """How a result that is exact in d shows it."""
        return Formula.of(Atom(self.name, tuple(arguments)))

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        """eps^pole times the master, where it has a closed form."""
        raise NotImplementedError
