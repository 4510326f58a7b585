"""Jacobian(c) = c^(d - 4): what a rescaling of the loop momenta leaves, beside c^4."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number, constant_of
from smallq.families.family import USUAL_DIMENSION
from smallq.reduction.masters.kind import EpsSeries, MasterKind


class Jacobian(MasterKind):
    name, arity, pole = "Jacobian", 1, 0
    loops = 0

    def is_closed_in(self, dimension: Number) -> bool:
        return True

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        return [] if fmpq(dimension).q == 1 else [_at_zero(arguments[0], dimension)]

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        (c,), shift = arguments, series.dimension - USUAL_DIMENSION
        rest = series.exp(-2 * series.eps * series.log(c))
        if shift.q == 1:
            return rest * constant_of(series.value(c)) ** int(shift)
        return rest * series.ring[_at_zero(c, series.dimension)]


def _at_zero(base: Formula, dimension: Number) -> Atom:
    return Atom("power", (base, Formula.number(dimension - USUAL_DIMENSION)))


def jacobian(value: fmpq) -> Atom:
    return Atom(Jacobian.name, (Formula.number(value),))
