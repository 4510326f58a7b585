"""A sum of masters as a Laurent series in eps.

If a weight is the sum of w_i eps^i and its master that of m_j eps^j, the coefficient of eps^n is
the sum of w_i m_(n-i). The weight (1 - eps)/x with Tadpole(x) = x/eps + x (1 - log x) + ... gives
1/eps - log x.

A master with (-s)^(-k eps) adds (-k eps)^j/j! times its other factors to the term with log(-s)^j.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import factorial, inf, prod
from typing import TypeVar

from flint import arb, fmpq, fmpq_mpoly

from smallq.algebra.formula import Atom, Formula
from smallq.algebra.rational import LaurentSeries, RationalFunction
from smallq.algebra.ring import Number, Ring, constant_of, degrees_of
from smallq.families.family import USUAL_DIMENSION
from smallq.reduction.masters.constants import (
    Named,
    NumberSource,
    ball,
    certain_in_closed_form,
    eps_terms_in,
)
from smallq.reduction.masters.master import NamedMaster, master_series
from smallq.reduction.weights import BallWeight, ExactWeight, SeriesWeight, Weight
from smallq.runtime.stages import counted

Laurent = dict[int, Formula]
"""This is the coefficient of each power of eps that occurs."""

Logs = tuple[tuple[Formula, int], ...]
"""This is a product of powers of log(-x), as each x with its power. None of those is zero."""

_Coefficient = TypeVar("_Coefficient")
_InEps = tuple[int, Callable[[int], _Coefficient]]
"""This is the lowest power of eps in a weight, and the coefficient of each power."""


def in_masters(weights: Mapping[NamedMaster, ExactWeight | SeriesWeight]) -> Formula:
    """Return the sum itself. Its weights must be exact in d."""
    parts = []
    for master, weight in weights.items():
        assert isinstance(weight, ExactWeight)
        function = weight.function
        parts.append(Formula.collected(function, degrees_of(function.numerator)) * master.formula)
    return Formula.sum(parts)


def _in_eps(
    weight: ExactWeight | SeriesWeight, symbols: Sequence[str], dimension: Number = USUAL_DIMENSION
) -> _InEps[RationalFunction | fmpq]:
    if isinstance(weight, SeriesWeight):
        zeros = next(n for n, coefficient in enumerate(weight.polynomial.coeffs()) if coefficient)
        return min(zeros - weight.pole, 0), lambda power: weight.polynomial[power + weight.pole]
    series = _laurent_series(weight, symbols, dimension)
    return series.lowest, series.__getitem__


def _laurent_series(
    weight: ExactWeight, symbols: Sequence[str], dimension: Number
) -> LaurentSeries:
    ring = Ring([*symbols, "eps"])
    return LaurentSeries(weight.function.into(ring, {"d": dimension - 2 * ring["eps"]}), "eps")


def lowest_power(weight: ExactWeight) -> int:
    """Return the lowest power of eps in a weight without symbols."""
    return _in_eps(weight, ())[0]


def in_powers_of_eps(weight: ExactWeight, end: int) -> tuple[int, list[fmpq]]:
    """Return the pole of a weight as a power, and its coefficients from there to `end`.

    It has no symbols.
    """
    series = _laurent_series(weight, (), USUAL_DIMENSION)
    powers = range(min(series.lowest, 0), end)
    return powers.start, [constant_of(series[n].numerator) for n in powers]


def _start(weight: Weight, symbols: Sequence[str], dimension: Number) -> int:
    if isinstance(weight, BallWeight):
        return -weight.pole
    assert isinstance(weight, ExactWeight | SeriesWeight)
    return _in_eps(weight, symbols, dimension)[0]


def possible_logs(
    weights: Mapping[NamedMaster, Weight],
    highest: int,
    symbols: Sequence[str],
    dimension: Number = USUAL_DIMENSION,
) -> list[Logs]:
    """Return all logarithms that can occur up to eps^highest, the lowest first."""
    found: dict[Logs, None] = {(): None}
    for master, weight in weights.items():
        if not master.soft_loops:
            continue
        most = highest + master.pole_in(dimension) - _start(weight, symbols, dimension)
        invariants = sorted(master.soft_loops, key=repr)
        for powers in product(range(most + 1), repeat=len(invariants)):
            if sum(powers) <= most:
                found[tuple((x, n) for x, n in zip(invariants, powers, strict=True) if n)] = None
    return sorted(found, key=lambda logs: (sum(n for _, n in logs), repr(logs)))


def _products(
    weights: Mapping[NamedMaster, _InEps[_Coefficient]], highest: int, logs: Logs, dimension: Number
) -> dict[int, list[tuple[_Coefficient, fmpq_mpoly]]]:
    """Return, for each power of eps, the pairs of coefficients of weight and master
    that give it.
    """
    found: dict[int, list[tuple[_Coefficient, fmpq_mpoly]]] = {}
    for master, (lowest, coefficient) in weights.items():
        scale = prod(fmpq((-master.soft_loops[x]) ** n, factorial(n)) for x, n in logs)
        start = lowest - master.pole_in(dimension) + sum(n for _, n in logs)
        parts = master_series(master, max(highest - start + 1, 1), dimension) if scale else ()
        for n, part in enumerate(parts):
            for power in range(start + n, highest + 1):
                pair = coefficient(lowest + power - start - n), part * scale
                found.setdefault(power, []).append(pair)
    return dict(sorted(found.items()))


def exact_laurent(
    weights: Mapping[NamedMaster, ExactWeight | SeriesWeight],
    highest: int,
    symbols: Sequence[str],
    logs: Logs = (),
    dimension: Number = USUAL_DIMENSION,
) -> Laurent:
    """Return the coefficients of these logarithms, up to eps^highest, that are not zero."""
    series = {}
    in_eps = {master: _in_eps(x, symbols, dimension) for master, x in weights.items()}
    products = _products(in_eps, highest, logs, dimension)
    for power, pairs in counted("powers of eps", products.items()):
        ring = Ring([*symbols, *(g for _, part in pairs for g in degrees_of(part))])
        total = RationalFunction(ring.zero)
        for weight, part in pairs:
            scalar = weight.into(ring) if isinstance(weight, RationalFunction) else weight
            total = total + RationalFunction(ring.convert(part)) * scalar
        if total and symbols:
            series[power] = Formula.collected(total.reduced(), symbols)
        elif total:
            series[power] = Formula.expanded(total.numerator)
    return series


def ball_laurent(
    weights: Mapping[NamedMaster, BallWeight], highest: int, logs: Logs, numbers: NumberSource
) -> dict[int, arb]:
    """Return the coefficients for weights that are balls, at FLINT's working precision."""

    def in_eps(weight: BallWeight) -> _InEps[arb]:
        return -weight.pole, lambda power: weight.polynomial[power + weight.pole]

    balls = {master: in_eps(x) for master, x in weights.items()}
    products = {
        power: [(weight, Formula.expanded(part)) for weight, part in pairs]
        for power, pairs in _products(balls, highest, logs, USUAL_DIMENSION).items()
    }
    named = numbers([part for pairs in products.values() for _, part in pairs])
    return {
        power: sum((weight * ball(part, named) for weight, part in pairs), arb(0))
        for power, pairs in products.items()
    }


def _any_numbers(formulas: Sequence[Formula]) -> Named:
    return dict.fromkeys(eps_terms_in(formulas), arb(0, inf))


def has_pole(weights: Mapping[NamedMaster, Weight], highest: int, symbols: Sequence[str]) -> bool:
    """Tell whether a coefficient up to eps^highest is sure not to be zero.

    Constants such as log(4) and log(2) can cancel, so with symbols only a rational function counts.
    """
    balls = {master: x for master, x in weights.items() if isinstance(x, BallWeight)}
    exact = {
        master: x for master, x in weights.items() if isinstance(x, ExactWeight | SeriesWeight)
    }
    for logs in possible_logs(weights, highest, symbols):
        if not all(
            x.contains(0) for x in ball_laurent(balls, highest, logs, _any_numbers).values()
        ):
            return True
        for formula in exact_laurent(exact, highest, symbols, logs).values():
            names = {leaf.name for leaf in formula.leaves() if isinstance(leaf, Atom)}
            has_numbers = not symbols and not eps_terms_in([formula])
            if not names or (has_numbers and certain_in_closed_form(formula, 16) != 0):
                return True
    return False
