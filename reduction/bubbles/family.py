"""A vacuum family as the rules see it: its factors, the rules for it, and where they end.

A key has the exponent of each line, which is minus its index, and then the r of d + 2r dimensions.
So (-1, -1, -1, 0) is the two-loop bubble with three plain lines.
"""

from collections.abc import Sequence
from itertools import combinations

from smallq import rules
from smallq.diagrams.topology.linear import rank
from smallq.diagrams.vacuum import VacuumFamily
from smallq.numerics.masters.master import Master, integral_with
from smallq.reduction.bubbles.sums import DIMENSION
from smallq.reduction.settings import Settings
from smallq.reduction.subjects import is_vacuum_set
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.factors import Family, Key, Label, factor, line_label, numbered
from smallq.rewrite.language.rule import RuleSet


def mass_labels(vacuum: VacuumFamily) -> dict[Label, Formula]:
    """Equal masses share a label, and a mass that is zero has the label 0."""
    return {_label(vacuum, mass): mass for mass in vacuum.masses}


def _label(vacuum: VacuumFamily, mass: Formula) -> Label:
    return Label("mass", f"x{vacuum.masses.index(mass) + 1}" if mass else "0")


def bubble_family(vacuum: VacuumFamily) -> Family:
    """Up to two loops the lines are called k1, k2 and k3, and beyond by their momenta."""
    labels = numbered("loop", len(vacuum.masses))
    if vacuum.loops > 2:
        names = [label.name for label in labels[: vacuum.loops]]
        labels = tuple(line_label(dict(zip(names, k, strict=True))) for k in vacuum.momenta)
    pairs = zip(labels, vacuum.masses, strict=True)
    lines = [factor("den", momentum, _label(vacuum, mass)) for momentum, mass in pairs]
    symmetries = tuple((*order, len(lines)) for order in vacuum.symmetries[1:])
    return Family((*lines, DIMENSION), symmetries, vacuum.momenta)


def rule_sets_for(vacuum: VacuumFamily, settings: Settings) -> list[RuleSet]:
    """The user's come first."""
    shipped = rules.BY_LOOPS.get(vacuum.loops, ())
    return [*settings.added(is_vacuum_set), *map(settings.rule_set, shipped)]


def master_keys(vacuum: VacuumFamily) -> dict[Key, Master]:
    """The bubbles with plain lines that are masters of known kinds, or products of those."""
    count, found = len(vacuum.masses), dict[Key, Master]()
    for size in range(count, vacuum.loops - 1, -1):
        for lines in combinations(range(count), size):
            if not vacuum.is_scaleless(lines) and (master := _master(vacuum, lines)):
                found[(*(-(n in lines) for n in range(count)), 0)] = master
    return found


def _master(vacuum: VacuumFamily, lines: Sequence[int]) -> Master | None:
    factors = [
        integral_with(rank([vacuum.momenta[n] for n in group]), [vacuum.masses[n] for n in group])
        for group in vacuum.factors(lines)
    ]
    is_known = all(factors) and vacuum.is_unimodular(lines)
    return Master.of(filter(None, factors)) if is_known else None
