"""The step of a rule that leaves its family: it has Gamma functions, other lines or fewer loops.

Here a line to any power is (P + i0)^power, as it is in a diagram.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, cast

from flint import fmpq_mat, fmpq_mpoly

from smallq.algebra.domain import Domain
from smallq.algebra.rational import RationalFunction
from smallq.algebra.recurrences import Exponent
from smallq.algebra.ring import Key, Ring
from smallq.families import linear
from smallq.families.master import Master
from smallq.reduction.family_rules.integrals import FamilyIntegral, in_family, with_powers
from smallq.reduction.family_rules.placements import LineMatch, image_of
from smallq.rewrite.compiled.compiler import compile_step
from smallq.rewrite.compiled.form import LOOPS_LEFT, CompiledRule
from smallq.rewrite.compiled.moves import BoundCode, Placement, getter
from smallq.rewrite.compiled.runtime import namespace
from smallq.rewrite.domains.gamma_functions import (
    EULER_FACTOR,
    GammaDomain,
    GammaProduct,
    GammaSum,
    linear_in_d,
)
from smallq.rewrite.factors import Factor, Momenta, factor
from smallq.rewrite.lines import LinePattern

GAMMA_FUNCTIONS = factor("Gamma functions")
"""A trace shows this in place of a product of those."""

_Step = Callable[[Key], tuple[GammaSum, list[tuple[GammaSum, Sequence[object]]]]]


class GammaTerm(NamedTuple):
    """This is a product of Gamma functions and powers, times an integral if any loop is left.

    It lacks the factor exp(EulerGamma eps) of each loop that is done.
    """

    product: GammaProduct
    integral: FamilyIntegral | None


class PowersOfLines(NamedTuple):
    """This is a term on the right of a rule, in the rule's own lines."""

    product: GammaProduct
    weight: RationalFunction
    powers: dict[Factor, Exponent]
    loops: int


class LeavingSteps:
    """This applies rules that leave their family. Their scalars are in one ring, which holds d."""

    def __init__(self, ring: Ring) -> None:
        self._domain = GammaDomain(ring)
        self._code = BoundCode(
            {**namespace(cast(Domain[object, object], self._domain)), **self._domain.functions}
        )
        self._others = cache(_other_factors)

    def terms(
        self, rule: CompiledRule, key: Key, scalars: Sequence[object]
    ) -> Iterator[PowersOfLines]:
        """Yield the right side for these exponents. Raises ArithmeticError or ValueError."""
        others = self._others(rule)
        code, active, _ = compile_step(rule, others)
        every, after = getter(range(len(active))), getter(range(len(active), 2 * len(active)))
        step = cast(_Step, self._code.bound(code, every, after, scalars, []))
        divisor, terms = step((*key, *[0] * len(others)))
        for coefficient, exponents in terms:
            powers = dict(zip(active, map(linear_in_d, exponents), strict=True))
            loops = int(powers.pop(LOOPS_LEFT).whole)
            done = len(rule.line_pattern.loops) - loops
            held = {item: power for item, power in powers.items() if any(power)}
            if 0 < sum(x.head == "cut" for x in held) < sum(x.head == "cut" for x in powers):
                continue
            for product, weight in self._domain.quotient(coefficient, divisor).terms.items():
                if dict(product).get(EULER_FACTOR, (0, 0)) != (done, 0):
                    raise ValueError(
                        f"a term that does {done} of the loops must have the power {done} of "
                        "exp(EulerGamma*eps)"
                    )
                rest = frozenset(x for x in product if x[0] != EULER_FACTOR)
                yield PowersOfLines(rest, weight, held, loops)

    def parts(
        self, rule: CompiledRule, placement: Placement[fmpq_mpoly], integral: FamilyIntegral
    ) -> Iterator[tuple[GammaTerm, RationalFunction]]:
        family, pattern = integral.family, rule.line_pattern
        key = tuple(-integral.indices[n] for n in placement.positions)
        masses = dict(
            zip(rule.masses, (family.ring.one * x for x in placement.scalars), strict=False)
        )
        for product, weight, powers, loops in self.terms(rule, key, placement.scalars):
            if pattern.rank(powers) < loops:
                continue
            if not loops:
                yield GammaTerm(product, None), weight
                continue
            images = (
                placement.images
                if loops == family.loops
                else _with_fewer_loops(pattern, powers, placement.images)
            )
            match = LineMatch((), masses, images)
            lines = ((image_of(item, pattern, match, family), n) for item, n in powers.items())
            for left, x in with_powers(lines, family.gram).items():
                if loops < family.loops or (terms := in_family(left, family)) is None:
                    yield GammaTerm(product, left), weight * x
                    continue
                for indices, y in terms.items():
                    yield GammaTerm(product, Master(family, indices)), weight * (x * y)


def _other_factors(rule: CompiledRule) -> tuple[Factor, ...]:
    held = {item for term in rule.sides().terms for item in term.powers}
    return tuple(sorted(held - set(rule.factors)))


def _with_fewer_loops(
    pattern: LinePattern, lines: dict[Factor, Exponent], images: Momenta
) -> Momenta:
    """Return the images of a rule's momenta in a family with just the loops of these lines."""
    count = len(pattern.loops)
    kept = linear.pivots(fmpq_mat([list(p[:count]) for x in lines for p in pattern.factors_of(x)]))
    legs = [(*[0] * len(kept), *row[count:]) for row in images[count:]]
    width = len(images[0]) - count + len(kept)
    loops = (linear.unit(width, kept.index(n) if n in kept else -1) for n in range(count))
    return (*loops, *legs)
