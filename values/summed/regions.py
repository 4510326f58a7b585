"""The sum of an exact series in small masses."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
from flint import acb, fmpq_mpoly

from smallq.algebra.complex import ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula, height_of
from smallq.algebra.modular.arrays import Flags
from smallq.algebra.precision import working_precision
from smallq.algebra.ring import degrees_of
from smallq.families.cuts import all_cuts
from smallq.families.ratios import ratios
from smallq.families.regions import light_lines
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.error import Limits
from smallq.reduction.masters.constants import eps_terms_in
from smallq.series.coefficients import Coefficients
from smallq.values.constants import complex_balls, exact_value
from smallq.values.summed.sums import INSTEAD, SummedSeries, SummedTerm
from smallq.values.summed.tails import Tail, tail_of_regions

_FIRST_BITS, _MOST_KEPT = 64, 16


class SummedRegions(SummedSeries):
    """Its coefficients are formulas, which may hold the ratios of tied variables."""

    def __init__(self, series: Coefficients, order: int, eps: int) -> None:
        super().__init__(series, order, eps)
        self._diagram, self._ratios, self.last = (
            series.in_ratios,
            ratios(series.diagram),
            series.order,
        )
        self._formulas = {
            SummedTerm(key, logs, power): formula
            for key in series.monomials()
            for logs in series.logs(key, eps)
            for power, formula in series.laurent(sum(key), eps, logs).get(key, {}).items()
        }
        self.terms, self.bases = list(self._formulas), [*map(Formula.of, series.variables)]
        self._numbers = lru_cache(_MOST_KEPT)(self._new_numbers)

    def _new_numbers(self, values: tuple[Complex, ...], bits: int) -> list[acb]:
        symbols = dict(zip((x.symbol for x in self._ratios), values, strict=True))
        with working_precision(bits):
            return complex_balls([*self._formulas.values()], symbols)

    def _coefficients(self, values: Mapping[str, Complex], bits: int) -> Sequence[acb]:
        return self._numbers(tuple(values[x.symbol] for x in self._ratios), bits)

    def _doubles(self) -> Iterator[complex]:
        bits = _FIRST_BITS * 2 + max(map(height_of, self._formulas.values()), default=0)
        return map(complex, self._numbers((), bits))

    def _first_bits(self, bits: int) -> int:
        """Start low if each precision solves the equations of masters again."""
        return _FIRST_BITS if eps_terms_in(self._formulas.values()) else bits

    def _tail(self, values: Mapping[str, Complexes]) -> Tail:
        return tail_of_regions(self._diagram, values)

    def _values(self, point: Point) -> dict[str, Complex]:
        """Return the values of the variables and the ratios."""
        diagram = self._diagram
        values = dict(zip(diagram.variables, point, strict=True))
        for ratio in self._ratios:
            unit = values[ratio.unit]
            if not _is_positive(unit):
                raise UnsupportedError(f"the series needs a positive {ratio.unit}; {INSTEAD}")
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
                    f"the series needs a positive mass in {line.text}; {INSTEAD}"
                )
        if self._ratios and any(value(cut.invariant).imag < 0 for cut in all_cuts(diagram)):
            raise UnsupportedError(f"the series takes no invariant below the real axis; {INSTEAD}")
        return values

    def _has_value(self, values: Mapping[str, Complexes]) -> Flags | bool:
        degrees = (degrees_of(line.mass) for line in light_lines(self._diagram))
        masses = [x for held in degrees for name, x in values.items() if held.get(name) == 2]
        return np.asarray(np.all([(x.real >= 0) & (x.imag == 0) for x in masses], axis=0))

    def on_arrays(self, points: Complexes) -> Limits | None:
        return None if self._ratios else super().on_arrays(points)


def _is_positive(number: Complex) -> bool:
    return bool(number.real > 0 and not number.imag)
