"""How large the orders are that a sum lacks, and how far an exact series in masses converges.

Let all variables grow by a factor L, with any phases. The hard parts stay analytic as long as no
heavy squared mass M + y can vanish, and no cut through heavy lines can reach its threshold:

    sum of sqrt(M - |y|) over its heavy lines > sqrt|s| + sum of sqrt|x| over its light ones.

If that ends at L = 1/r, the terms of degree n are at most A n^p r^n. The power p comes from the
indices, and A from the last orders. Sizes are logarithms to base 2, one for each point.
"""

from collections.abc import Callable, Iterator, Mapping
from math import prod
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly
from numpy.typing import NDArray

from smallq.algebra.ring import terms_of
from smallq.families.cuts import circuits, flows, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.linear import combination
from smallq.families.regions import pace
from smallq.families.variables import polynomial_degree
from smallq.numerics.continuation.arithmetic import Complexes

Sizes = NDArray[np.float64]
_Condition = Callable[[Sizes], NDArray[np.bool_]]

_WIDEST, _HALVINGS = 256.0, 16
_LAST_STEPS, _SAFETY_BITS = 2, 2
# With several legs, an anomalous threshold can lie below the normal ones, but not at half of them.
_ANOMALOUS = 2


def _longest_step(diagram: Diagram) -> int:
    """Return the degree of a light squared mass."""
    masses = (line.mass for x in diagram.integrals for line in x.lines if diagram.is_light(line))
    return max([pace(diagram), *(n for mass in masses for n in diagram.degrees(mass))])


def least_order(diagram: Diagram) -> int:
    """Return the order before which the orders can be empty or unlike the later ones."""
    return _longest_step(diagram) * (polynomial_degree(diagram) + _LAST_STEPS)


class Tail(NamedTuple):
    """This estimates the tail of a series, of whose orders every `step`-th is not empty.

    Attributes:
        ratio: log2 r. The series may diverge where it is not negative.
    """

    diagram: Diagram
    ratio: Sizes
    step: int

    def beyond(self, orders: Mapping[int, Sizes]) -> Sizes:
        """Return the size of all later orders, from those of the known ones.

        It is infinite outside the range, and if the known ones all vanish.
        """
        diagram, first, last = self.diagram, min(orders), max(orders)
        power = max(
            sum(x.power for x in integral.lines) - integral.loops for integral in diagram.integrals
        )
        power, ratio = max(power, 1), np.minimum(self.ratio, 0)

        def next_term(start: int) -> Sizes:
            growth = {n: np.log2((last + 3 - first) / (n + 2 - first)) for n in orders}
            terms = (
                x + ratio * (last + 1 - n) + power * growth[n]
                for n, x in orders.items()
                if n > start
            )
            return np.asarray(np.max([*terms], axis=0))

        size = next_term(last - _LAST_STEPS * self.step)
        size = np.where(size > -np.inf, size, next_term(first - 1))
        with np.errstate(all="ignore"):
            # From one term to the next, n^p grows by less than the binomial (j + p, p) does.
            total = size + _SAFETY_BITS - (power + 1) * np.log2(1 - np.exp2(ratio))
        return np.where((ratio < 0) & (size > -np.inf), total, np.inf)


def tail_of_regions(diagram: Diagram, values: Mapping[str, Complexes]) -> Tail:
    """Return that of an exact series, at points that give each variable and each ratio a value."""
    return Tail(diagram, _Range(diagram, values).ratio, _longest_step(diagram))


class _Range:
    """This finds log2 r from the masses and the cuts of a diagram."""

    def __init__(self, diagram: Diagram, values: Mapping[str, Complexes]) -> None:
        self._diagram, self._values = diagram, values
        conditions = [x for integral in not_scaleless(diagram) for x in self._conditions(integral)]
        conditions += self._of_divisor()
        low = np.full(len(values[diagram.variables[0]]), -_WIDEST)
        with np.errstate(all="ignore"):
            for step in _WIDEST / 2 ** np.arange(_HALVINGS):
                holds = np.all([x(np.exp2(low + step)) for x in conditions], axis=0)
                low = np.where(holds, low + step, low)
        self.ratio: Sizes = -low

    def _parts(self, polynomial: fmpq_mpoly) -> Iterator[tuple[int, Complexes]]:
        """Yield the degree and the value of each term."""
        for powers, coefficient in terms_of(polynomial):
            factors = (self._values[str(name)] ** n for name, n in powers.items())
            degree = sum(powers.get(name, 0) for name in self._diagram.variables)
            yield degree, prod(factors, start=np.array([float(coefficient)], complex))

    def _bound(self, polynomial: fmpq_mpoly, beyond: int = 0) -> Callable[[Sizes], Sizes]:
        """Return a bound on the terms of a higher degree, at a factor L."""
        parts = [(n, abs(x)) for n, x in self._parts(polynomial) if n > beyond]
        return lambda factor: sum((x * factor**n for n, x in parts), 0 * factor)

    def _least(self, polynomial: fmpq_mpoly) -> Callable[[Sizes], Sizes]:
        """Return the part of the lowest degree, less the bound on the others."""
        lowest = min(self._diagram.degrees(polynomial))
        first = np.abs(sum(x for n, x in self._parts(polynomial) if n == lowest))
        later = self._bound(polynomial, lowest)
        return lambda factor: first * factor**lowest - later(factor)

    def _positive(self, polynomial: fmpq_mpoly) -> _Condition:
        least = self._least(polynomial)
        return lambda factor: least(factor) > 0

    def _of_divisor(self) -> list[_Condition]:
        divisor = self._diagram.divisor
        return [self._positive(divisor)] if len(self._diagram.degrees(divisor)) > 1 else []

    def _conditions(self, integral: Integral) -> Iterator[_Condition]:
        diagram, lines = self._diagram, integral.lines
        yield from (self._positive(x.mass) for x in lines if diagram.at_zero(x.mass))
        caution = _ANOMALOUS if len(flows(lines)) > 1 else 1
        for chosen, weights in circuits([line.loop for line in lines]):
            momentum = combination(weights, [lines[n].external for n in chosen])
            masses = [lines[n].mass * w**2 for n, w in zip(chosen, weights, strict=True)]
            if heavy := [self._least(x) for x in masses if diagram.at_zero(x)]:
                small = [x for x in masses if not diagram.at_zero(x)]
                small.append(diagram.product(momentum, momentum) * caution)
                yield _below_threshold(heavy, [*map(self._bound, small)])


def _below_threshold(
    heavy: list[Callable[[Sizes], Sizes]], small: list[Callable[[Sizes], Sizes]]
) -> _Condition:
    def holds(factor: Sizes) -> NDArray[np.bool_]:
        above, below = (sum(np.sqrt(x(factor)) for x in masses) for masses in (heavy, small))
        return np.asarray(above > below)

    return holds
