"""How small an integral can be, to judge by its own masses and invariants.

A zero has no digits, so its error must be held against some size. The terms that a calculation adds
up are no such size: partial fractions of two nearly equal masses make them as large as one likes.
So the size is estimated from the integrand. Let m^2 be its lightest scale, and M^2 twice its
heaviest. The L loop momenta up to m then give about

    c (m^2)^(L d/2 + r) / (Gamma(d/2 + 1)^L (M^2)^N),

where N is the sum of the powers, and the numerator has a term c times r scalar products. An
estimate that is too small costs only bits, so each choice here is the smaller one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, lgamma, log
from typing import NamedTuple, Protocol

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.precision import magnitude
from smallq.algebra.ring import Ring, generators_of
from smallq.families.cuts import cuts, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.variables import fixed_at


class Scales(Protocol):
    """Both are logarithms to base 2."""

    @property
    def size(self) -> float:
        """That of the largest term in the user's sum."""

    @property
    def hierarchy(self) -> float:
        """The ratio of the heaviest scale to the lightest."""


class KnownScales(NamedTuple):
    size: float
    hierarchy: float = 0


@dataclass(frozen=True, eq=False)
class DiagramScales:
    """Those of a diagram at a point. Few values need them, so they are found on demand."""

    diagram: Diagram
    point: Point = ()

    @cached_property
    def _terms(self) -> list[tuple[Integral, list[float]]]:
        """The integrals that are not zero there, each with its scales."""
        try:
            fixed = fixed_at(self.diagram, self.point)
        except UnsupportedError:  # The point has no value.
            return []
        return [(x, _scales_of(fixed, x)) for x in not_scaleless(fixed)]

    @cached_property
    def size(self) -> float:
        """It is infinite if each term vanishes by itself, since any zero is then a true one."""
        d = self.diagram.dimension - 2 * (self.diagram.fixed_eps or 0)
        sizes = (
            least_size(x.loops, sum(line.power for line in x.lines), scales, d)
            + _least_term(x.numerator, min(scales, default=0), d)
            - _least_term(x.denominator, 0, d)
            for x, scales in self._terms
        )
        return max(sizes, default=inf)

    @cached_property
    def hierarchy(self) -> float:
        scales = [x for _, own in self._terms for x in own]
        return max(scales, default=0) - min(scales, default=0)


def least_size(loops: int, power: int, scales: Sequence[float], d: fmpq) -> float:
    """log2 of the estimate without a numerator. The scales are logarithms too."""
    light, heavy, half = min(scales, default=0), max(scales, default=0) + 1, float(d / 2)
    volume = min(half * light, half * heavy) - lgamma(abs(half) + 1) / log(2)
    return loops * volume - power * heavy


def _scales_of(diagram: Diagram, integral: Integral) -> list[float]:
    masses = (line.mass for line in integral.lines)
    invariants = (cut.invariant for cut in cuts(diagram, integral.lines))
    return log_sizes([*masses, *invariants, *(x for row in diagram.gram for x in row)])


def log_sizes(numbers: Sequence[fmpq_mpoly]) -> list[float]:
    """log2 of the modulus of those that are not zero."""
    return [magnitude(Complex.of_polynomial(x).ball) for x in numbers if x]


def _least_term(polynomial: fmpq_mpoly, light: float, d: fmpq) -> float:
    """log2 of it, at the first order around d, if each scalar product is the lightest scale."""
    ring = Ring(generators_of(polynomial))
    orders = ring.split(ring.convert(polynomial, {"d": ring["d"] + d}), ["d"])
    parts = ring.split(orders[min(orders)], [IMAGINARY] if IMAGINARY in ring else [])
    return min(
        magnitude(Complex(coefficient).ball) + light * int(sum(powers))
        for part in parts.values()
        for powers, coefficient in part.terms()
    )
