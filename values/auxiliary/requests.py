"""Which powers of eps a diagram may have, and how near its next pole in d may be."""

from collections.abc import Sequence

from flint import fmpq, fmpq_poly

from smallq.algebra.ring import Ring, generators_of
from smallq.algebra.systems import by_power
from smallq.families.cuts import cuts, not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.power_counting import most_poles
from smallq.values.auxiliary.laurent import LaurentRequest, is_special


def base_of(diagram: Diagram) -> fmpq:
    """The d around which it is expanded."""
    return diagram.dimension - 2 * (diagram.fixed_eps or 0)


def request_for(diagrams: Sequence[Diagram], highest: int) -> LaurentRequest:
    """They all have the same dimension and eps."""
    base, pole, clearance = base_of(diagrams[0]), 0, 0
    for diagram, integral in ((own, x) for own in diagrams for x in not_scaleless(own)):
        zeros, distance = _zeros(integral, base)
        pole = max(pole, zeros + (_pole(diagram, integral, base) if is_special(base) else 0))
        clearance = max(clearance, distance)
    offset, is_real = diagrams[0].fixed_eps or fmpq(0), all(map(_is_real, diagrams))
    return LaurentRequest(base, offset, pole, highest, clearance, is_real=is_real)


def _is_real(diagram: Diagram) -> bool:
    """As a bubble with real masses is."""
    lines = [line for x in not_scaleless(diagram) for line in x.lines]
    return not (diagram.is_complex or diagram.variables) and all(
        x.has_plain_mass and not any(x.external) for x in lines
    )


def _pole(diagram: Diagram, integral: Integral, base: fmpq) -> int:
    """Each loop has one pole at most, or two with soft and collinear lines."""
    masses = [line.mass for line in integral.lines]
    found = cuts(diagram, integral.lines)
    if base == diagram.dimension and most_poles(diagram, integral) == 0:
        return 0
    return integral.loops if all(masses) or not found else 2 * integral.loops


def _zeros(integral: Integral, base: fmpq) -> tuple[int, int]:
    """How often its denominator vanishes at the base, and -log2 of a bound on its next zero."""
    ring = Ring(["t", "d"])
    scalars = Ring(generators_of(integral.denominator))
    others = [x for x in scalars.generators if x != "d"]
    part = next(iter(scalars.split(integral.denominator, others).values()))
    around = by_power(ring.convert(part))[0](fmpq_poly([base, 1])).coeffs()
    zeros = next(n for n, x in enumerate(around) if x)
    # Cauchy's bound on the reciprocals of the roots.
    bound = max(abs(x / around[zeros]) for x in around[zeros:])
    return zeros, int(bound.ceil()).bit_length()
