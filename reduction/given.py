"""A user's values of masters: from their statement, and into a sum of masters."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from smallq.algebra.formula import Formula
from smallq.families.diagram import Diagram
from smallq.families.family import Family
from smallq.families.master import Master
from smallq.reduction.masters.formulas import NoSeriesError
from smallq.reduction.masters.given import GivenMaster
from smallq.reduction.masters.master import NamedMaster
from smallq.reduction.masters.unknown import unknown_master
from smallq.reduction.weights import Kind, Summand, WeightedSum
from smallq.runtime.errors import RuleError

if TYPE_CHECKING:
    from smallq.rewrite.language.values import MasterValue


def given_master(stated: "MasterValue") -> GivenMaster:
    """Raises RuleError if it is malformed."""
    momenta, masses, indices = zip(*stated.lines, strict=True)
    master = Master(Family.of(momenta, tuple(map(Formula.number, masses))), indices)
    if master.family.is_scaleless(master.sector):
        raise RuleError(stated.name, "its integral is scaleless, and so zero")
    if not isinstance(stated.dimension, int) or stated.dimension < 1:
        raise RuleError(stated.name, "its dimension must be a whole number from 1 on")
    highest, decimals = stated.highest, tuple((n, *x) for n, x in stated.decimals.items())
    atom, formula = unknown_master(master), stated.formula
    given = GivenMaster(
        stated.name, str(stated), atom, stated.dimension, formula, decimals, highest
    )
    try:
        lowest = min(given.terms(0), default=0)
    except NoSeriesError as error:
        problem = f"a formula cannot hold {error}; give a table of its coefficients in eps"
        raise RuleError(stated.name, problem) from None
    if lowest < -given.pole:
        problem = f"it starts at eps^{lowest}, but this integral has no pole past eps^{-given.pole}"
        raise RuleError(stated.name, problem)
    return given


def with_values(
    weights: Mapping[NamedMaster, Kind], given: Sequence[GivenMaster], diagram: Diagram
) -> Mapping[NamedMaster, Kind]:
    if not given:
        return weights
    changed = (x.with_values(given, diagram.dimension, diagram.scalars) for x in weights)
    pairs = zip(changed, weights.values(), strict=True)
    total = WeightedSum(Summand((), master, x.times(factor)) for (master, factor), x in pairs)
    return {master: weight for _, master, weight in total}
