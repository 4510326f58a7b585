"""The differential equations of the masters of a family, in any of its masses and invariants.

The derivative of a master is a sum of integrals with one more dot. Those are reduced together with
what was asked for. That may bring in further masters, and then it is done again.
"""

from collections.abc import Callable, Mapping, Sequence

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction, over_one_divisor
from smallq.algebra.systems import Row, SplitRow, entries_of, with_real_denominator
from smallq.families.family import Combination, Family, Indices, RationalSum
from smallq.reduction.elimination.certificate import Derivatives, ProvedReduction
from smallq.reduction.elimination.reduce import reduce
from smallq.reduction.elimination.relations import Relations, at_seed, motion_in
from smallq.runtime.budget import Budget
from smallq.runtime.stages import counted


def reduce_with_derivatives(
    family: Family[fmpq_mpoly],
    integrals: Sequence[Indices],
    preferred: Sequence[Indices],
    variables: Sequence[str],
    budget: Budget,
    rewritten: Callable[[Sequence[RationalSum]], Sequence[RationalSum]] = list,
) -> tuple[ProvedReduction, list[Derivatives]]:
    """Return a row for each integral, and the equations in each variable, in the fewest masters.

    The integrals are first `rewritten`, and the identities then prove only the rest.
    """
    ring, relations = family.ring, Relations(family)
    motions = [motion_in(family, ring.index[name]) for name in variables]
    changes, wanted = [*map(relations.changes, motions)], dict.fromkeys(integrals)
    while True:
        left = rewritten([{x: RationalFunction(ring.one)} for x in wanted])
        totals, divisors = zip(*(over_one_divisor(x, ring.one) for x in left), strict=True)
        found = reduce(family, totals, budget, preferred, is_least=True)
        found = found._replace(rows=[*map(_divided, found.rows, divisors)])
        sums = [[at_seed(terms, master) for master in found.masters] for terms in changes]
        needed = {x: None for row in sums for total in row for x, w in total.items() if w}
        if needed.keys() <= wanted.keys():
            break
        wanted |= needed
    rows, equations = dict(zip(wanted, found.rows, strict=True)), []
    for motion, of_masters in zip(motions, sums, strict=True):
        in_masters = [
            _in_masters(x, rows, motion.divisor) for x in counted("derivatives", of_masters)
        ]
        equations.append(Derivatives(motion, in_masters))
    return found._replace(rows=[rows[x] for x in integrals]), equations


def _divided(row: SplitRow, divisor: fmpq_mpoly) -> SplitRow:
    return row if divisor.is_one() else [Row(below * divisor, above) for below, above in row]


def _in_masters(
    total: Combination, rows: Mapping[Indices, SplitRow], divisor: fmpq_mpoly
) -> SplitRow:
    entries: dict[int, RationalFunction] = {}
    for indices, weight in total.items():
        for master, x in entries_of(rows[indices]) if weight else ():
            entries[master] = (x * weight + entries.get(master, 0)).reduced()
    fractions = ((n, with_real_denominator(entries[n] / divisor)) for n in sorted(entries))
    parts = [Row(x.denominator, {n: x.numerator}) for n, x in fractions if x]
    return parts or [Row(divisor**0, {})]
