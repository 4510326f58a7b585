"""What rules leave of some sums, as integrals of the same family with rational weights.

A rule with Gamma functions leaves the family. It still tells how the integrals that it fits are
related: if the one-loop formula gives G(2,1) and G(1,1), their ratio is rational. So all that such
a rule fits is written in the simplest integrals that give the same Gamma functions and masters.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from smallq.algebra.errors import UnsupportedError
from smallq.algebra.rational import RationalFunction
from smallq.algebra.systems import entries_of, with_real_denominator
from smallq.families.curve import Curve
from smallq.families.family import Indices, RationalSum, Sector, shifted
from smallq.families.master import Master
from smallq.reduction.family_rules.integrals import FamilyIntegral, in_family, shown
from smallq.reduction.family_rules.leaving import GammaTerm
from smallq.reduction.family_rules.rewriting import FamilyRules, Weights, add_to
from smallq.rewrite.factors import describe

_Item = TypeVar("_Item")


def within_family(
    rules: FamilyRules, family: Curve, sums: Sequence[RationalSum]
) -> list[RationalSum]:
    """Rewrite each sum. Raises UnsupportedError if a rule gives a denominator of another family."""
    given: dict[FamilyIntegral, Weights] = {}
    for number, total in enumerate(sums):
        for indices, weight in total.items():
            add_to(given, Master(family, indices), {number: weight})
    left = rules.staying(given)
    by_sector: dict[tuple[Curve, Sector], list[FamilyIntegral]] = {}
    for integral in filter(rules.move_for, left):
        by_sector.setdefault((integral.family, integral.sector), []).append(integral)
    for leaving in by_sector.values():
        in_simplest, weights = _in_simplest(rules, leaving), [*map(left.pop, leaving)]
        for terms, of_integral in zip(in_simplest, weights, strict=True):
            for simple, multiple in terms.items():
                add_to(left, simple, of_integral, multiple)
    found: dict[Indices, Weights] = {}
    for integral, of_integral in left.items():
        if (at_home := in_family(integral, family)) is None:
            raise UnsupportedError(f"a rule gives {describe(shown(integral))}, of another family")
        for indices, x in at_home.items():
            add_to(found, indices, of_integral, x)
    by_sum = _by_sum(found, len(sums))
    return [{x: with_real_denominator(weight) for x, weight in total.items()} for total in by_sum]


def _by_sum(found: Mapping[_Item, Weights], count: int) -> list[dict[_Item, RationalFunction]]:
    sums: list[dict[_Item, RationalFunction]] = [{} for _ in range(count)]
    for item, weights in found.items():
        for number, weight in weights.items():
            sums[number][item] = weight
    return sums


def _size(integral: FamilyIntegral) -> tuple[int, int, int]:
    indices = integral.indices
    return len(integral.sector), sum(map(abs, indices)), -sum(n for n in indices if n < 0)


def _in_simplest(
    rules: FamilyRules, integrals: Sequence[FamilyIntegral]
) -> list[dict[FamilyIntegral, RationalFunction]]:
    """Write some integrals of one sector in its simplest ones, by Gaussian elimination."""
    one, family, sector = RationalFunction(rules.ring.one), integrals[0].family, integrals[0].sector
    corner = family.corner(sector)
    simple = [Master(family, x) for x in (corner, *(shifted(corner, n, 1) for n in sector))]
    simple = [x for x in simple if not (move := rules.move_for(x)) or move.compiled.leaves_family]
    ordered = sorted(dict.fromkeys([*simple, *integrals]), key=_size)
    values = _in_masters(rules, rules.rewritten({x: {n: one} for n, x in enumerate(ordered)}))
    pivots: dict[GammaTerm, tuple[dict[GammaTerm, Weights], dict[FamilyIntegral, Weights]]] = {}
    found: dict[FamilyIntegral, dict[FamilyIntegral, RationalFunction]] = {}
    for integral, value in zip(ordered, _by_sum(values, len(ordered)), strict=True):
        # The integral is always the rest plus the combination.
        rest, combination = {x: {0: y} for x, y in value.items()}, dict[FamilyIntegral, Weights]()
        for part, (row, meaning) in pivots.items():
            if part in rest:
                multiple = rest[part][0] / row[part][0]
                _add_all(rest, row, -multiple)
                _add_all(combination, meaning, multiple)
        if rest:
            meaning = {integral: {0: one}}
            _add_all(meaning, combination, -one)
            pivots[next(iter(rest))], combination = (rest, meaning), {integral: {0: one}}
        found[integral] = {x: weight[0] for x, weight in combination.items()}
    return [found[integral] for integral in integrals]


def _add_all(
    total: dict[_Item, Weights], terms: Mapping[_Item, Weights], multiple: RationalFunction
) -> None:
    for item, weights in terms.items():
        add_to(total, item, weights, multiple)


def _in_masters(rules: FamilyRules, parts: Mapping[GammaTerm, Weights]) -> dict[GammaTerm, Weights]:
    """Eliminate in each family of which the rules have left several integrals."""
    by_family: dict[Curve, dict[Indices, None]] = {}
    for left in (part.integral for part in parts if part.integral):
        by_family.setdefault(left.family, {})[left.indices] = None
    rows = {
        Master(family, indices): terms
        for family, held in by_family.items()
        if len(held) > 1
        for indices, terms in zip(held, _eliminated(family, held), strict=True)
    }
    found: dict[GammaTerm, Weights] = {}
    for part, weights in parts.items():
        if part.integral not in rows:
            add_to(found, part, weights)
            continue
        for master, multiple in rows[part.integral]:
            add_to(found, GammaTerm(part.product, master), weights, multiple)
    return found


def _eliminated(
    family: Curve, integrals: Iterable[Indices]
) -> list[list[tuple[FamilyIntegral, RationalFunction]]]:
    from smallq.reduction.elimination.equations import derivation_budget  # These load NumPy.
    from smallq.reduction.elimination.reduce import reduce

    budget = derivation_budget("while reducing what rules have left")
    masters, rows, _ = reduce(family, [{x: family.ring.one} for x in integrals], budget)
    return [[(Master(family, masters[n]), x) for n, x in entries_of(row)] for row in rows]
