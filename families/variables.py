"""A diagram in other variables or legs, and how far its series can be a mere polynomial."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mpoly

from smallq.algebra.complex import Point
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.algebra.systems import simplified
from smallq.families import linear
from smallq.families.diagram import Diagram, Integral, scalar_ring, weighted_degrees
from smallq.families.linear import Vector
from smallq.families.products import ScalarProducts, integrand_ring

# For fewer points, the equation of their line would cost more than it saves.
_FEWEST_POINTS = 3

SCALE = "(scale)"
"""No name that a user can type looks like this variable."""


def along(diagram: Diagram, direction: Sequence[fmpq]) -> Diagram:
    """Return the diagram with its variables set to multiples of a single one."""
    if len(diagram.variables) < 2:
        return diagram
    name = diagram.variables[0]
    line = scalar_ring([name], diagram.symbols, diagram.is_complex)[name]
    images = {variable: line * x for variable, x in zip(diagram.variables, direction, strict=True)}
    return substituted(diagram, (name,), images)


def substituted(
    diagram: Diagram, variables: tuple[str, ...], images: Mapping[str, fmpq_mpoly]
) -> Diagram:
    """Return the diagram in other variables, with these images in place of the old ones."""
    scalars = scalar_ring(variables, diagram.symbols, diagram.is_complex)

    def changed(polynomial: fmpq_mpoly, ring: Ring = scalars) -> fmpq_mpoly:
        converted = {name: ring.convert(x) for name, x in images.items()}
        return simplified(ring.convert(polynomial, converted))

    integrals = tuple(
        Integral(
            x.loop_momenta,
            tuple(replace(line, mass=changed(line.mass)) for line in x.lines),
            changed(x.numerator, integrand_ring(x.loops, len(diagram.gram), scalars)),
            changed(x.denominator),
        )
        for x in diagram.integrals
    )
    gram = tuple(tuple(map(changed, row)) for row in diagram.gram)
    divisor = changed(diagram.divisor)
    return replace(diagram, variables=variables, gram=gram, integrals=integrals, divisor=divisor)


def fixed_at(diagram: Diagram, point: Point) -> Diagram:
    """Return the diagram with numbers for its variables. Raises UnsupportedError at a pole."""
    diagram = replace(diagram, is_complex=diagram.is_complex or any(x.imag for x in point))
    ring = scalar_ring((), diagram.symbols, diagram.is_complex)
    numbers = (x.in_ring(ring) for x in point)
    fixed = substituted(diagram, (), dict(zip(diagram.variables, numbers, strict=True)))
    if not fixed.divisor:
        raise UnsupportedError("the diagram divides by zero at this point, so it gets no value")
    integrals = (replace(x, denominator=x.denominator * fixed.divisor) for x in fixed.integrals)
    return replace(fixed, integrals=tuple(integrals), divisor=fixed.scalars.one)


def with_scaled_constants(diagram: Diagram) -> Diagram:
    """Return the diagram with the further variable SCALE on its fixed invariants.

    At 1 it is the same.
    """
    wider = substituted(diagram, (SCALE, *diagram.variables), {})
    ring = wider.scalars

    def scaled(entry: fmpq_mpoly) -> fmpq_mpoly:
        return entry + (ring[SCALE] - 1) * ring.convert(entry, dict.fromkeys(diagram.variables, 0))

    return replace(wider, gram=tuple(tuple(map(scaled, row)) for row in wider.gram))


def lines_through(diagram: Diagram, points: Sequence[Point]) -> Iterator[list[Point]]:
    """Return runs of different real points, each of which lies on one line."""
    if any(IMAGINARY in degrees_of(x) for row in diagram.gram for x in row):
        return
    real = [point for point in dict.fromkeys(points) if not any(x.imag for x in point)]
    while len(real) >= _FEWEST_POINTS:
        way, count = way_between(real[0], real[1]), 2
        while count < len(real) and way_between(real[0], real[count]) == way:
            count += 1
        if count >= _FEWEST_POINTS:
            yield real[:count]
        real = real[count if count >= _FEWEST_POINTS else 1 :]


def way_between(first: Point, second: Point) -> Vector:
    return linear.direction(tuple(b.real - a.real for a, b in zip(first, second, strict=True)))


def polynomial_degree(diagram: Diagram) -> int:
    """Return a bound on the orders that numerators and divergences can fill or leave empty."""
    degrees = [0]
    for integral in diagram.integrals:
        held = [g for g in degrees_of(integral.numerator) if g != "d" and g not in diagram.symbols]
        numerator = max(weighted_degrees(integral.numerator, dict.fromkeys(held, 1)), default=0)
        powers = sum(line.power for line in integral.lines)
        degrees.append(
            numerator + max(int((diagram.dimension * integral.loops / 2).ceil()) - powers, 0)
        )
    return max(degrees)


def with_independent_legs(diagram: Diagram) -> Diagram:
    """Set each combination of the legs to zero whose products with all legs are zero.

    An integral depends on its legs only through their products. A self-energy with a light-like leg
    thus becomes a bubble. The other legs stay, but no integral holds them. Only real numbers count.
    """
    has_forms = any(line.form for x in diagram.integrals for line in x.lines)
    if has_forms or not all(x.is_constant() for row in diagram.gram for x in row):
        return diagram
    rows = [tuple(map(constant_of, row)) for row in diagram.gram]
    if len(basis := linear.independent(rows)) == len(rows):
        return diagram
    units = linear.units(len(rows))
    kept = [units[rows.index(row)] for row in basis] or [linear.scaled(units[0], 0)]
    weights = (linear.coordinates(row, basis) or (0,) for row in rows)
    legs = [linear.combination(x, kept) for x in weights]

    def changed(integral: Integral) -> Integral:
        products, loops = (
            ScalarProducts(integral.loops, diagram.gram, diagram.scalars),
            integral.loops,
        )
        change = [*products.units[:loops], *((*[fmpq(0)] * loops, *leg) for leg in legs)]
        lines = (replace(x, external=linear.combination(x.external, legs)) for x in integral.lines)
        return replace(
            integral, lines=tuple(lines), numerator=products.rewritten(integral.numerator, change)
        )

    return replace(diagram, integrals=tuple(map(changed, diagram.integrals)))
