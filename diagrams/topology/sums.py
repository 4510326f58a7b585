"""Sorts the integrals of a sum into families, each of which is expanded as a whole.

In standard routing, the members of a family have the same chains with the same masses, and the same
invariants. So their integrands can be added, and go through the tensors and the bubbles only once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from smallq.algebra.ring import balanced_sum, common_multiple
from smallq.diagrams.topology.routing import Routed

Members = Sequence[Routed]
"""The integrals of a family. They have one denominator, and no two have the same lines."""


def families(integrals: Iterable[Routed]) -> list[list[Routed]]:
    found: dict[str, list[Routed]] = {}
    for routed in integrals:
        # Past two loops, rules are derived for just the chains that hold a line.
        empty = routed.empty_chains if routed.loops > 2 else ()
        key = repr((routed.chains, routed.gram, routed.jacobian, empty))
        found.setdefault(key, []).append(routed)
    return list(found.values())


def merged(integrals: Sequence[Routed]) -> Members:
    """Those of one family. None are left if they cancel."""
    if len(integrals) == 1:
        return integrals
    denominator = common_multiple(x.denominator for x in integrals)
    alike: dict[object, list[Routed]] = {}
    for routed in integrals:
        alike.setdefault(frozenset(routed.lines), []).append(routed)
    members = []
    for own in alike.values():
        context = own[0].numerator.context()
        terms = (
            x.numerator * (denominator / x.denominator).project_to_context(context) for x in own
        )
        if numerator := balanced_sum(terms, context.constant(0)):
            members.append(replace(own[0], numerator=numerator, denominator=denominator))
    return members


def with_all_lines(members: Members) -> Routed:
    """What the members have in common, with the lines of all of them."""
    return replace(members[0], lines=tuple(line for x in members for line in x.lines))
