"""Sorts the terms of a sum by where their cuts begin."""

from dataclasses import replace

from flint import fmpq

from smallq.diagrams.model import Diagram, Integral
from smallq.diagrams.topology.cuts import cuts, is_scaleless, squared_mass_sum

# Up to this ratio of two thresholds, one conformal map serves both terms well.
_SAME_SCALE = 4


def terms_by_scale(diagram: Diagram) -> list[Diagram]:
    """Parts that add up to the diagram. The terms of a part have about the same first thresholds.

    A term without a cut is a polynomial, and goes with the first part.
    """
    is_numeric = all(line.has_plain_mass for x in diagram.integrals for line in x.lines)
    # In several variables, the parts of a quotient can have singularities that the whole has not.
    is_quotient = len(diagram.variables) > 1 and not diagram.divisor.is_one()
    if len(diagram.integrals) < 2 or not is_numeric or is_quotient:
        return [diagram]
    parts: list[tuple[dict[str, fmpq], list[Integral]]] = []
    without_cut: list[Integral] = []
    for integral in diagram.integrals:
        own = _first_thresholds(diagram, integral)
        part = next((terms for first, terms in parts if _are_close(first, own)), None)
        if not own:
            without_cut.append(integral)
        elif part is None:
            parts.append((own, [integral]))
        else:
            part.append(integral)
    if len(parts) < 2:
        return [diagram]
    parts[0][1].extend(without_cut)
    return [replace(diagram, integrals=tuple(terms)) for _, terms in parts]


def _first_thresholds(diagram: Diagram, integral: Integral) -> dict[str, fmpq]:
    """The lowest threshold in each invariant."""
    found: dict[str, fmpq] = {}
    for cut in [] if is_scaleless(diagram, integral) else cuts(diagram, integral.lines):
        size = abs(cut.invariant.leading_coefficient())
        channel, position = str(cut.invariant / size), squared_mass_sum(cut) / size
        found[channel] = min(found.get(channel, position), position)
    return found


def _are_close(first: dict[str, fmpq], second: dict[str, fmpq]) -> bool:
    pairs = ((first[channel], second[channel]) for channel in first)
    return first.keys() == second.keys() and all(max(x) <= _SAME_SCALE * min(x) for x in pairs)
