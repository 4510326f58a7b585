"""A curve is a family whose masses and invariants are polynomials in one variable t.

On a ray the masses are constant, and the invariants are multiples of t. With an auxiliary mass,
some masses are x + t and the invariants are constant. The coefficients may be complex.
"""

from collections.abc import Collection, Mapping

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Generator, Number, Ring, degrees_of
from smallq.algebra.systems import simplified
from smallq.families.family import Family

Curve = Family[fmpq_mpoly]


def curve_ring(is_complex: bool = False) -> Ring:
    return Ring(["t", "d", *[IMAGINARY] * is_complex])


def as_curve(
    family: Family[fmpq_mpoly], images: Mapping[Generator, fmpq_mpoly | Number] | None = None
) -> Curve:
    """Complete a family, with these images for its symbols, in the least ring that holds it."""
    whole = curve_ring(is_complex=True)
    family = family.mapped(lambda x: simplified(whole.convert(x, images)))
    ring = curve_ring(any(IMAGINARY in degrees_of(x) for x in family.scales))
    return family.mapped(ring.convert).completed()


def with_auxiliary_mass(curve: Curve, lines: Collection[int]) -> Curve:
    """Add t to the squared masses of these lines."""
    t = curve.ring["t"]
    return curve.with_masses(x + t if n in lines else x for n, x in enumerate(curve.masses))
