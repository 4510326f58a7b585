"""Looks for a certificate of a rule that has none, among the identities around its integrals."""

from dataclasses import replace
from functools import reduce
from typing import cast

from flint import fmpq_mpoly, nmod

from smallq.algebra.modular.points import PRIME, residues
from smallq.algebra.rational import RationalFunction, over_one_divisor
from smallq.algebra.ring import constant_of
from smallq.families.family import Indices
from smallq.families.products import Gram
from smallq.reduction.derivation.elimination import TwoPasses
from smallq.reduction.derivation.search import shifts_at
from smallq.reduction.identities import ByParts, Identities, by_parts_at
from smallq.verification.families.certificates import ClaimedFamily, Proof
from smallq.verification.families.claims import Claim, Shift

_MOST_IDENTITIES, _FARTHEST = 6000, 3
# Added to what the order compares, so that none of it is negative.
_OFFSET = 1000


def found_proof(claim: Claim) -> Proof | None:
    family, row, ring = ClaimedFamily(claim), claim.row(), claim.ring
    target, divisor = over_one_divisor(row, ring.one)
    if all(family.vanishes(shift, x) for shift, x in row.items()):
        return Proof(RationalFunction(ring.one), ())
    point = residues(len(ring.generators))

    def residue(polynomial: fmpq_mpoly) -> nmod:
        terms = (
            reduce(nmod.__mul__, (x ** int(n) for x, n in zip(point, powers, strict=True))) * number
            for powers, number in polynomial.terms()
        )
        return sum(terms, nmod(0, PRIME))

    def rank(shift: Shift) -> tuple[int, ...] | None:
        sizes = (sum(map(abs, shift)), *shift)
        return None if family.vanishes(shift) else tuple(x + _OFFSET for x in sizes)

    lines = claim.family
    gram = cast(Gram, tuple(tuple(map(residue, row)) for row in lines.gram))
    numbers = residue(claim.dimension), [*map(residue, family.indices)]
    modular = Identities(
        replace(lines.with_masses(map(residue, lines.masses)), gram=gram), *numbers
    )
    exact = Identities(lines, claim.dimension, family.indices)
    # A line that the rule does not have must not appear.
    highest = [-int(constant_of(x)) if x.is_constant() else _OFFSET for x in family.indices]
    highest = [x if x >= max(shift[n] for shift in row) else _OFFSET for n, x in enumerate(highest)]
    elimination, count = TwoPasses[ByParts | None](rank), len(by_parts_at((), lines))
    done = set[Indices]()
    for distance in range(_FARTHEST + 1):
        steps = shifts_at(distance, len(highest))
        seeds = {tuple(map(int.__add__, shift, step)) for shift in row for step in steps} - done
        seeds = {seed for seed in seeds if all(map(int.__le__, seed, highest)) and rank(seed)}
        if len(done := done | seeds) * count > _MOST_IDENTITIES:
            return None
        ordered = sorted(seeds, key=lambda x: rank(x) or ())
        elimination.add({x: modular(x) for seed in ordered for x in by_parts_at(seed, lines)})
        wanted = {shift: value for shift, x in target.items() if (value := residue(x))}
        if found := elimination.exact_zero(None, wanted, lambda x: exact(x) if x else target):
            factor = RationalFunction(found.multipliers[None] * divisor)
            return Proof(
                factor, [(-RationalFunction(m), *x) for x, m in found.multipliers.items() if x]
            )
    return None
