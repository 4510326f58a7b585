"""A diagram is a sum of integrals over the same external momenta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from operator import itemgetter, mul
from typing import NotRequired, TypedDict

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Generator, Ring, degrees_of, generators_of, held_in, terms_of
from smallq.families.family import USUAL_DIMENSION
from smallq.families.linear import Vector
from smallq.families.lines import Propagator
from smallq.families.products import Gram, inner
from smallq.rewrite.factors import Factor


class IntegralKeys(TypedDict):
    loop_momenta: list[str]
    propagators: list[str]
    powers: list[str]
    numerator: str
    coefficient: str
    cut: NotRequired[list[int]]
    conjugate: NotRequired[list[str]]


class Source(TypedDict):
    external_momenta: list[str]
    conservation: list[str]
    kinematics: list[list[str]]
    values: dict[str, str]
    integrals: list[IntegralKeys]
    symbols: NotRequired[list[str]]
    assumptions: NotRequired[dict[str, dict[str, bool]]]
    Lorentz_indices: NotRequired[list[str]]
    metric_tensor: NotRequired[str]
    dimensionality: NotRequired[str]
    eps: NotRequired[str]
    small: NotRequired[list[str]]


@dataclass(frozen=True)
class Integral:
    """An integral has loops, lines and a numerator.

    The numerator lives in `integrand_ring`. The denominator holds only d and symbols.
    """

    loop_momenta: tuple[str, ...]
    lines: tuple[Propagator, ...]
    numerator: fmpq_mpoly
    denominator: fmpq_mpoly

    @property
    def loops(self) -> int:
        return len(self.loop_momenta)

    @property
    def is_ordinary(self) -> bool:
        """This tells whether each line is quadratic, has +i0 and a whole power, and is not cut."""
        return all(line.is_ordinary for line in self.lines)


@dataclass(frozen=True)
class Diagram:
    """This is the sum of the integrals, over a `divisor` that holds the variables or else is 1.

    `symbols` have no value, and `source` holds the keys that the diagram was read from. The
    integrals are in d = `dimension` - 2 eps, and `fixed_eps` is a value for eps. If the diagram
    `is_complex`, its polynomials have the imaginary unit as a generator.
    """

    external_momenta: tuple[str, ...]
    variables: tuple[str, ...]
    symbols: tuple[str, ...]
    gram: Gram = field(repr=False)
    integrals: tuple[Integral, ...] = field(repr=False)
    divisor: fmpq_mpoly = field(repr=False)
    source: Source = field(repr=False, compare=False)
    dimension: fmpq = field(default_factory=lambda: fmpq(USUAL_DIMENSION), repr=False)
    fixed_eps: fmpq | None = field(default=None, repr=False)
    is_complex: bool = field(default=False, repr=False)

    @cached_property
    def scalars(self) -> Ring:
        return scalar_ring(self.variables, self.symbols, self.is_complex)

    @cached_property
    def small(self) -> tuple[str, ...]:
        """These are the variables that are in a mass."""
        held = {g for x in self.integrals for line in x.lines for g in degrees_of(line.mass)}
        return tuple(name for name in self.variables if name in held)

    def at_zero(self, mass: fmpq_mpoly) -> fmpq_mpoly:
        """Return what is left of a squared mass where the variables vanish."""
        return self.scalars.convert(mass, dict.fromkeys(self.variables, 0))

    def is_light(self, line: Propagator) -> bool:
        """Tell whether it has a mass, and that vanishes with the variables."""
        return bool(line.mass) and not self.at_zero(line.mass)

    def degrees(self, polynomial: fmpq_mpoly) -> set[int]:
        """Return the degrees of the terms of a polynomial in the variables."""
        return weighted_degrees(polynomial, dict.fromkeys(self.variables, 1))

    @property
    def assumptions(self) -> Mapping[str, Mapping[str, bool]]:
        """These are the assumptions of the SymPy symbols that the diagram was given with."""
        return self.source.get("assumptions", {})

    @property
    def loops(self) -> int:
        return max(integral.loops for integral in self.integrals)

    @property
    def is_ordinary(self) -> bool:
        return all(integral.is_ordinary for integral in self.integrals)

    @property
    def base(self) -> fmpq:
        """This is the d around which it is expanded."""
        return self.dimension - 2 * (self.fixed_eps or 0)

    def product(self, first: Vector, second: Vector) -> fmpq_mpoly:
        """Return the scalar product of two combinations of the external momenta."""
        return inner(self.scalars, self.gram, first, second)


def scalar_ring(variables: Sequence[str], symbols: Sequence[str], is_complex: bool = False) -> Ring:
    return Ring([*variables, *symbols, "d", *[IMAGINARY] * is_complex])


def weighted_degrees(polynomial: fmpq_mpoly, weights: Mapping[Generator, int]) -> set[int]:
    """Return the degrees of the terms of a polynomial, with a weight for some of the generators."""
    held, generators = degrees_of(polynomial), generators_of(polynomial)
    used = [(generators.index(g), weight) for g, weight in weights.items() if weight and g in held]
    if not used:
        return {0} if polynomial else set()
    distinct = set(map(itemgetter(*(n for n, _ in used), 0), polynomial.monoms()))
    return {int(sum(map(mul, powers, (weight for _, weight in used)))) for powers in distinct}


def scalar_integrals(numerator: fmpq_mpoly) -> int:
    """Estimate how many scalar integrals a numerator gives, when it is written in inverse
    propagators.
    """
    products = dict.fromkeys(held_in(numerator, Factor), 1)
    degree = max(weighted_degrees(numerator, products), default=0)
    return comb(len(products) + degree, degree)


def same_diagram(first: Diagram, second: Diagram) -> bool:
    return _meaning(first) == _meaning(second)


def _meaning(diagram: Diagram) -> object:
    gram = [[*map(_terms, row)] for row in diagram.gram]
    integrals, dimension = [*map(_integral, diagram.integrals)], diagram.dimension
    return diagram.variables, gram, integrals, _terms(diagram.divisor), dimension, diagram.fixed_eps


def _integral(integral: Integral) -> object:
    def line(x: Propagator) -> object:
        return x.momentum, x.power, _terms(x.mass), x.kind, x.offset and x.scale

    lines = sorted(repr(line(x)) for x in integral.lines)
    return lines, _terms(integral.numerator), _terms(integral.denominator)


def _terms(polynomial: fmpq_mpoly) -> object:
    """Return the terms of a polynomial in a form that does not depend on its ring."""
    return list(terms_of(polynomial))
