"""The sum of a series in small masses at a point, with an error for the orders that it lacks."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from math import inf, prod
from typing import NamedTuple

import numpy as np
from flint import acb, fmpq_mpoly

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula, height_of
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import Key, degrees_of
from smallq.families.cuts import all_cuts
from smallq.families.ratios import ratios
from smallq.families.regions import light_lines
from smallq.numerics.approximations import Approximation, Results
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.error import Limits
from smallq.reduction.masters.constants import eps_terms_in
from smallq.reduction.settings import Settings
from smallq.runtime.stages import counted
from smallq.series.coefficients import Coefficients
from smallq.series.growth import GrowingSeries, Known
from smallq.series.laurent import Logs
from smallq.values.constants import complex_balls, exact_value
from smallq.values.finishing import finished, refused
from smallq.values.goal import Goal
from smallq.values.results import SUMMED, PointResult
from smallq.values.summed.tails import Sizes, Tail, least_order

_FIRST_BITS, _MOST_DOUBLINGS, _SPARE_BITS, _LOST_BITS = 64, 8, 4, 16
_MOST_KEPT = 16
_INSTEAD = "ask for digits to get the value by an auxiliary mass"


class _Term(NamedTuple):
    key: Key
    logs: Logs
    power: int
    formula: Formula


def long_enough(
    known: Known, order: int, eps: int, method: str, settings: Settings
) -> Coefficients:
    """Return the series up to this order, or further if its error needs that."""
    growth = GrowingSeries(known, eps, method, settings)
    list(growth.up_to(max(order, least_order(growth.series.in_ratios))))
    return growth.series


class SummedSeries:
    """This is the terms up to an order and a power of eps. Any later orders go into the error."""

    def __init__(self, series: Coefficients, order: int, eps: int) -> None:
        self._diagram, self._order, self._last = series.in_ratios, order, series.order
        self._ratios, self._eps = ratios(series.diagram), eps
        self._terms = [
            _Term(key, logs, power, formula)
            for key in series.monomials()
            for logs in series.logs(key, eps)
            for power, formula in series.laurent(sum(key), eps, logs).get(key, {}).items()
        ]
        self._coefficients = lru_cache(_MOST_KEPT)(self._new_coefficients)

    def _new_coefficients(self, values: tuple[Complex, ...], bits: int) -> list[acb]:
        symbols = dict(zip((x.symbol for x in self._ratios), values, strict=True))
        with working_precision(bits):
            return complex_balls([term.formula for term in self._terms], symbols)

    def at(self, point: Point, bits: int) -> Results:
        """Return the sum at a point, or raise UnsupportedError if it has no value there."""
        values = self._values(point)
        tail = Tail(self._diagram, {name: np.array([complex(x)]) for name, x in values.items()})
        if tail.ratio[0] >= 0:
            raise UnsupportedError(
                "the point is outside the range of the series, which is sure to converge only up "
                f"to {2 ** -tail.ratio[0]:.2g} times its small variables; {_INSTEAD}"
            )
        ratios = tuple(values[x.symbol] for x in self._ratios)
        if eps_terms_in(term.formula for term in self._terms):
            bits = _FIRST_BITS  # Each precision solves their equations again.
        for precision in (bits << n for n in range(_MOST_DOUBLINGS)):
            with working_precision(precision):
                sums, error = self._sums(self._coefficients(ratios, precision), values, tail)
            if not all(x.is_finite() for x in sums.values()):
                raise UnsupportedError(f"the series divides by zero at this point; {_INSTEAD}")
            rounding = max((magnitude(x.rad()) for x in sums.values()), default=-inf)
            size = max(map(magnitude, sums.values()), default=-inf)
            if rounding <= max(error - _SPARE_BITS, size - bits + _LOST_BITS):
                break
        return {power: Approximation(x, error) for power, x in sums.items()}

    def _values(self, point: Point) -> dict[str, Complex]:
        """Return the values of the variables and the ratios."""
        diagram = self._diagram
        values = dict(zip(diagram.variables, point, strict=True))
        for ratio in self._ratios:
            unit = values[ratio.unit]
            if not _is_positive(unit):
                raise UnsupportedError(f"the series needs a positive {ratio.unit}; {_INSTEAD}")
            values[ratio.symbol] = values[ratio.variable].over(Complex(unit.real**ratio.power))

        def value(polynomial: fmpq_mpoly) -> Complex:
            return exact_value(Formula.expanded(polynomial), values)

        for line in light_lines(diagram):
            name = next(x for x in diagram.variables if x in degrees_of(line.mass))
            is_free = not self._ratios and (
                diagram.degrees(line.mass) == {1} or values[name] == ZERO
            )
            if not (is_free or (_is_positive(values[name]) and _is_positive(value(line.mass)))):
                raise UnsupportedError(
                    f"the series needs a positive mass in {line.text}; {_INSTEAD}"
                )
        if self._ratios and any(value(cut.invariant).imag < 0 for cut in all_cuts(diagram)):
            raise UnsupportedError(f"the series takes no invariant below the real axis; {_INSTEAD}")
        return values

    def _sums(
        self, coefficients: Sequence[acb], values: Mapping[str, Complex], tail: Tail
    ) -> tuple[dict[int, acb], float]:
        """Return the sum for each power of eps, and the error of any of them."""
        variables = [values[name].ball for name in self._diagram.variables]
        logs = {x: (-exact_value(x, values)).log_from_below() for x in self._invariants}
        sums, sizes = {term.power: acb(0) for term in self._terms}, []
        for (key, term_logs, power, _), coefficient in zip(self._terms, coefficients, strict=True):
            plain = prod(
                (x**n for x, n in zip(variables, key, strict=True) if n), start=coefficient
            )
            sizes.append(np.array([magnitude(abs(plain).upper())]))
            if sum(key) <= self._order and not plain.is_zero():
                sums[power] += prod((logs[x] ** n for x, n in term_logs), start=plain)
        log_sizes = {x: np.array([magnitude(log)]) for x, log in logs.items()}
        return sums, float(self._error(sizes, log_sizes, tail)[0])

    @property
    def _invariants(self) -> set[Formula]:
        return {x for term in self._terms for x, _ in term.logs}

    def _error(self, sizes: Sequence[Sizes], logs: Mapping[Formula, Sizes], tail: Tail) -> Sizes:
        """Return the error of a sum.

        `sizes` are those of the terms without their logarithms. Later ones may have more.
        """
        nothing = np.full_like(tail.ratio, -inf)
        first = min((sum(term.key) for term in self._terms), default=0)
        orders = dict.fromkeys(range(first, self._last + 1), nothing)
        log = np.max(
            [np.zeros_like(nothing), *(np.where(np.isfinite(x), x, 0) for x in logs.values())],
            axis=0,
        )
        counts = [sum(n for _, n in term.logs) for term in self._terms]
        for term, size, count in zip(self._terms, sizes, counts, strict=True):
            orders[sum(term.key)] = np.logaddexp2(orders[sum(term.key)], size + count * log)
        most = self._diagram.loops + max(self._eps, 0)
        missing = max(most - max(counts, default=0), 0) * log
        left_out = (x for n, x in orders.items() if n > self._order)
        return np.asarray(np.logaddexp2.reduce([tail.beyond(orders) + missing, *left_out]))

    def on_arrays(self, points: Complexes) -> Limits | None:
        """Return the sums in doubles, for the highest power of eps. None if that needs `at`."""
        diagram = self._diagram
        if self._ratios:
            return None
        values = dict(zip(diagram.variables, points.T, strict=True))
        total, sizes = np.zeros(len(points), complex), []
        with np.errstate(all="ignore"):
            logs = {x: _logarithms(_on_arrays(x, values)) for x in self._invariants}
            for term, coefficient in zip(self._terms, self._doubles(), strict=True):
                plain = coefficient * np.prod(points ** np.array(term.key), axis=1)
                sizes.append(np.log2(abs(plain)))
                if term.power == self._eps and sum(term.key) <= self._order:
                    total += np.where(
                        plain, prod((logs[x] ** n for x, n in term.logs), start=plain), 0
                    )
            log_sizes = {x: np.log2(abs(log)) for x, log in logs.items()}
            errors = self._error(sizes, log_sizes, Tail(diagram, values))
        has_value = errors < inf
        for line in light_lines(diagram):
            for name in (x for x in diagram.variables if degrees_of(line.mass).get(x) == 2):
                has_value &= (values[name].real >= 0) & (values[name].imag == 0)
        return Limits(
            np.where(has_value, total, complex("nan+nanj")), np.where(has_value, errors, inf)
        )

    def _doubles(self) -> Iterator[complex]:
        formulas = (term.formula for term in self._terms)
        bits = _FIRST_BITS * 2 + max(map(height_of, formulas), default=0)
        return map(complex, self._coefficients((), bits))


def _on_arrays(invariant: Formula, values: Mapping[str, Complexes]) -> Complexes:
    terms = (
        prod((values[str(x)] ** n for x, n in factors), start=np.array(complex(float(c))))
        for c, factors in invariant.terms
    )
    return np.asarray(sum(terms))


def _is_positive(number: Complex) -> bool:
    return bool(number.real > 0 and not number.imag)


def _logarithms(invariants: Complexes) -> Complexes:
    """Return log(-x - i0) in doubles. Adding zero makes an imaginary part of -0 positive."""
    return np.asarray(np.conj(np.log(np.conj(-invariants) + 0j)))


_VANISH = "vanish, so they say nothing of the later ones"


def by_summing(
    known: Known, points: Sequence[Point], goal: Goal, method: str, settings: Settings
) -> list[PointResult]:
    order = goal.order or 0
    series = long_enough(known, order, goal.eps, method, settings)
    summed = SummedSeries(series, order, goal.eps)
    nothing = PointResult({}, order, series.method, (), (), (), False, series, SUMMED)

    def point_result(point: Point) -> PointResult:
        try:
            results = summed.at(point, goal.bits)
        except UnsupportedError as error:
            return refused(nothing, str(error), goal)
        if not results or any(x.error == inf for x in results.values()):
            return refused(nothing, f"all orders up to {series.order} {_VANISH}", goal)
        found = nothing._replace(eps=finished(results, goal.at(series.diagram, point)))
        reason = f"the sum to order {order} has no digit here; ask for digits to get the value"
        return found if found.is_known else found._replace(doubts=(reason,))

    return [*map(point_result, counted("points", points))]
