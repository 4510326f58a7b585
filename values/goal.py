"""What a value is asked to be, and by how much it falls short of that.

A zero has no digits, so its error must be held against some size. The terms that a calculation adds
up are no such size: partial fractions of two nearly equal masses make them as large as one likes.
So the size is estimated from the integrand. Let m^2 be its lightest scale, and M^2 twice its
heaviest. The L loop momenta up to m then give about

    c (m^2)^(L d/2 + r) / (Gamma(d/2 + 1)^L (M^2)^N),

where N is the sum of the powers, and the numerator has a term c times r scalar products. An
estimate that is too small costs only bits, so each choice here is the smaller one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, inf, lgamma, log, log2
from typing import NamedTuple, Protocol

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Complex, Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.precision import bits_for, magnitude
from smallq.algebra.ring import Ring, generators_of
from smallq.families.cuts import cuts, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.variables import fixed_at
from smallq.numerics.approximations import Approximation


class Scales(Protocol):
    """The scales of a result are two logarithms to base 2."""

    @property
    def size(self) -> float:
        """This is the size of the largest term in the user's sum."""

    @property
    def hierarchy(self) -> float:
        """This is the ratio of the heaviest scale to the lightest."""


class KnownScales(NamedTuple):
    size: float
    hierarchy: float = 0


@dataclass(frozen=True, eq=False)
class DiagramScales:
    """These are the scales of a diagram at a point.

    Few values need them, so they are found on demand.
    """

    diagram: Diagram
    point: Point = ()

    @cached_property
    def _terms(self) -> list[tuple[Integral, list[float]]]:
        """These are the integrals that are not zero there, each with its scales."""
        try:
            fixed = fixed_at(self.diagram, self.point)
        except UnsupportedError:  # The point has no value.
            return []
        return [(x, _scales_of(fixed, x)) for x in not_scaleless(fixed)]

    @cached_property
    def size(self) -> float:
        """The size is infinite if each term vanishes by itself, since any zero is then a
        true one.
        """
        d = self.diagram.base
        sizes = (
            least_size(x.loops, sum(line.power for line in x.lines), scales, d)
            + _least_term(x.numerator, min(scales, default=0), d)
            - _least_term(x.denominator, 0, d)
            for x, scales in self._terms
        )
        return max(sizes, default=inf)

    @cached_property
    def hierarchy(self) -> float:
        scales = [x for _, scales in self._terms for x in scales]
        return max(scales, default=0) - min(scales, default=0)


def least_size(loops: int, power: int, scales: Sequence[float], d: fmpq) -> float:
    """Return log2 of the estimate without a numerator. The scales are logarithms too."""
    light, heavy, half = min(scales, default=0), max(scales, default=0) + 1, float(d / 2)
    volume = min(half * light, half * heavy) - lgamma(abs(half) + 1) / log(2)
    return loops * volume - power * heavy


def _scales_of(diagram: Diagram, integral: Integral) -> list[float]:
    masses = (line.mass for line in integral.lines)
    invariants = (cut.invariant for cut in cuts(diagram, integral.lines))
    return log_sizes([*masses, *invariants, *(x for row in diagram.gram for x in row)])


def log_sizes(numbers: Sequence[fmpq_mpoly]) -> list[float]:
    """Return log2 of the modulus of each number that is not zero."""
    return [magnitude(Complex.of_polynomial(x).ball) for x in numbers if x]


def _least_term(polynomial: fmpq_mpoly, light: float, d: fmpq) -> float:
    """Return log2 of the least term at the first order around d, with the lightest scale for each
    product.
    """
    ring = Ring(generators_of(polynomial))
    orders = ring.split(ring.convert(polynomial, {"d": ring["d"] + d}), ["d"])
    parts = ring.split(orders[min(orders)], [IMAGINARY] if IMAGINARY in ring else [])
    return min(
        magnitude(Complex(coefficient).ball) + light * int(sum(powers))
        for part in parts.values()
        for powers, coefficient in part.terms()
    )


DEFAULT_DIGITS = 10
_UNBOUNDED_DIGITS = 60
SMALL_BITS = 10
"""A power of eps that happens to be this much smaller than the others needs no more digits."""


@dataclass(frozen=True)
class Goal:
    """A goal is either `digits`, or a fixed `order` with perhaps one chosen approximant.

    `max_order` is the user's limit on the order, and `highest_order` the most that they could ask.
    A goal can judge a value only once it has the `scales` of its point.
    """

    eps: int
    digits: int | None
    order: int | None = None
    pade: tuple[int, int] | None = None
    max_order: int | None = None
    threshold: fmpq | None = None
    highest_order: int = 0
    scales: Scales | None = field(default=None, compare=False)

    def at(self, diagram: Diagram, point: Point = ()) -> "Goal":
        return replace(self, scales=DiagramScales(diagram, point))

    @property
    def bits(self) -> int:
        return bits_for((self.digits or _UNBOUNDED_DIGITS) + 5)

    @property
    def digit_bits(self) -> int:
        """These are its digits in bits, with none to spare."""
        return ceil((self.digits or 0) * log2(10))

    @property
    def asks_for_pade(self) -> bool:
        """This tells whether it has a setting that means nothing to the equation."""
        return self.digits is None or self.max_order is not None or self.threshold is not None

    def shortfall(self, results: Mapping[int, Approximation]) -> float:
        """Return by how many bits the worst power of eps misses the digits."""
        if self.digits is None:
            return 0
        misses = [
            inf if x.error == inf else x.error - self._size_of(power, results)
            for power, x in results.items()
            if x.error > -inf
        ]
        return max(0, *(miss + self.digits * log2(10) + 0.2 for miss in misses), 0)

    def is_negligible(self, power: int, results: Mapping[int, Approximation]) -> bool:
        """Tell whether a coefficient is zero within an error that is far below the other terms."""
        value, error, *_ = results[power]
        return magnitude(value) <= error <= self._largest(results) - SMALL_BITS and error < inf

    def _size_of(self, power: int, results: Mapping[int, Approximation]) -> float:
        """Return what the error of one coefficient is held against."""
        assert self.scales
        size, largest = magnitude(results[power].value), self._largest(results)
        if not (held := _not_zero(results)):
            return largest
        if size >= largest - SMALL_BITS or power < min(held):
            return max(size, largest - SMALL_BITS)
        # A small ratio of scales can make it small, as s/6 is beside the pole of a self-energy.
        return max(size, largest - max(SMALL_BITS, self.scales.hierarchy))

    def _largest(self, results: Mapping[int, Approximation]) -> float:
        """Return the largest coefficient. If all are zero, the terms that cancel take its place."""
        assert self.scales
        held = _not_zero(results)
        return max(magnitude(results[n].value) for n in held) if held else self.scales.size


def _not_zero(results: Mapping[int, Approximation]) -> list[int]:
    return [power for power, x in results.items() if magnitude(x.value) > x.error]
