"""The two-loop bubble Sunset(x, y, z).

With A = exp(2 gamma eps) Gamma(1+eps)^2 / ((1-eps)(1-2eps)),

    Sunset = A [ sum of (x+y-z) (xy)^-eps / (2 eps^2) over the massive pairs + R ],

and Phi(k, x, y, z) is the coefficient of eps^k in R. See Davydychev, hep-ph/9910224. For equal
masses Phi(0, x, x, x) is -2 sqrt(3) Cl2(pi/3) x. With one mass there are only Gamma functions.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from flint import arb, fmpq, fmpq_mpoly

from smallq.numerics.masters.kind import PI, EpsSeries, MasterKind, symbols_in
from smallq.numerics.masters.phi import phi
from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.algebra.ring import Ring

_SQRT3 = Atom("sqrt", (Formula.number(3),))
_CLAUSEN = Atom("Cl2", (Formula.number(fmpq(1, 3)) * Formula.of(PI),))


class Sunset(MasterKind):
    name, arity, loops, pole = "Sunset", 3, 2, 2
    functions: ClassVar[Mapping[str, Callable[[Sequence[fmpq]], arb]]] = {
        "Phi": lambda numbers: phi(int(numbers[0]), *numbers[1:])
    }

    def is_master(self, masses: Sequence[Formula]) -> bool:
        """Where one mass is the sum of the others, the bubble is a sum of tadpoles."""
        ring = Ring(symbols_in(masses))
        x, y, z = (mass.in_ring(ring) for mass in masses)
        return (x + y - z) ** 2 != 4 * x * y

    def constants(self, arguments: Sequence[Formula], depth: int) -> list[Atom]:
        return [*(_phi(order, arguments) for order in range(depth)), _SQRT3, _CLAUSEN]

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        eps, value, log = series.eps, series.value, series.log
        massive = [mass for mass in arguments if mass]
        rational = series.cut(series.over_one_minus(1) * series.over_one_minus(2))
        if len(massive) == 1:
            gammas = series.log_gamma(-1) + series.log_gamma(1) + series.log_gamma(2)
            scale = series.exp(gammas - 2 * eps * log(massive[0]))
            return value(massive[0]) * scale * rational / 2
        bracket = series.ring.sum(
            _remainder(series, order, arguments) * eps ** (order + 2)
            for order in range(series.depth - 2)
        )
        for n, z in enumerate(arguments):
            x, y = arguments[n - 1], arguments[n - 2]
            if x and y:
                size = value(x) + value(y) - value(z)
                bracket += size * series.exp(-eps * (log(x) + log(y))) / 2
        if len(massive) == 2:  # With a massless line R has a pole.
            x, y = massive
            bracket -= eps * (value(x) - value(y)) * (log(x) - log(y)) / 2
        return series.cut(bracket * rational) * series.exp(2 * series.log_gamma(1))


def _phi(order: int, masses: Sequence[Formula]) -> Atom:
    return Atom("Phi", (Formula.number(order), *masses))


def _remainder(series: EpsSeries, order: int, masses: Sequence[Formula]) -> fmpq_mpoly:
    if order == 0 and len(set(masses)) == 1:
        return -2 * series.ring[_SQRT3] * series.ring[_CLAUSEN] * series.value(masses[0])
    return series.ring[_phi(order, masses)]
