"""A sum of masters as a Laurent series in eps."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import arb, fmpq

from smallq.numerics.constants import ball
from smallq.numerics.masters import Master, master_series, pole_order
from smallq.rewrite.algebra.formula import Formula, Term
from smallq.rewrite.algebra.laurent import LaurentSeries
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import Ring, degrees_of
from smallq.rewrite.stages import counted


def in_masters(weights: Mapping[Master, RationalFunction]) -> Formula:
    """The sum itself, exact in d."""
    return Formula.sum(
        Formula.collected(weight, degrees_of(weight.numerator))
        * Formula((Term(fmpq(1), _powers(master)),))
        for master, weight in weights.items()
    )


def _powers(master: Master) -> tuple[Any, ...]:
    return tuple((atom, master.count(atom)) for atom in dict.fromkeys(master))


def _in_eps(weight: Any, pole: int, symbols: Sequence[str]) -> tuple[int, Any]:
    """The lowest power of eps in a weight, and something to index with a power."""
    if not isinstance(weight, RationalFunction):
        return -pole, _Shifted(weight, pole)
    ring = Ring([*symbols, "eps"])
    series = LaurentSeries(weight.into(ring, {"d": 4 - 2 * ring["eps"]}), "eps")
    return series.lowest, series


class _Shifted:
    def __init__(self, polynomial: Any, pole: int) -> None:
        self._polynomial, self._pole = polynomial, pole

    def __getitem__(self, power: int) -> Any:
        return self._polynomial[power + self._pole]


def _products(
    weights: Mapping[Master, Any], pole: int, highest: int, symbols: Sequence[str]
) -> dict[int, list[tuple[Any, Any]]]:
    """For each power of eps, the pairs of coefficients of weight and master that give it."""
    found: dict[int, list[tuple[Any, Any]]] = {}
    for master, weight in weights.items():
        lowest, series = _in_eps(weight, pole, symbols)
        start = lowest - pole_order(master)
        for n, part in enumerate(master_series(master, max(highest - start + 1, 1))):
            for power in range(start + n, highest + 1):
                found.setdefault(power, []).append((series[lowest + power - start - n], part))
    return dict(sorted(found.items()))


def exact_series(
    weights: Mapping[Master, Any], pole: int, highest: int, symbols: Sequence[str]
) -> dict[int, Formula]:
    """The coefficients up to eps^highest that are not zero.

    A weight is a RationalFunction of d, or eps^pole times the weight as a polynomial in eps.
    """
    series = {}
    for power, pairs in counted(
        "powers of eps", _products(weights, pole, highest, symbols).items()
    ):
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


def ball_series(weights: Mapping[Master, Any], pole: int, highest: int) -> dict[int, arb]:
    """The same for weights with ball coefficients, at FLINT's working precision."""
    return {
        power: sum((weight * ball(Formula.expanded(part)) for weight, part in pairs), arb(0))
        for power, pairs in _products(weights, pole, highest, ()).items()
    }
