"""Integrals with quadratic lines at one point, on the sheet that Feynman's prescription gives.

The integrand in Feynman parameters is a power of F - i0, where F is a sum of squared masses less a
sum of the invariants of the cuts, with positive weights. An auxiliary mass t adds to the masses. So
if no mass has a positive imaginary part, and no invariant a negative one, F never vanishes below
the real axis of t. Other complex points may be of that kind once all is divided by a number u.
"""

from collections.abc import Sequence

from flint import fmpq

from smallq.algebra.complex import ONE, Complex
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.recurrences import Exponent
from smallq.algebra.systems import simplified
from smallq.families.curve import Curve, as_curve, curve_ring
from smallq.families.cuts import all_cuts, not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.family import USUAL_DIMENSION, Combination, Family, Indices
from smallq.families.lines import Propagator, total_offset
from smallq.families.master import mass_dimension
from smallq.families.phase_space import require_real_momenta
from smallq.series.groups import Group
from smallq.values.auxiliary.planner import Planner
from smallq.values.auxiliary.quantities import Conjugate, PowerInD, Quantity, Sum


class UnclearSheetError(UnsupportedError):
    """No prescription says on which sheet a complex point lies."""


def masters_on_sheet(
    curve: Curve, masters: Sequence[Indices], diagram: Diagram, planner: Planner
) -> list[Quantity]:
    """Plan the masters of a diagram without variables, on the sheet that it has itself."""
    if (unit := unit_of(diagram)) == ONE:
        return planner.integrals(curve, masters)
    return [in_units(curve, {x: curve.ring.one}, unit, planner) for x in masters]


def factors_of_group(group: Group) -> list[Quantity]:
    """Return what the routing has left out of the numerators, and what the steps of a plan lack."""
    jacobian = PowerInD(Complex(group.first.jacobian), Exponent(fmpq(-USUAL_DIMENSION), fmpq(1)))
    return [jacobian, *factors_of_lines(group.first.lines)]


def factors_of_lines(lines: Sequence[Propagator], power: int = 1) -> list[Quantity]:
    """Return what an integral has beyond the conventions of a plan, to the power 1 or -1.

    A line that is written as c P has (c P + i0)^-offset, where a plan has (-P - i0)^-offset. N cut
    lines have (-1)^N (4 pi)^(-(N - 1) d/2) times what a plan has, by the optical theorem.
    """
    found: list[Quantity] = []
    for line, offset in ((x, x.offset) for x in lines if x.offset):
        phase = PowerInD(Complex(-1 / fmpq(line.scale)), offset.times(power))
        found.append(Conjugate(phase) if line.is_conjugate else phase)
    if count := sum(line.is_cut for line in lines):
        found.append(
            PowerInD(Complex(fmpq(4)), mass_dimension((1 - count) * power, 0), has_pi=True)
        )
        found.append(Sum([(curve_ring().one * (-1) ** count, [])], curve_ring().one))
    return found


def terms_of_f(diagram: Diagram) -> set[Complex]:
    """Return the squared masses, and the negatives of the invariants of the cuts."""
    masses = (line.mass for x in not_scaleless(diagram) for line in x.lines if line.mass)
    return {*map(Complex.of_polynomial, (*masses, *(-x.invariant for x in all_cuts(diagram))))}


def unit_of(diagram: Diagram) -> Complex:
    lines = [line for x in not_scaleless(diagram) for line in x.lines]
    if any(line.is_cut or line.is_conjugate for line in lines):
        _require_physical(diagram)
        return ONE
    below = terms_of_f(diagram)
    turned = (x if x.imag > 0 else -x for x in below if x.imag)
    for unit in (ONE, *sorted(turned)):
        if all(x.over(unit).imag <= 0 for x in below):
            return unit
    raise UnclearSheetError(
        "the masses and the invariants have complex phases that do not lie in one half plane, so "
        "it is not clear which sheet is meant"
    )


def _require_physical(diagram: Diagram) -> None:
    """Raise UnclearSheetError unless each line can have its own i0, and each cut real momenta."""
    is_real = not any(Complex.of_polynomial(x).imag for row in diagram.gram for x in row)
    for integral in not_scaleless(diagram):
        widths = (
            Complex.of_polynomial(x.mass).imag * (-1 if x.is_conjugate else 1)
            for x in integral.lines
        )
        if not is_real or any(width > 0 for width in widths):
            raise UnclearSheetError(
                "with a cut or a conjugate loop the invariants must be real, and each complex mass "
                "must lie on the side of its i0"
            )
        if any(line.is_cut for line in integral.lines):
            try:
                require_real_momenta(Family(integral.lines, diagram.gram))
            except UnsupportedError as error:
                raise UnclearSheetError(str(error)) from None


def in_units(curve: Curve, wanted: Combination, unit: Complex, planner: Planner) -> Quantity:
    """Plan some integrals in a unit of mass.

    An integral is u^(loops d/2 - its indices) times the same with all over u.
    """
    ring = curve_ring(is_complex=True)
    inverse, number = ONE.over(unit).in_ring(ring), unit.in_ring(ring)
    curve = as_curve(curve.mapped(lambda x: ring.convert(x) * inverse))
    weights = {
        x: simplified(ring.convert(weight) * (inverse if sum(x) > 0 else number) ** abs(sum(x)))
        for x, weight in wanted.items()
    }
    scale = PowerInD(unit, mass_dimension(curve.loops, 0).plus(total_offset(curve.lines).times(-1)))
    return Sum([(ring.one, [planner.sum_of(curve, weights, ring), scale])], ring.one)
