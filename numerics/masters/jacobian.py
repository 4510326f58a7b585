"""Jacobian(c) = c^(-2 eps): what a rescaling of the loop momenta leaves, beside c^4."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly

from smallq.numerics.masters.kind import EpsSeries, MasterKind
from smallq.rewrite.algebra.formula import Atom, Formula


class Jacobian(MasterKind):
    name, arity, pole = "Jacobian", 1, 0
    loops = 0

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        return series.exp(-2 * series.eps * series.log(arguments[0]))


def jacobian(value: fmpq) -> Atom:
    return Atom(Jacobian.name, (Formula.number(value),))
