"""A unit for the variables in which the thresholds are within the range of floats."""

from collections.abc import Iterable

from flint import fmpq

from smallq.algebra.errors import UnsupportedError
from smallq.families.cuts import all_cuts, squared_mass_sum
from smallq.families.diagram import Diagram
from smallq.families.variables import substituted

# In bits: thresholds beyond the first get a new unit, and those beyond the second are refused.
_PLAIN, _WIDEST = 300, 960


def _bits(size: fmpq) -> int:
    return int(size.p.bit_length() - size.q.bit_length())


def power_of_four(size: fmpq | int) -> fmpq:
    """One that is close to the size. Dividing by it changes no digit of a float or its root."""
    return fmpq(4) ** (_bits(fmpq(size)) // 2)


def _scales(diagram: Diagram) -> list[int]:
    """In bits, the threshold of each cut over each coefficient of its invariant."""
    return [
        _bits(threshold / abs(slope))
        for cut in all_cuts(diagram)
        if (threshold := squared_mass_sum(cut))
        for slope in cut.invariant.coeffs()
    ]


def in_plain_units(diagram: Diagram) -> tuple[Diagram, fmpq]:
    """The diagram in variables that are the old ones over the unit, and that unit."""
    scales = _scales(diagram)
    if max(map(abs, scales), default=0) <= _PLAIN:
        return diagram, fmpq(1)
    unit = fmpq(2) ** ((min(scales) + max(scales)) // 2)
    images = {name: diagram.scalars[name] * unit for name in diagram.variables}
    return substituted(diagram, diagram.variables, images), unit


def require_plain_units(diagram: Diagram, coordinates: Iterable[fmpq] = ()) -> None:
    """`coordinates` are those of points. One that is too small for a float does no harm."""
    if max([0, *map(abs, _scales(diagram)), *map(_bits, coordinates)]) > _WIDEST:
        raise UnsupportedError(
            "the masses and invariants span more orders of magnitude than floats do, and the "
            "search for thresholds needs those"
        )
