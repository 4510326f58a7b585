"""The three-loop vacuum polarisation of QED. Run it as `python -m smallq.examples.qed_moments`.

With N flavours of one mass and a = alpha/pi, the bare polarisation is

    Pi/a0 = N [P1 + a0 P2 + a0^2 (P3 + N R3)].

Its term in (q^2)^n at L loops goes like m0^(-2n - 2L eps). In the on-shell scheme m0 = Z m, and
a0 = a (1 + a N P1(0)) to the order that is needed. The renormalised Pi is a (Pi/a0), less its value
at q^2 = 0.
"""

from pathlib import Path

from sympy import Rational, Symbol, log, pi, symbols, zeta

import smallq
from smallq.algebra.borders import Expression

N = Symbol("N")
_a, _eps = symbols("a eps")


def _bare(name: str, order: int, eps: int) -> list[Expression]:
    """The coefficients of 1, q^2, q^4, ... as series up to that power of eps."""
    series = smallq.expand(Path(__file__).with_name(f"qed-{name}.toml"), order + 1, eps=eps)
    return [
        sum(series.coefficient(n + 1, power) * _eps**power for power in range(-3, eps + 1))
        for n in range(order + 1)
    ]


def _mass_terms() -> tuple[Expression, Expression]:
    """Z = 1 + a0 Z1 + a0^2 Z2, from Melnikov and van Ritbergen (hep-ph/0005131).

    Their coupling has a further exp(gamma eps) Gamma(1 + eps).
    """
    e, gamma = _eps, 1 + pi**2 * _eps**2 / 12
    first = -3 / (4 * e) - 1 - 2 * e
    photons = 9 / (32 * e**2) + 45 / (64 * e) + Rational(199, 128) - 3 * zeta(3) / 4
    photons += pi**2 * (log(2) / 2 - Rational(5, 16))
    ring = 1 / (8 * e**2) + 7 / (16 * e) + Rational(69, 32) - pi**2 / 6
    return gamma * first, gamma**2 * (photons + N * ring)


def moments(order: int = 2) -> list[Expression]:
    """The coefficients of (alpha/pi)^3 (q^2/m^2)^n for n = 1, 2, ..., with any poles in eps."""
    one, two = _bare("one-loop", order, 2), _bare("two-loops", order, 1)
    three, rings = _bare("three-loops", order, 0), _bare("two-rings", order, 0)
    coupling, (first, second) = _a * (1 + _a * N * one[0]), _mass_terms()
    change = coupling * first + coupling**2 * second

    def rescaled(power: Expression) -> Expression:
        """Z^power"""
        return 1 + power * change + power * (power - 1) * change**2 / 2

    found = []
    for n in range(1, order + 1):
        total = one[n] * rescaled(-2 * n - 2 * _eps) + coupling * two[n] * rescaled(
            -2 * n - 4 * _eps
        )
        total += coupling**2 * (three[n] + N * rings[n])
        term = (N * total.diff(_a, 2).subs(_a, 0) / 2).expand()
        found.append(sum(term.coeff(_eps, power) * _eps**power for power in range(-3, 1)))
    return found
