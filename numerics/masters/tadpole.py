"""The one-loop bubble: Tadpole(x) = x^(1-eps) exp(gamma eps) Gamma(1+eps) / (eps (1-eps))."""

from collections.abc import Sequence

from flint import fmpq_mpoly

from smallq.numerics.masters.kind import EpsSeries, MasterKind
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.factors import Momenta


class Tadpole(MasterKind):
    name, arity, pole = "Tadpole", 1, 1
    loops = 1

    def arguments(self, momenta: Momenta, masses: Sequence[Formula]) -> Sequence[Formula] | None:
        return masses if len(masses) == 1 else None

    def covers(self, loops: int, masses: int) -> bool:
        return loops == self.loops

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        (x,) = arguments
        exponent = series.log_gamma(1) - series.eps * series.log(x)
        return series.value(x) * series.exp(exponent) * series.over_one_minus(1)
