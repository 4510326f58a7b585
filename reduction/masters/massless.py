"""The factors that a soft region adds to a master.

    Power(x, k) = (-x - i0)^(-k eps), for an invariant x and k soft loops, or minus a light mass.
    Gammas(m1, p1, m2, p2, ...) = the product of (exp(gamma m eps) Gamma(1 + m eps))^p.
    Crossed = eps^4 times the massless crossed vertex with two light-like legs, at x = -1.

The series of a Power leaves out that of (-x/|c|)^(-k eps), where c is the first coefficient in x.
Those logarithms are counted beside the powers of the variables.
"""

from collections.abc import Mapping, Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula, Term
from smallq.algebra.ring import Number, Ring
from smallq.families.family import USUAL_DIMENSION, Family
from smallq.families.master import Master
from smallq.reduction.masters.kind import PI, EpsSeries, MasterKind, eps_term, zeta_atom
from smallq.reduction.masters.unknown import Massless

_EPS = Formula.of("eps")


def _whole(argument: Formula) -> int:
    return int(argument.as_number() or 0)


def _scaled(formula: Formula, factor: fmpq | int) -> Formula:
    return Formula(tuple(Term(c * factor, factors) for c, factors in formula.terms))


def negative(invariant: Formula) -> Formula:
    return _scaled(invariant, -1)


class InvariantLog(Atom):
    """log(-x - i0) for an invariant x. The logarithm of a mass is a plain Atom."""


class Power(MasterKind):
    name, arity, pole = "Power", 2, 0

    def is_closed_in(self, dimension: Number) -> bool:
        return True

    @staticmethod
    def of(invariant: Formula, loops: int) -> Atom:
        return Atom(Power.name, (invariant, Formula.number(loops)))

    @staticmethod
    def logarithm(arguments: Sequence[Formula]) -> tuple[Formula, int]:
        """x/|c| and k."""
        invariant, loops = arguments
        return _scaled(invariant, 1 / abs(invariant.terms[0].coefficient)), _whole(loops)

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        return [Atom("log", (Formula.number(abs(arguments[0].terms[0].coefficient)),))]

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        size = Formula.number(abs(arguments[0].terms[0].coefficient))
        return series.exp(-_whole(arguments[1]) * series.eps * series.log(size))

    def written(self, arguments: Sequence[Formula]) -> Formula:
        invariant, loops = arguments
        return Formula.of(Atom("power", (negative(invariant), _scaled(_EPS, -_whole(loops)))))


class Gammas(MasterKind):
    name, arity, pole = "Gammas", 0, 0

    def is_closed_in(self, dimension: Number) -> bool:
        return True

    @staticmethod
    def of(powers: Mapping[int, int]) -> Atom:
        """From the p of each m."""
        pairs = (pair for pair in sorted(powers.items()) if all(pair))
        return Atom(Gammas.name, tuple(Formula.number(n) for pair in pairs for n in pair))

    @staticmethod
    def pairs(arguments: Sequence[Formula]) -> list[tuple[int, int]]:
        return [*zip(map(_whole, arguments[::2]), map(_whole, arguments[1::2]), strict=True)]

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        return series.gammas([(1, m, p) for m, p in self.pairs(arguments)])

    def written(self, arguments: Sequence[Formula]) -> Formula:
        pairs, one = self.pairs(arguments), Formula.number(1)
        exponent = _scaled(Formula.of(Atom("EulerGamma")) * _EPS, sum(m * p for m, p in pairs))
        gammas = ((Atom("gamma", (Formula.sum([one, _scaled(_EPS, m)]),)), p) for m, p in pairs)
        return Formula((Term(fmpq(1), ((Atom("exp", (exponent,)), 1), *gammas)),))


class Crossed(MasterKind):
    """Its closed form has hypergeometric series (Gehrmann, Huber and Maitre, hep-ph/0507061).

    These coefficients were fitted to that at 40 digits. Later ones are named.
    """

    name, arity, pole = "Crossed", 0, 0
    loops = 2
    _DEPTH = 8

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        return [*map(zeta_atom, (3, 5, 7)), *self._later(depth).values()]

    def _later(self, depth: int) -> dict[int, Atom]:
        momenta = ["1000", "1010", "0100", "0101", "1100", "1111"]
        half = Ring([]).constant(fmpq(-1, 2))
        gram = [[half * 0, half], [half, half * 0]]
        family = Family.of([tuple(map(fmpq, p)) for p in momenta], [Formula()] * 6, gram)
        vertex = Massless.of(Master(family, (1,) * 6))
        return {n: eps_term(n - 4, USUAL_DIMENSION, vertex) for n in range(self._DEPTH, depth)}

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        pi2, (z3, z5, z7) = series.ring[PI] ** 2, map(series.zeta, (3, 5, 7))
        known = {
            0: series.ring.one,
            2: -pi2,
            3: -83 * z3 / 3,
            4: -59 * pi2**2 / 120,
            5: 79 * pi2 * z3 / 6 - 587 * z5 / 5,
            6: 59 * pi2**3 / 1512 + 2567 * z3**2 / 9,
            7: 3481 * pi2**2 * z3 / 360 + 599 * pi2 * z5 / 10 + 40 * z7 / 7,
        }
        known |= {n: series.ring[atom] for n, atom in self._later(series.depth).items()}
        return series.cut(series.ring.sum(series.eps**n * x for n, x in known.items()))
