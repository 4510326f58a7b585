"""The equations of a diagram in its one variable, which scans and limits follow."""

from dataclasses import replace
from typing import NamedTuple

from flint import fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.ring import Ring
from smallq.algebra.systems import simplified
from smallq.families.curve import curve_ring
from smallq.families.diagram import Diagram
from smallq.families.family import Combination
from smallq.reduction.elimination.certificate import System
from smallq.reduction.elimination.stored import stored_system
from smallq.series.groups import groups_of
from smallq.values.auxiliary.planner import Planner
from smallq.values.auxiliary.quantities import Quantity
from smallq.values.auxiliary.sheets import factors_of_group


class LineEquation(NamedTuple):
    """A part of a diagram is what a system wants, times a weight and factors, over a divisor."""

    system: System
    weight: fmpq_mpoly
    factors: list[Quantity]
    divisor: fmpq_mpoly


def equations_on(line: Diagram, planner: Planner, factor: fmpq_mpoly) -> list[LineEquation]:
    """Return those of a diagram in one variable, without its divisor and times a factor in t."""
    ring, found = curve_ring(is_complex=True), []
    for group in groups_of(line, line.integrals):
        curve, wanted, divisor = group.on_curve(line.variables)
        wanted = {x: simplified(ring.convert(weight) * factor) for x, weight in wanted.items()}
        for power, weights in parts_in(wanted, curve.ring).items():
            system, (row,) = stored_system(curve, [weights], planner.budget, planner.dimension)
            if row.numerators:
                parts = ring[IMAGINARY] ** power, factors_of_group(group), divisor
                found.append(LineEquation(replace(system, wanted=row), *parts))
    return found


def parts_in(weights: Combination, ring: Ring) -> dict[int, Combination]:
    """Return complex weights in the ring of a curve.

    For a real one they are split by the power of i.
    """
    whole, found = curve_ring(is_complex=True), dict[int, Combination]()
    for indices, weight in weights.items():
        parts = whole.split(whole.convert(weight), [] if IMAGINARY in ring else [IMAGINARY])
        for powers, part in parts.items():
            found.setdefault(sum(powers), {})[indices] = ring.convert(part)
    return found
