"""A vacuum family as the rules see it: its factors, the rules for it, and where they end.

A key has the exponent of each line, which is minus its index, and then the r of d + 2r dimensions.
So (-1, -1, -1, 0) is the two-loop bubble with three plain lines.
"""

from itertools import combinations

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key
from smallq.families.master import Master
from smallq.families.vacuum import VacuumFamily, symmetries
from smallq.reduction.bubbles.sums import DIMENSION
from smallq.reduction.masters.master import NamedMaster, closed_form
from smallq.reduction.settings import Settings
from smallq.reduction.subjects import is_vacuum_set
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.factors import Label, Signature, factor, numbered
from smallq.strategies.choice import Strategy, in_order, least_falling_sum


def mass_labels(vacuum: VacuumFamily) -> dict[Label, Formula]:
    """Equal masses share a label, and a mass that is zero has the label 0."""
    return {_label(vacuum, mass): mass for mass in vacuum.masses}


def _label(vacuum: VacuumFamily, mass: Formula) -> Label:
    return Label("mass", f"x{vacuum.masses.index(mass) + 1}" if mass else "0")


def bubble_family(vacuum: VacuumFamily) -> Signature:
    """For the shipped rules, whose lines are called k1, k2 and k3."""
    pairs = zip(numbered("loop", len(vacuum.masses)), vacuum.masses, strict=True)
    lines = [factor("den", momentum, _label(vacuum, mass)) for momentum, mass in pairs]
    orders = tuple((*order, len(lines)) for order in symmetries(vacuum)[1:])
    return Signature((*lines, DIMENSION), orders, vacuum.momenta)


def users_rules(settings: Settings) -> tuple[list[CompiledSet], Strategy]:
    """They go before all others. The strategy is the one under which they end."""
    rule_sets = settings.added(is_vacuum_set)
    return rule_sets, least_falling_sum if rule_sets else in_order


def master_keys(vacuum: VacuumFamily) -> dict[Key, NamedMaster]:
    """The bubbles with plain lines that are masters of known kinds, or products of those."""
    count, found = len(vacuum.masses), dict[Key, NamedMaster]()
    for size in range(count, vacuum.loops - 1, -1):
        for lines in combinations(range(count), size):
            corner = Master(vacuum, vacuum.corner(lines))
            if not vacuum.is_scaleless(lines) and (name := closed_form(corner)):
                found[(*(-index for index in corner.indices), 0)] = name
    return found
