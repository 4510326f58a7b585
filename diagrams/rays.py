"""A diagram along a ray from zero in its variables, and the continuation of its series."""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from flint import acb, fmpq

from smallq.diagrams.model import Diagram, Integral, integrand_ring, scalar_ring, weighted_degrees
from smallq.diagrams.topology.thresholds import Threshold, all_cuts, squared_mass_sum, thresholds
from smallq.numerics.constants import certain
from smallq.numerics.continuation.conformal import ONE, ZERO, Complex, ConformalMap
from smallq.numerics.continuation.resummation import Resummation
from smallq.rewrite.algebra.formula import Formula, Term
from smallq.rewrite.algebra.ring import degrees_of, terms_of
from smallq.rewrite.errors import UnsupportedError
from smallq.rewrite.factors import Key

Point = tuple[Complex, ...]
# The error estimate needs this many orders past those that may be a mere polynomial.
_LEAST_ORDERS = 8
_HULL_SIDES, _HULL_MARGIN = 64, 1.2


def ray_through(point: Point) -> tuple[Point, Complex]:
    """A direction whose first component that is not zero is 1, and the t that gives the point."""
    t = next((x for x in point if x != ZERO), ZERO)
    if t == ZERO:
        return (ONE, *point[1:])[: len(point)], t
    return tuple(x.over(t) for x in point), t


def along(diagram: Diagram, direction: Sequence[fmpq]) -> Diagram:
    """The diagram with its variables set to multiples of a single one."""
    if len(diagram.variables) < 2:
        return diagram
    name = diagram.variables[0]
    scalars = scalar_ring([name], diagram.symbols)

    def restricted(polynomial: Any, ring: Any = scalars) -> Any:
        pairs = zip(diagram.variables, direction, strict=True)
        return ring.convert(polynomial, {variable: ring[name] * x for variable, x in pairs})

    integrals = tuple(
        Integral(
            integral.loop_momenta,
            tuple(replace(line, mass=restricted(line.mass)) for line in integral.lines),
            restricted(
                integral.numerator, integrand_ring(integral.loops, len(diagram.gram), scalars)
            ),
            restricted(integral.denominator),
        )
        for integral in diagram.integrals
    )
    gram = tuple(tuple(map(restricted, row)) for row in diagram.gram)
    return replace(diagram, variables=(name,), gram=gram, integrals=integrals)


def polynomial_degree(diagram: Diagram) -> int:
    """A bound on the orders that numerators and divergences can fill or leave empty."""
    degrees = [0]
    for integral in diagram.integrals:
        held = [g for g in degrees_of(integral.numerator) if g != "d" and g not in diagram.symbols]
        numerator = max(weighted_degrees(integral.numerator, dict.fromkeys(held, 1)), default=0)
        powers = sum(line.power for line in integral.lines)
        degrees.append(numerator + max(2 * integral.loops - powers, 0))
    return max(degrees)


def least_order(diagram: Diagram) -> int:
    return polynomial_degree(diagram) + _LEAST_ORDERS if diagram.variables else 0


def _monomial(direction: Point, powers: Key) -> Complex:
    value = ONE
    for x, power in zip(direction, powers, strict=True):
        for _ in range(power if x != ONE else 0):
            value = value.times(x)
    return value


class Ray:
    """The singularities along one ray. `start` overrides where the cut begins on its side."""

    def __init__(self, diagram: Diagram, direction: Point, start: fmpq | None = None) -> None:
        self._direction = direction
        self.thresholds: list[Threshold] = []
        self._scattered: list[complex] = []
        if any(x.imag for x in direction):
            points = sorted(self._complex_thresholds(diagram), key=lambda t: t.norm)
            ends = points[:1]
            self._scattered = [complex(*map(float, ONE.over(t))) for t in points]
        else:
            self.thresholds = thresholds(along(diagram, [x.real for x in direction]))
            points = [Complex(threshold.position) for threshold in self.thresholds]
            sides = ([t for t in points if t.real * sign > 0][:1] for sign in (1, -1))
            ends = [t for side in sides for t in side]
        self.starts_late = False
        if start is not None:
            same = [t for t in ends if t.imag or t.real * start > 0]
            self.starts_late = any(t.norm * fmpq(1000001, 1000000) < start**2 for t in same)
            ends = [Complex(start), *(t for t in ends if t not in same)]
        self._map = ConformalMap(*(ONE.over(t) for t in ends)) if ends else ConformalMap(ZERO)
        self._others = [t for t in points if t not in ends]
        powers = (sum(line.power for line in x.lines) - len(x.lines) for x in diagram.integrals)
        self.growth = 2 * (polynomial_degree(diagram) + max(powers) + 1)

    def _complex_thresholds(self, diagram: Diagram) -> list[Complex]:
        found = []
        for cut in all_cuts(diagram):
            parts = [
                self._direction[diagram.variables.index(*powers)].times(Complex(coefficient))
                for powers, coefficient in terms_of(cut.invariant)
            ]
            slope = Complex(*(sum(column, fmpq(0)) for column in zip(*parts, strict=True)))
            if slope != ZERO:
                found.append(Complex(squared_mass_sum(cut)).over(slope))
        return found

    def require_first_sheet(self, t: Complex) -> None:
        """Raise UnsupportedError if the approximants at t could belong to another sheet.

        Their cuts stay within the convex hull of the singular points in 1/t. That
        says enough on a real ray, but on a complex one the hull may hold the point.
        """
        if not self._scattered or t == ZERO:
            return
        inverse = complex(*map(float, ONE.over(t)))
        for turn in (cmath.rect(1, cmath.tau * n / _HULL_SIDES) for n in range(_HULL_SIDES)):
            if (turn * inverse).real > _HULL_MARGIN * max(
                0, *((turn * x).real for x in self._scattered)
            ):
                return
        raise UnsupportedError(
            "the variables have different complex phases and the point lies past a threshold, "
            "where the approximants may leave the physical sheet"
        )

    def resummations(
        self, orders: Sequence[Mapping[Key, Mapping[int, Formula]]], bits: int
    ) -> dict[int, Resummation]:
        """One for each power of eps. `orders` holds the Laurent series of each monomial."""

        def weight(monomial: Key) -> Complex:
            # A series in one variable has been restricted to the ray already.
            return _monomial(self._direction, monomial) if len(monomial) > 1 else ONE

        def resummation(power: int) -> Resummation:
            sums = [
                [
                    _combined([(weight(m)[part], f[power]) for m, f in order.items() if power in f])
                    for part in (0, 1)
                ]
                for order in orders
            ]

            @cache
            def coefficients(correct: int) -> list[acb]:
                return [acb(certain(real, correct), certain(imag, correct)) for real, imag in sums]

            return Resummation(coefficients, self._map, self._others, bits)

        powers = {power for order in orders for series in order.values() for power in series}
        return {power: resummation(power) for power in sorted(powers)}


def _combined(parts: Sequence[tuple[fmpq, Formula]]) -> Formula:
    """A linear combination with like terms merged, so that a zero is exactly zero."""
    like: dict[Any, fmpq] = {}
    for weight, formula in parts:
        for coefficient, factors in formula.terms if weight else ():
            key = frozenset(factors)
            like[key] = like.get(key, 0) + weight * coefficient
    return Formula(tuple(Term(c, tuple(sorted(key, key=repr))) for key, c in like.items() if c))
