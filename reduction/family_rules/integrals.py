"""The integrals that rules for families act on: as factors, and in the lines of another family."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from flint import fmpq, fmpq_mpoly

from smallq.algebra.recurrences import Exponent
from smallq.families.curve import Curve
from smallq.families.family import Combination, Family
from smallq.families.master import Master
from smallq.families.products import ScalarProducts
from smallq.reduction.family_rules.placements import FamilyLine, multiple_of
from smallq.reduction.numerators import as_integrals
from smallq.rewrite.domains.gamma_functions import whole_part
from smallq.rewrite.factors import Factor, Label, describe_sum, line_label

FamilyIntegral = Master[fmpq_mpoly]


@lru_cache(maxsize=256)
def _products(family: Curve) -> ScalarProducts:
    return ScalarProducts(family.loops, family.gram, family.ring)


@lru_cache(maxsize=256)
def factors_of(family: Curve) -> tuple[Factor, ...]:
    """Return the lines as a trace shows them, in the momenta k1, k2, ... and q1, q2, ..."""
    products, found = _products(family), []
    for line in family.lines:
        if line.form:
            form = products.numerator([replace(line.with_mass(line.mass * 0), offset=None)], [-1])
            momentum = Label("loop", describe_sum(form))
        else:
            momentum = line_label(dict(zip(map(str, products.labels), line.momentum, strict=True)))
        labels = [momentum, Label("mass", describe_sum(line.mass))]
        if offset := line.offset:
            power = describe_sum(family.ring["d"] * offset.slope + offset.whole)
            labels.append(Label("mass", f"offset {power}"))
        found.append(Factor("cut" if line.is_cut else "den", tuple(labels)))
    return tuple(found)


def shown(integral: FamilyIntegral) -> dict[Factor, int]:
    lines = zip(factors_of(integral.family), integral.family.lines, integral.indices, strict=True)
    return {item: -index for item, line, index in lines if index or line.offset}


def in_family(integral: FamilyIntegral, other: Curve) -> Combination | None:
    """Write an integral in another family with the same momenta, if that has its denominators."""
    family, indices, scale = integral.family, [0] * len(other.lines), fmpq(1)
    if family == other:
        return {integral.indices: other.ring.one}
    for n in integral.sector:
        line = family.lines[n]
        multiples = (x.offset == line.offset and multiple_of(line, x) for x in other.lines)
        found = ((m, c) for m, c in enumerate(multiples) if c and (c == 1 or not line.offset))
        if not (pair := next(found, None)):
            return None
        indices[pair[0]] += integral.indices[n]
        scale /= pair[1] ** integral.indices[n]
    if sum(other.has_offsets) != sum(family.has_offsets):
        return None
    numerator = _products(family).numerator(family.lines, integral.indices)
    return as_integrals(other, indices, numerator * scale)


def with_powers(
    powers: Iterable[tuple[FamilyLine, Exponent]], gram: tuple[tuple[fmpq_mpoly, ...], ...]
) -> Mapping[FamilyIntegral, fmpq_mpoly]:
    """Return a product of powers of lines as a sum of integrals of one family."""
    merged: list[tuple[FamilyLine, Exponent]] = []
    for line, power in powers:
        same = [x for x in merged if x[0] == line]
        merged = [x for x in merged if x not in same]
        merged.append((line, power.plus(same[0][1]) if same else power))
    lines, indices = list[FamilyLine](), list[int]()
    for line, power in sorted(merged, key=lambda pair: repr(pair[0])):
        index, offset = whole_part(power.times(-1))
        if (line.is_numerator and (index > 0 or any(offset))) or (line.is_cut and any(offset)):
            raise ValueError("it gives a scalar product or a cut line a power that it cannot have")
        lines.append(replace(line, offset=offset if any(offset) else None))
        indices.append(index)
    every = Family(tuple(lines), gram)
    sector = every.sector(indices)
    if every.is_scaleless(sector):
        return {}
    family = every.with_lines(sector).completed()
    numerator = _products(family).numerator(lines, indices)
    terms = as_integrals(family, [indices[n] for n in sector], numerator)
    return {Master(family, x): weight for x, weight in terms.items()}
