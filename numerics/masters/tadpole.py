"""The one-loop bubble: Tadpole(x) = x^(1-eps) exp(gamma eps) Gamma(1+eps) / (eps (1-eps))."""

from collections.abc import Sequence

from flint import fmpq_mpoly

from smallq.numerics.masters.kind import EpsSeries, MasterKind
from smallq.rewrite.algebra.formula import Formula


class Tadpole(MasterKind):
    name, arity, loops, pole = "Tadpole", 1, 1, 1

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        (x,) = arguments
        exponent = series.log_gamma(1) - series.eps * series.log(x)
        return series.value(x) * series.exp(exponent) * series.over_one_minus(1)
