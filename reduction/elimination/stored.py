"""Reductions and equations in the user's cache, so that a long derivation is done only once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq

from smallq.algebra.borders import Json
from smallq.algebra.encoding import SavedRow, as_json, from_json, packed, unpacked
from smallq.algebra.systems import Row, joined
from smallq.families.curve import Curve
from smallq.families.family import Combination
from smallq.reduction import SOURCES
from smallq.reduction.elimination.basis import Task, reduce_to_masters
from smallq.reduction.elimination.certificate import (
    ProvedReduction,
    System,
    identity_json,
    read_identity,
)
from smallq.reduction.elimination.equations import system_for
from smallq.reduction.elimination.relations import Relations
from smallq.runtime.budget import Budget
from smallq.runtime.cache import Shelf


class _Entry(NamedTuple):
    reduction: ProvedReduction
    operations: int


def stored_reduction(task: Task, budget: Budget) -> ProvedReduction:
    """Return what `reduce_to_masters` gives, from the cache if it is there."""
    return stored("reduction", task, budget, partial(reduce_to_masters, task))


def stored_system(
    curve: Curve, targets: Sequence[Combination], budget: Budget, dimension: fmpq | None
) -> tuple[System, Sequence[Row]]:
    """Return what `system_for` gives, from the cache if it is there."""

    def make(allowed: Budget) -> ProvedReduction:
        system, rows = system_for(Relations(curve, dimension), targets, allowed)
        return ProvedReduction(system.masters, [*system.split_rows, *rows], ())

    masters, split, _ = stored("equation", Task(curve, targets, dimension=dimension), budget, make)
    derivatives, nothing = tuple(split[: len(masters)]), Row(curve.ring.one, {})
    return System(derivatives, nothing, curve, tuple(masters)), [
        *map(joined, split[len(masters) :])
    ]


def stored(
    name: str, task: Task, budget: Budget, derive: Callable[[Budget], ProvedReduction]
) -> ProvedReduction:
    """Return a reduction from the cache, or derive and store it.

    An entry is charged what it took, so that a job ends alike whatever the cache holds.
    """
    curve, targets, *options = task

    def make() -> _Entry:
        return _Entry(derive(budget), budget.spent - before)

    def decoded(data: Json) -> _Entry:
        masters, rows, identities, operations = data
        split = [
            [x.row for x in parts]
            for parts in from_json(rows, list[list[SavedRow]], curve.ring, unpacked)
        ]
        found = ProvedReduction([*map(tuple, masters)], split, [*map(read_identity, identities)])
        return _Entry(found, int(operations))

    numbers = [[*map(packed, row)] for row in (curve.masses, *curve.gram)]
    sums = [[(indices, packed(x)) for indices, x in target.items()] for target in targets]
    lines = [line.with_mass(0) for line in curve.lines]
    key = lines, numbers, curve.ring.generators, sums, options
    before = budget.spent
    entry = Shelf(name, SOURCES, _encoded).get(key, make, decoded)
    budget.spend(before + entry.operations - budget.spent)
    return entry.reduction


def _encoded(entry: _Entry) -> Json:
    masters, rows, identities = entry.reduction
    split = as_json([[*map(SavedRow.of, parts)] for parts in rows], packed)
    return [masters, split, [*map(identity_json, identities)], entry.operations]
