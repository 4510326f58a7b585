"""A diagram along a ray from zero in its variables, and its singularities there.

On the ray through the point (s, u) = (6, -3) the variables are t (1, -1/2), and the point is at
t = 6. A threshold at u = 4 lies at t = -8.
"""

import cmath
from math import inf

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from smallq.algebra.complex import ONE, ZERO, Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.precision import magnitude, working_precision
from smallq.algebra.ring import Key, constant_of
from smallq.algebra.singular_points import SingularPoint
from smallq.families.cuts import all_cuts, squared_mass_sum
from smallq.families.diagram import Diagram
from smallq.families.thresholds import RayThreshold, singular_points, thresholds
from smallq.families.variables import along, polynomial_degree
from smallq.numerics.continuation.arithmetic import Complexes
from smallq.numerics.continuation.conformal import ConformalMap
from smallq.numerics.continuation.resolution import GrowthBound, order_for_dots, order_to_resolve
from smallq.numerics.continuation.resummation import Singularities
from smallq.series.obstacles import has_closed_masters

# The error estimate needs this many orders past those that may be a mere polynomial.
_LEAST_ORDERS = 8
_HULL_SIDES, _HULL_MARGIN = 64, 1.2
_MOST_LOOPS_ON_A_RAY = 2
# The approximants gain more bits an order than the series in w does.
_PADE_GAIN = 1.2


def ray_through(point: Point) -> tuple[Point, Complex]:
    """Return a direction whose first component that is not zero is 1, and the t that gives the
    point.
    """
    t = next((x for x in point if x != ZERO), ZERO)
    if t == ZERO:
        return (ONE, *point[1:])[: len(point)], t
    return tuple(x.over(t) for x in point), t


def least_order(diagram: Diagram) -> int:
    return polynomial_degree(diagram) + _LEAST_ORDERS if diagram.variables else 0


def has_cheap_equation(diagram: Diagram) -> bool:
    """Tell whether the equation of a ray starts from closed forms alone, to any power of eps."""
    return diagram.loops <= _MOST_LOOPS_ON_A_RAY and has_closed_masters(diagram)


class Ray:
    """This is the singularities along one ray. `start` overrides where the cut begins on its side.

    Attributes:
        divisor: The coefficients in t of the diagram's divisor, from the first that is not zero.
        growth: A power of n that the series in w cannot outgrow.
    """

    def __init__(self, diagram: Diagram, direction: Point, start: fmpq | None = None) -> None:
        self._direction = direction
        self.thresholds: list[RayThreshold] = []
        self._scattered: list[complex] = []
        singular: list[SingularPoint] = []
        if any(x.imag for x in direction):
            points = sorted(self._complex_thresholds(diagram), key=lambda t: t.norm)
            ends = points[:1]
            self._scattered = [complex(ONE.over(t)) for t in points]
        else:
            restricted = along(diagram, [x.real for x in direction])
            self.thresholds, singular = thresholds(restricted), singular_points(restricted)
            points = [
                Complex(threshold.position) for threshold in self.thresholds if threshold.position
            ]
            sides = ([t for t in points if t.real * sign > 0][:1] for sign in (1, -1))
            ends = [t for side in sides for t in side]
        self.starts_late = False
        if start is not None:
            same = [t for t in ends if t.imag or t.real * start > 0]
            self.starts_late = any(t.norm * fmpq(1000001, 1000000) < start**2 for t in same)
            ends = [Complex(start), *(t for t in ends if t not in same)]
        conformal = ConformalMap(*(ONE.over(t) for t in ends)) if ends else ConformalMap(ZERO)
        higher = [t for t in points if t not in ends]
        dots = max(sum(line.power - 1 for line in x.lines) for x in diagram.integrals)
        growth = GrowthBound(polynomial_degree(diagram), 2 * diagram.loops, dots)
        self.singularities = Singularities(conformal, higher, singular, growth)
        self.divisor = self._divisor(diagram)
        self.growth = 2 * (polynomial_degree(diagram) + dots + 1)

    def weight(self, monomial: Key) -> Complex:
        """Return a monomial in the variables at t = 1."""
        value = ONE
        for x, power in zip(self._direction, monomial, strict=True):
            for _ in range(power if x != ONE else 0):
                value = value.times(x)
        return value

    def _divisor(self, diagram: Diagram) -> list[Complex]:
        found = [ZERO] * (int(diagram.divisor.total_degree()) + 1)
        for monomial, part in diagram.scalars.split(diagram.divisor, diagram.variables).items():
            term = self.weight(monomial).times(Complex(constant_of(part)))
            found[sum(monomial)] = found[sum(monomial)].plus(term)
        held = [n for n, coefficient in enumerate(found) if coefficient != ZERO]
        return [x.over(found[held[0]]) for x in found[held[0] : held[-1] + 1]] if held else [ONE]

    def divisor_at(self, t: Complex) -> Complex:
        value = ZERO
        for coefficient in reversed(self.divisor):
            value = value.times(t).plus(coefficient)
        return value

    def is_on_singular_threshold(self, t: Complex) -> bool:
        """Tell whether the integral at t may differ from the limit towards it, or have none."""
        return any(point.has_no_limit(t) for point in self.singularities.points)

    def have_no_value(self, t: Complexes) -> NDArray[np.bool_]:
        """Return the monomial for an array of points."""
        found = np.zeros(len(t), dtype=bool)
        for point in self.singularities.points:
            if (is_there := point.distances(t) == 0).any() and point.exponent(0) <= 0:
                found |= is_there
        return found

    def order_to_resolve(self, t: Complex) -> float:
        conformal = self.singularities.conformal
        if conformal.right == ZERO:
            return 0
        with working_precision(64):
            w = np.array([complex(conformal(t))])
        (far,) = np.nan_to_num(order_to_resolve(conformal, w), nan=inf, posinf=inf)
        (dotted,) = order_for_dots(conformal, self.singularities.growth, np.array([complex(t)]))
        return float(max(far, dotted))

    def order_for(self, t: Complex, bits: int) -> float:
        """Return about the order at which the approximants have so many bits, away from
        the cuts.
        """
        conformal = self.singularities.conformal
        with working_precision(64):
            gain = inf if conformal.right == ZERO else -magnitude(conformal(t))
        return bits / gain / _PADE_GAIN if gain > 0 else inf

    def _complex_thresholds(self, diagram: Diagram) -> list[Complex]:
        found = []
        for cut in all_cuts(diagram):
            parts = [
                self.weight(monomial).times(Complex(constant_of(part)))
                for monomial, part in diagram.scalars.split(
                    cut.invariant, diagram.variables
                ).items()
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
        inverse = complex(ONE.over(t))
        for turn in (cmath.rect(1, cmath.tau * n / _HULL_SIDES) for n in range(_HULL_SIDES)):
            if (turn * inverse).real > _HULL_MARGIN * max(
                0, *((turn * x).real for x in self._scattered)
            ):
                return
        raise UnsupportedError(
            "the variables have different complex phases and the point lies past a threshold, "
            "where the approximants may leave the physical sheet"
        )
