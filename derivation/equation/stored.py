"""Reductions and equations in the user's cache, so that a long derivation is done only once."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from smallq.derivation.equation.derive import reduce_to_masters, system_for
from smallq.derivation.equation.system import System
from smallq.families.curve import Combination, Curve
from smallq.families.family import Indices
from smallq.rewrite.algebra.systems import Row
from smallq.rewrite.borders import Json
from smallq.rewrite.compiled.cache import Shelf
from smallq.strategies.budget import Budget

_PACKAGES = ("smallq.rewrite", "smallq.rules", "smallq.families", "smallq.derivation")


class _Entry(NamedTuple):
    masters: Sequence[Indices]
    rows: Sequence[Row]
    operations: int


def stored_reduction(
    curve: Curve, targets: Sequence[Combination], budget: Budget
) -> tuple[Sequence[Indices], Sequence[Row]]:
    """As `reduce_to_masters`."""
    entry = _stored("reduction", curve, targets, budget, partial(reduce_to_masters, curve, targets))
    return entry.masters, entry.rows


def stored_system(
    curve: Curve, targets: Sequence[Combination], budget: Budget
) -> tuple[System, Sequence[Row]]:
    """As `system_for`."""

    def make(own: Budget) -> tuple[Sequence[Indices], Sequence[Row]]:
        system, rows = system_for(curve, targets, own)
        return system.masters, [*system.rows, *rows]

    masters, rows, _ = _stored("equation", curve, targets, budget, make)
    own, nothing = tuple(rows[: len(masters)]), Row(curve.ring.one, {})
    return System(own, nothing, curve, tuple(masters)), rows[len(masters) :]


def _stored(
    name: str,
    curve: Curve,
    targets: Sequence[Combination],
    budget: Budget,
    derive: Callable[[Budget], tuple[Sequence[Indices], Sequence[Row]]],
) -> _Entry:
    """An entry is charged what it took, so that a job ends alike whatever the cache holds."""

    def make() -> _Entry:
        masters, rows = derive(budget)
        return _Entry(masters, rows, budget.spent - before)

    def polynomial(terms: Json) -> fmpq_mpoly:
        return curve.ring.context.from_dict({tuple(powers): fmpq(x) for x, *powers in terms})

    def decoded(data: Json) -> _Entry:
        rows = (Row(polynomial(x), {n: polynomial(y) for n, y in own}) for x, own in data["rows"])
        return _Entry([*map(tuple, data["masters"])], list(rows), int(data["operations"]))

    numbers = [[*map(_terms, row)] for row in (curve.masses, *curve.gram)]
    sums = [[(indices, _terms(x)) for indices, x in target.items()] for target in targets]
    key = curve.momenta, numbers, curve.denominators, len(curve.ring.generators), sums
    before = budget.spent
    entry = Shelf(name, _PACKAGES, _encoded).get(key, make, decoded)
    budget.spend(before + entry.operations - budget.spent)
    return entry


def _encoded(entry: _Entry) -> Json:
    rows = [(_terms(x), [(n, _terms(y)) for n, y in own.items()]) for x, own in entry.rows]
    return {"masters": entry.masters, "rows": rows, "operations": entry.operations}


def _terms(polynomial: fmpq_mpoly) -> Json:
    return [(str(x), *map(int, powers)) for powers, x in polynomial.terms()]
