"""A user's rules for families, applied to the integrals of a diagram before all else."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

from flint import fmpq_mpoly

from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, common_multiple, degrees_of
from smallq.families.curve import Curve
from smallq.families.cuts import not_scaleless
from smallq.families.diagram import Diagram, Integral
from smallq.families.family import Family, RationalSum
from smallq.families.master import Master, integral_of
from smallq.reduction.family_rules.integrals import FamilyIntegral
from smallq.reduction.family_rules.rewriting import FamilyRules
from smallq.reduction.family_rules.within import within_family
from smallq.reduction.numerators import as_integrals
from smallq.reduction.settings import Settings


def fitting_integrals(
    diagram: Diagram, rules: FamilyRules
) -> Iterator[tuple[Integral, Curve, RationalSum]]:
    """Yield each integral of which the rules take a part, as a sum of integrals of its family."""
    for integral in not_scaleless(diagram):
        family = Family(
            tuple(x.with_mass(x.mass) for x in integral.lines), diagram.gram
        ).completed()
        terms = as_integrals(family, [x.power for x in integral.lines], integral.numerator)
        if any(rules.fit(Master(family, indices)) for indices in terms):
            divisor = diagram.scalars.convert(integral.denominator)
            yield integral, family, {x: RationalFunction(y, divisor) for x, y in terms.items()}


def rules_fit(diagram: Diagram, settings: Settings) -> bool:
    rules = FamilyRules.of_user(settings, diagram.scalars)
    return bool(rules and any(fitting_integrals(diagram, rules)))


def after_rules(diagram: Diagram, settings: Settings) -> Diagram:
    """Return the same diagram, in the integrals that the rules leave in each family."""
    if not (rules := FamilyRules.of_user(settings, diagram.scalars)):
        return diagram
    others, left = list(diagram.integrals), list[tuple[FamilyIntegral, RationalFunction]]()
    for integral, family, total in fitting_integrals(diagram, rules):
        others.remove(integral)
        (terms,) = within_family(rules, family, [total])
        left += ((Master(family, indices), weight) for indices, weight in terms.items())
    if len(others) == len(diagram.integrals):
        return diagram
    one = diagram.scalars.one
    common = common_multiple([one, *(_in_variables(x.denominator, diagram) for _, x in left)])
    kept = [_times(integral, RationalFunction(common)) for integral in others]
    kept += [with_weight(master, (weight * common).reduced()) for master, weight in left]
    nothing = _times(diagram.integrals[0], RationalFunction(0 * one))
    return replace(diagram, integrals=tuple(kept or [nothing]), divisor=diagram.divisor * common)


def with_weight(master: FamilyIntegral, weight: RationalFunction) -> Integral:
    return _times(integral_of(master), weight)


def _times(integral: Integral, weight: RationalFunction) -> Integral:
    numerator = integral.numerator * Ring.of(integral.numerator).convert(weight.numerator)
    below = integral.denominator * Ring.of(integral.denominator).convert(weight.denominator)
    return replace(integral, numerator=numerator, denominator=below)


def _in_variables(divisor: fmpq_mpoly, diagram: Diagram) -> fmpq_mpoly:
    """Return the factors of a divisor that hold a variable."""
    factors = divisor.factor()[1]
    held = (x ** int(n) for x, n in factors if degrees_of(x).keys() & {*diagram.variables})
    return prod(held, start=divisor**0)
