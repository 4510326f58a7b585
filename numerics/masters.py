"""The master integrals, and their exact expansions in eps.

Tadpole(x) is the one-loop bubble and Sunset(x, y, z) the two-loop one, with all indices 1 and
the squared masses as arguments. With A = exp(2 gamma eps) Gamma(1+eps)^2 / ((1-eps)(1-2eps)),

    Sunset = A [ sum of (x+y-z) (xy)^-eps / (2 eps^2) over the massive pairs + R ],

and Phi(k, x, y, z) is the coefficient of eps^k in R. See Davydychev, hep-ph/9910224.
"""

from collections.abc import Iterable
from functools import lru_cache
from math import factorial
from typing import Any

from flint import fmpq, fmpq_mpoly

from smallq.rewrite.algebra.formula import Atom, Formula
from smallq.rewrite.algebra.ring import Ring

Master = tuple[Atom, ...]
"""A product of Tadpole, Sunset and Jacobian atoms. Jacobian(c) is c^(-2 eps)."""

PI = Atom("pi")
_SQRT3 = Atom("sqrt", (Formula.number(3),))
_CLAUSEN = Atom("Cl2", (Formula.number(fmpq(1, 3)) * Formula.of(PI),))


def _ordered(masses: Iterable[Formula]) -> tuple[Formula, ...]:
    return tuple(sorted(masses, key=lambda m: (m.as_number() is None, m.as_number() or 0, repr(m))))


def tadpoles(*masses: Formula) -> Master:
    return tuple(Atom("Tadpole", (mass,)) for mass in _ordered(masses))


def sunset(*masses: Formula) -> Master:
    return (Atom("Sunset", _ordered(masses)),)


def with_jacobian(master: Master, jacobian: fmpq) -> Master:
    return master if jacobian == 1 else (*master, Atom("Jacobian", (Formula.number(jacobian),)))


def _arguments(atom: Atom) -> list[Formula]:
    return [argument for argument in atom.arguments if isinstance(argument, Formula)]


def lines_of(master: Master) -> list[Formula]:
    """The squared mass of each line."""
    return [mass for atom in master if atom.name != "Jacobian" for mass in _arguments(atom)]


def pole_order(master: Master) -> int:
    return sum({"Tadpole": 1, "Sunset": 2, "Jacobian": 0}[atom.name] for atom in master)


@lru_cache(maxsize=1024)
def master_series(master: Master, depth: int) -> tuple[fmpq_mpoly, ...]:
    """The first `depth` coefficients of eps^pole_order times the master.

    They are polynomials in the symbols of the masses and in named constants.
    """
    series = _Series(master, depth)
    total = series.ring.one
    for atom in master:
        total = series.cut(total * getattr(series, atom.name.lower())(*_arguments(atom)))
    parts = series.ring.split(total, ["eps"])
    return tuple(parts.get((order,), series.ring.zero) for order in range(depth))


def _phi(order: int, masses: Iterable[Formula]) -> Atom:
    return Atom("Phi", (Formula.number(order), *masses))


def _zeta(weight: int) -> Atom:
    return Atom("zeta", (Formula.number(weight),))


class _Series:
    """Power series in eps, cut off at `depth`."""

    def __init__(self, master: Master, depth: int) -> None:
        arguments = [argument for atom in master for argument in _arguments(atom)]
        symbols = sorted({x for a in arguments for x in a.leaves() if isinstance(x, str)})
        self.depth = depth
        self.ring = Ring(
            [
                *symbols,
                *(_phi(order, arguments[:3]) for order in range(depth)),
                *(_SQRT3, _CLAUSEN),
                *map(_zeta, range(3, depth, 2)),
                PI,
                *(Atom("log", (argument,)) for argument in arguments),
                "eps",
            ]
        )
        self.eps = self.ring["eps"]

    def cut(self, series: Any) -> Any:
        return series % self.eps**self.depth

    def value(self, formula: Formula) -> Any:
        return formula.evaluate(self.ring.__getitem__, self.ring.one)

    def log(self, formula: Formula) -> Any:
        return self.ring.zero if formula.as_number() == 1 else self.ring[Atom("log", (formula,))]

    def exp(self, series: Any) -> Any:
        total = self.ring.one
        for n in range(self.depth - 1, 0, -1):
            total = self.cut(1 + total * series / n)
        return total

    def over_one_minus(self, multiple: int) -> Any:
        """1/(1 - multiple eps)"""
        return self.ring.sum((multiple * self.eps) ** n for n in range(self.depth))

    def log_gamma(self, multiple: int) -> Any:
        """log Gamma(1 + t) + gamma t at t = multiple eps"""
        terms = (self.zeta(n) * (-multiple * self.eps) ** n / n for n in range(2, self.depth))
        return self.ring.sum(terms)

    def zeta(self, weight: int) -> Any:
        if weight % 2:
            return self.ring[_zeta(weight)]
        return abs(fmpq.bernoulli(weight)) * (2 * self.ring[PI]) ** weight / (2 * factorial(weight))

    def jacobian(self, value: Formula) -> Any:
        return self.exp(-2 * self.eps * self.log(value))

    def tadpole(self, x: Formula) -> Any:
        exponent = self.log_gamma(1) - self.eps * self.log(x)
        return self.value(x) * self.exp(exponent) * self.over_one_minus(1)

    def sunset(self, *masses: Formula) -> Any:
        eps, massive = self.eps, [mass for mass in masses if mass]
        rational = self.cut(self.over_one_minus(1) * self.over_one_minus(2))
        if len(massive) == 1:
            gammas = self.log_gamma(-1) + self.log_gamma(1) + self.log_gamma(2)
            scale = self.exp(gammas - 2 * eps * self.log(massive[0]))
            return self.value(massive[0]) * scale * rational / 2
        bracket = self.ring.sum(
            self.remainder(order, masses) * eps ** (order + 2) for order in range(self.depth - 2)
        )
        for n, z in enumerate(masses):
            x, y = masses[n - 1], masses[n - 2]
            if x and y:
                size = self.value(x) + self.value(y) - self.value(z)
                bracket += size * self.exp(-eps * (self.log(x) + self.log(y))) / 2
        if len(massive) == 2:  # With a massless line R has a pole.
            x, y = massive
            bracket -= eps * (self.value(x) - self.value(y)) * (self.log(x) - self.log(y)) / 2
        return self.cut(bracket * rational) * self.exp(2 * self.log_gamma(1))

    def remainder(self, order: int, masses: tuple[Formula, ...]) -> Any:
        if order == 0 and len(set(masses)) == 1:
            return -2 * self.ring[_SQRT3] * self.ring[_CLAUSEN] * self.value(masses[0])
        return self.ring[_phi(order, masses)]
