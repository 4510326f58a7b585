"""Sorts the integrals of a sum by their families, and by where their cuts begin.

In standard routing, the members of a family have the same chains with the same masses, and the same
invariants. So their integrands can be added, and go through the tensors and the bubbles only once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import fmpq

from smallq.algebra.ring import balanced_sum, common_multiple
from smallq.families.cuts import cuts, is_scaleless, squared_mass_sum
from smallq.families.diagram import Diagram, Integral
from smallq.families.routing import Routed

Members = Sequence[Routed]
"""These are the integrals of a family. They have one denominator, and no two have the same lines.
"""


def families(integrals: Iterable[Routed]) -> list[list[Routed]]:
    found: dict[str, list[Routed]] = {}
    for routed in integrals:
        # Past two loops, rules are derived for just the chains that hold a line.
        empty = routed.empty_chains if routed.loops > 2 else ()
        key = repr((routed.chains, routed.gram, routed.jacobian, empty))
        found.setdefault(key, []).append(routed)
    return list(found.values())


def merged(integrals: Sequence[Routed]) -> Members:
    """Merge the integrals of one family. None are left if they cancel."""
    if len(integrals) == 1:
        return integrals
    denominator = common_multiple(x.denominator for x in integrals)
    alike: dict[object, list[Routed]] = {}
    for routed in integrals:
        alike.setdefault(frozenset(routed.lines), []).append(routed)
    members = []
    for group in alike.values():
        context = group[0].numerator.context()
        terms = (
            x.numerator * (denominator / x.denominator).project_to_context(context) for x in group
        )
        if numerator := balanced_sum(terms, context.constant(0)):
            members.append(replace(group[0], numerator=numerator, denominator=denominator))
    return members


def with_all_lines(members: Members) -> Routed:
    """Return what the members have in common, with the lines of all of them."""
    return replace(members[0], lines=tuple(line for x in members for line in x.lines))


# Up to this ratio of two thresholds, one conformal map serves both terms well.
_SAME_SCALE = 4


def terms_by_scale(diagram: Diagram) -> list[Diagram]:
    """Split a diagram by scale, into parts that add up to it. The terms of a part have about the
    same first thresholds.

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
        thresholds = _first_thresholds(diagram, integral)
        part = next((terms for first, terms in parts if _are_close(first, thresholds)), None)
        if not thresholds:
            without_cut.append(integral)
        elif part is None:
            parts.append((thresholds, [integral]))
        else:
            part.append(integral)
    if len(parts) < 2:
        return [diagram]
    parts[0][1].extend(without_cut)
    return [replace(diagram, integrals=tuple(terms)) for _, terms in parts]


def _first_thresholds(diagram: Diagram, integral: Integral) -> dict[str, fmpq]:
    """Return the lowest threshold in each invariant."""
    found: dict[str, fmpq] = {}
    for cut in [] if is_scaleless(diagram, integral) else cuts(diagram, integral.lines):
        size = abs(cut.invariant.leading_coefficient())
        channel, position = str(cut.invariant / size), squared_mass_sum(cut) / size
        found[channel] = min(found.get(channel, position), position)
    return found


def _are_close(first: dict[str, fmpq], second: dict[str, fmpq]) -> bool:
    pairs = ((first[channel], second[channel]) for channel in first)
    return first.keys() == second.keys() and all(max(x) <= _SAME_SCALE * min(x) for x in pairs)
