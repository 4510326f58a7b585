"""`reduce` takes sums of integrals of any family to its masters, by elimination.

The family may have any symbols, and its lines may come in any order. All that needs a reduction
and has no rules comes here: `ibp`, bubbles past three loops, soft integrals and auxiliary masses.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring
from smallq.algebra.systems import entries_of, sum_of_rows
from smallq.families.family import Combination, Family, Indices
from smallq.reduction.elimination.basis import Task
from smallq.reduction.elimination.certificate import (
    CurveIdentity,
    DependentLine,
    ProvedReduction,
    Relabelling,
)
from smallq.reduction.elimination.scales import Rescaling, highest
from smallq.reduction.elimination.stored import stored_reduction
from smallq.reduction.identities import ByParts
from smallq.runtime.budget import Budget


def reduce(
    family: Family[fmpq_mpoly],
    sums: Sequence[Combination],
    budget: Budget,
    preferred: Sequence[Indices] = (),
    is_least: bool = False,
    ring: Ring | None = None,
) -> ProvedReduction:
    """Return a row for each sum. The weights and the rows are in `ring`, by default the family's.

    The `preferred` integrals become masters. With `is_least`, relations remove all that they can.
    Every scalar product must be a combination of the lines.
    """
    scales = Rescaling(family, ring := ring or family.ring)
    parts = [*map(scales.parts, sums)]
    targets = [target for pairs in parts for _, target in pairs]
    masters, plain, identities = _in_order(Task(scales.plain, targets, preferred, is_least), budget)
    remaining, rows = iter(plain), []
    for total, pairs in zip(sums, parts, strict=True):
        top = highest(total)
        powers = [sum(master) - top for master in masters]
        terms = [(x, scales.restored(part, powers)) for x, _ in pairs for part in next(remaining)]
        parts_of_sum = [[term] for term in terms] if len(pairs) == 1 else [terms]
        rows.append([sum_of_rows(part, ring) for part in parts_of_sum])
    return ProvedReduction(masters, rows, identities)


def weights_of_masters(reduction: ProvedReduction) -> Iterator[tuple[Indices, RationalFunction]]:
    """Yield each master with its weight in the first sum."""
    for number, weight in entries_of(reduction.rows[0]):
        yield reduction.masters[number], weight.reduced()


def _in_order(task: Task, budget: Budget) -> ProvedReduction:
    """Put the lines first that the integrals have as denominators, and count only those as such."""
    curve, lines = task.curve, range(len(task.curve.lines))
    integrals = [*(x for target in task.targets for x in target), *task.preferred]
    held = {n for indices in integrals for n in curve.sector(indices)} or {curve.denominators[0]}
    if len(curve.independent) < len(lines):  # Partial fractions bring in the others.
        held = set(curve.denominators)
    order = sorted(lines, key=lambda n: n not in held)
    places = [*map(order.index, lines)]

    there, back = (_permutation(x) for x in (order, places))

    def restored(identity: CurveIdentity) -> CurveIdentity:
        """Return an identity in the lines of the user's family.

        With partial fractions the squares keep their order, and so the same are dependent.
        """
        if isinstance(identity, DependentLine):
            return DependentLine(back(identity.seed), order[identity.line])
        if isinstance(identity, Relabelling):
            images = {order[a]: order[b] for a, b in identity.places.items()}
            return Relabelling(back(identity.seed), images)
        return ByParts(back(identity.seed), identity.loop, identity.vector)

    moved = (replace(curve.lines[n], is_numerator=n not in held) for n in order)
    ordered = Task(
        Family(tuple(moved), curve.gram),
        [{there(x): weight for x, weight in target.items()} for target in task.targets],
        [*map(there, task.preferred)],
        task.is_least,
    )
    masters, rows, identities = stored_reduction(ordered, budget)
    if order == list(lines):
        return ProvedReduction(masters, rows, identities)
    return ProvedReduction([*map(back, masters)], rows, [*map(restored, identities)])


def _permutation(order: Sequence[int]) -> Callable[[Indices], Indices]:
    return lambda indices: tuple([indices[n] for n in order])
