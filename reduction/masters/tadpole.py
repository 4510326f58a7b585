"""The one-loop bubble: Tadpole(x) = -x^(d/2 - 1) exp(gamma eps) Gamma(1 - d/2).

In an odd dimension it holds Gamma(1/2 + eps) = sqrt(pi) 4^-eps Gamma(1 + 2 eps)/Gamma(1 + eps).
"""

from collections.abc import Sequence
from math import prod

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number
from smallq.families.family import Family
from smallq.families.master import Master
from smallq.reduction.masters.kind import PI, EpsSeries, MasterKind
from smallq.rewrite.factors import Momenta

_TWO = Formula.number(2)


class Tadpole(MasterKind):
    name, arity, pole = "Tadpole", 1, 1
    loops = 1

    def arguments(self, momenta: Momenta, masses: Sequence[Formula]) -> Sequence[Formula] | None:
        return masses if len(masses) == 1 else None

    def covers(self, loops: int, masses: int) -> bool:
        return loops == self.loops

    def integral(self, arguments: Sequence[Formula]) -> Master[Formula]:
        return Master(Family.of(((fmpq(1),),), tuple(arguments)), (1,))

    def is_closed_in(self, dimension: Number) -> bool:
        return bool(fmpq(dimension).q == 1 and dimension >= 2)

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        return [_root(arguments[0]), Atom("log", (_TWO,))] if int(dimension) % 2 else []

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        (x,), (half, is_odd) = arguments, divmod(int(series.dimension), 2)
        scale = -(series.value(x) ** (half - 1)) * series.exp(-series.eps * series.log(x))
        if not is_odd:
            return scale * series.gammas([(1 - half, 1, 1)])
        at_half = series.gammas([(1, 2, 1), (1, 1, -1)]) * series.ring[_root(x)] * series.eps
        at_half *= series.exp(-2 * series.eps * series.log(_TWO))
        steps = (fmpq(1, 2) - n for n in range(1, half + 1))
        return prod((series.over_one_minus(-1 / n) / n for n in steps), start=scale * at_half)


def _root(mass: Formula) -> Atom:
    return Atom("sqrt", (Formula.of(PI) * mass,))
