"""`derive`: the rules and the masters of a family."""

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram
from smallq.families.family import Family
from smallq.families.symmetries import standardised
from smallq.operations.options import Watcher, as_diagram, checked_budget, watched_steps
from smallq.reading.families import WrittenLines
from smallq.reduction.bubbles.family import derivable
from smallq.reduction.derivation.cache import derived_for, derived_with_legs
from smallq.results.derivation import Derivation
from smallq.runtime.budget import budget_of
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath
from smallq.series.taylor import routed_integrals


def derive(
    source: Diagram | FilePath,
    *,
    legs: bool = False,
    budget: int | None = None,
    progress: Watcher = None,
) -> Derivation:
    """Return the rules that take the integrals of a family to masters, each with its proof.

    Args:
        source: One integral with any number of loops.
        legs: Whether the lines keep their external momenta. Otherwise those are set to zero, which
            gives the bubbles of the diagram, and several masses must be numbers.
        budget: The most identities to write before StoppedError is raised.
        progress: True shows a progress line. A function is called with the count of finished steps.

    >>> derive("example:kite").masters
    {(1, 1, 0): 'Tadpole(1)^2', (1, 1, 1): 'Sunset(1,1,1)'}
    """
    budget = checked_budget(budget)
    diagram = as_diagram(source)
    if len(diagram.integrals) > 1:
        raise InputError("derive takes one integral, and this diagram is a sum of several")
    if legs and (written := WrittenLines(diagram)).family.gram:
        with budget_of(budget), watched_steps(progress):
            return Derivation(written, derived_with_legs(written.family))
    if not any(line.mass for x in not_scaleless(diagram) for line in x.lines):
        raise UnsupportedError(
            "every bubble with these lines is scaleless, and so zero"
            + "; --legs or legs=True keeps the external momenta" * (not legs)
        )
    (routed,) = routed_integrals(diagram)
    if any(len(chain.masses) > 1 for chain in routed.chains):
        raise InputError(
            "two lines have the same loop momentum and different masses; partial fractions "
            "give a family for each, so derive them one at a time"
        )
    masses = tuple(Formula.expanded(chain.masses[0]) for chain in routed.chains)
    family, order = standardised(Family.of(tuple(c.momentum for c in routed.chains), masses))
    top = tuple(n for n, line in enumerate(order) if line not in routed.empty_chains)
    with budget_of(budget), watched_steps(progress):
        return Derivation(family, derived_for(*derivable(family, top)))
