"""The two-loop bubble Sunset(x, y, z).

With A = exp(2 gamma eps) Gamma(1+eps)^2 / ((1-eps)(1-2eps)),

    Sunset = A [ sum of (x+y-z) (xy)^-eps / (2 eps^2) over the massive pairs + R ],

and Phi(k, x, y, z) is the coefficient of eps^k in R. See Davydychev, hep-ph/9910224. For equal
masses R is x^(1 - 2 eps) times that at x = 1, and Phi(0, 1, 1, 1) is -2 sqrt(3) Cl2(pi/3).
With one mass there are only Gamma functions.
"""

from collections.abc import Sequence

from flint import arb, fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.ring import Number, Ring
from smallq.families.family import Family
from smallq.families.linear import difference, units
from smallq.families.master import Master
from smallq.reduction.masters.kind import (
    PI,
    EpsSeries,
    MasterKind,
    arguments_of,
    by_size,
    symbols_in,
)
from smallq.reduction.masters.phi import phi
from smallq.rewrite.factors import Momenta

SQRT3 = Atom("sqrt", (Formula.number(3),))
CLAUSEN = Atom("Cl2", (Formula.number(fmpq(1, 3)) * Formula.of(PI),))
_UNIT_MASSES = [Formula.number(1)] * 3


class Sunset(MasterKind):
    name, arity, pole = "Sunset", 3, 2
    loops = 2

    def covers(self, loops: int, masses: int) -> bool:
        return loops == self.loops

    def arguments(self, momenta: Momenta, masses: Sequence[Formula]) -> Sequence[Formula] | None:
        """Where one mass is the sum of the others, the bubble is a sum of tadpoles instead."""
        if len(masses) != 3:
            return None
        ring = Ring(symbols_in(masses))
        x, y, z = (mass.in_ring(ring) for mass in masses)
        return sorted(masses, key=by_size) if (x + y - z) ** 2 != 4 * x * y else None

    def integral(self, arguments: Sequence[Formula]) -> Master[Formula]:
        momenta = (*units(2), difference(*units(2)))
        return Master(Family.of(momenta, tuple(arguments)), (1, 1, 1))

    def value_of(self, constant: Atom) -> arb | None:
        if constant.name != "Phi":
            return None
        order, *masses = (fmpq(x.as_number() or 0) for x in arguments_of(constant))
        return phi(int(order), *masses)

    def constants(self, arguments: Sequence[Formula], depth: int, dimension: Number) -> list[Atom]:
        masses = _UNIT_MASSES if len(set(arguments)) == 1 else arguments
        return [*(phi_atom(order, masses) for order in range(depth)), SQRT3, CLAUSEN]

    def expanded(self, series: EpsSeries, arguments: Sequence[Formula]) -> fmpq_mpoly:
        eps, value, log = series.eps, series.value, series.log
        massive = [mass for mass in arguments if mass]
        rational = series.cut(series.over_one_minus(1) * series.over_one_minus(2))
        if len(massive) == 1:
            gammas = series.log_gamma(-1) + series.log_gamma(1) + series.log_gamma(2)
            scale = series.exp(gammas - 2 * eps * log(massive[0]))
            return value(massive[0]) * scale * rational / 2
        bracket = _remainder(series, arguments) * eps**2
        for n, z in enumerate(arguments):
            x, y = arguments[n - 1], arguments[n - 2]
            if x and y:
                size = value(x) + value(y) - value(z)
                bracket += size * series.exp(-eps * (log(x) + log(y))) / 2
        if len(massive) == 2:  # With a massless line R has a pole.
            x, y = massive
            bracket -= eps * (value(x) - value(y)) * (log(x) - log(y)) / 2
        return series.cut(bracket * rational) * series.exp(2 * series.log_gamma(1))


def phi_atom(order: int, masses: Sequence[Formula]) -> Atom:
    return Atom("Phi", (Formula.number(order), *masses))


def _remainder(series: EpsSeries, masses: Sequence[Formula]) -> fmpq_mpoly:
    """R, but for its pole."""
    ring, eps, orders = series.ring, series.eps, range(series.depth - 2)
    if len(set(masses)) > 1:
        return ring.sum(ring[phi_atom(n, masses)] * eps**n for n in orders)
    higher = ring.sum(ring[phi_atom(n, _UNIT_MASSES)] * eps**n for n in orders[1:])
    scale = series.value(masses[0]) * series.exp(-2 * eps * series.log(masses[0]))
    return scale * (higher - 2 * ring[SQRT3] * ring[CLAUSEN])
