"""What a rule for the lines of a family claims, one case of its guard at a time, in polynomials.

The guard is split at each `or`. The equations of a case are solved and put in. One that is not
linear in the masses may be so in their roots, as kallen(x, y, z) = 0 is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product, zip_longest
from typing import cast

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Number, Ring, constant_of, degrees_of
from smallq.families.family import Family
from smallq.families.lines import Line, Mass, product_line
from smallq.families.products import Gram
from smallq.rewrite.factors import Factor, Label, factor
from smallq.rewrite.language.conversions import NoPolynomialError, polynomial_of
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm, bounds_of
from smallq.rewrite.lines import LinePattern

Vector = tuple[fmpq, ...]
Shift = tuple[int, ...]
"""This is an integral, as what is added to each index of the left side."""

_DIMENSION = factor("dimension")


class NoClaimError(Exception):
    """The rule is no linear relation among shifted integrals with rational coefficients."""


def loop_products(first: Vector, second: Vector, loops: int) -> list[fmpq]:
    """Return a scalar product in the p_i.p_j with i <= j, as far as those hold a loop momentum."""
    pairs = [(i, j) for i in range(loops) for j in range(i, len(first))]
    return [first[i] * second[j] + (first[j] * second[i] if i < j else 0) for i, j in pairs]


@cache
def all_lines(pattern: LinePattern) -> tuple[tuple[Vector, Vector], ...]:
    """Return the two vectors of each line, and more squares until they span all products."""
    found = [(_vector(p), _vector(q)) for p, q in map(pattern.factors_of, pattern.lines)]
    loops, places = len(pattern.loops), range(len(pattern.loops) + len(pattern.legs))
    groups = [x for size in (1, 2) for x in combinations(places, size) if x[0] < loops]

    def rank(lines: Sequence[tuple[Vector, Vector]]) -> int:
        return int(fmpq_mat([loop_products(p, q, loops) for p, q in lines]).rank())

    if rank(found) < len(found):
        raise NoClaimError
    for group in groups:
        k = tuple(fmpq((n == group[0]) - (n in group[1:])) for n in places)
        if rank([*found, (k, k)]) > len(found):
            found.append((k, k))
    return tuple(found)


def _vector(multiples: Sequence[Number]) -> Vector:
    return tuple(map(fmpq, multiples))


def family_of(rule: Rule, scales: Sequence[Mass], zero: Mass) -> Family[Mass]:
    """Return the family of `all_lines`, with these values for the rule's masses and invariants."""
    pattern, values = rule.line_pattern, dict(zip(map(str, rule.scales), scales, strict=True))
    loops, lines = len(pattern.loops), []
    for (p, q), item in zip_longest(all_lines(pattern), pattern.lines):
        head, mass = (item.head, item.labels[-1]) if item else ("den", None)
        value = values[mass.name] if mass and mass.kind == "mass" else zero
        line = Line(p[:loops], p[loops:], value, is_cut=head == "cut")
        is_square = head in ("den", "cut")
        lines.append(line if is_square else product_line(p, q, loops, value, head == "dot"))
    legs = [Label("leg", name) for name in pattern.legs]
    gram = tuple(tuple(values[str(factor("dot", a, b))] for b in legs) for a in legs)
    return Family(tuple(lines), cast(Gram, gram))


def keeps_dimension(rule: Rule) -> bool:
    on_left = rule.left.powers.get(_DIMENSION, 0)
    return all(term.powers.get(_DIMENSION, 0) == on_left for term in rule.right)


@dataclass(frozen=True)
class Claim:
    """A claim says that, in one case of the guard, the sum of `row` is zero.

    Attributes:
        values: What each variable of the rule stands for in this case.
        highest: The greatest value that the guard allows for each exponent variable.
    """

    rule: Rule
    ring: Ring
    values: Mapping[Expression, fmpq_mpoly]
    highest: Mapping[Expression, float]

    def polynomial(self, expression: Expression) -> fmpq_mpoly:
        try:
            return polynomial_of(expression, self.ring, self.values)
        except NoPolynomialError:
            raise NoClaimError from None

    def function(self, expression: Expression) -> RationalFunction:
        try:
            return RationalFunction(self.polynomial(expression))
        except NoClaimError:
            above, below = map(self.polynomial, sympy.fraction(sympy.together(expression)))
        if not below:
            raise NoClaimError
        return RationalFunction(above, below)

    def _completed(self, values: list[fmpq_mpoly]) -> list[fmpq_mpoly]:
        return values + [self.ring.zero] * (len(self.family.lines) - len(values))

    @cached_property
    def family(self) -> Family[fmpq_mpoly]:
        return family_of(self.rule, [self.values[x] for x in self.rule.scales], self.ring.zero)

    @cached_property
    def indices(self) -> list[fmpq_mpoly]:
        return self._completed(
            [-self.polynomial(self.rule.left.powers[x]) for x in self.rule.lines]
        )

    @property
    def dimension(self) -> fmpq_mpoly:
        return self.polynomial(d + 2 * self.rule.left.powers.get(_DIMENSION, sympy.S.Zero))

    def highest_index(self, line: Factor) -> float:
        if (exponent := self.rule.left.powers[line]) in self.rule.exponents:
            return -self.rule.bounds[exponent][0]
        return self.highest.get(-exponent, float("inf"))

    def shift(self, term: RuleTerm) -> Shift:
        if term.ranges or not set(term.powers) <= {*self.rule.lines, _DIMENSION}:
            raise NoClaimError
        powers = (term.powers.get(line, sympy.S.Zero) for line in self.rule.lines)
        return self.shift_to(self._completed([-self.polynomial(power) for power in powers]))

    def shift_to(self, indices: Sequence[fmpq_mpoly]) -> Shift:
        steps = [new - old for new, old in zip(indices, self.indices, strict=True)]
        if not all(step.is_constant() and constant_of(step).q == 1 for step in steps):
            raise NoClaimError
        return tuple(int(constant_of(step)) for step in steps)

    def row(self) -> dict[Shift, RationalFunction]:
        """Return the left side less the right."""
        found: dict[Shift, RationalFunction] = {}
        for sign, term in [(1, self.rule.left), *((-1, term) for term in self.rule.right)]:
            shift, value = self.shift(term), self.function(term.coefficient) * sign
            found[shift] = found[shift] + value if shift in found else value
        return {shift: value for shift, value in found.items() if value}


def claims(rule: Rule) -> Iterator[Claim]:
    ring = Ring(map(str, (*rule.exponents, *rule.scales, d)))
    free = {symbol: ring[str(symbol)] for symbol in (*rule.exponents, *rule.scales, d)}
    for parts in product(*map(_alternatives, rule.conditions)):
        # A condition on the whole part of an index says nothing of the index with its offset.
        conditions = [x for part in parts for x in part if not x.has(*rule.offsets)]
        bounds = bounds_of(conditions, rule.exponents, (*rule.signed, *rule.offsets))
        general = Claim(rule, ring, free, {a: high for a, (_, high) in bounds.items()})
        for claim in _solutions(general, _differences(general, conditions, sympy.Eq)):
            if all(map(claim.polynomial, _differences(general, conditions, sympy.Ne))):
                yield claim


def _alternatives(condition: Expression) -> list[list[Expression]]:
    if isinstance(condition, sympy.Or) and all(isinstance(x, sympy.Ne) for x in condition.args):
        return [[]]  # Without it the claim is only stronger.
    if isinstance(condition, sympy.Or):
        return [alternative for part in condition.args for alternative in _alternatives(part)]
    if isinstance(condition, sympy.And):
        choices = product(*map(_alternatives, condition.args))
        return [[argument for part in parts for argument in part] for parts in choices]
    return [[condition]]


def _differences(
    claim: Claim, conditions: Sequence[Expression], kind: Expression
) -> list[Expression]:
    """Return the differences of the two sides of some conditions.

    A condition that is no polynomial is left out, which only makes the claim stronger.
    """
    found = []
    for condition in (x for x in conditions if isinstance(x, kind)):
        try:
            claim.polynomial(difference := condition.lhs - condition.rhs)
        except NoClaimError:
            continue
        found.append(difference)
    return found


def _solutions(
    claim: Claim, equations: Sequence[Expression], rooted: bool = False
) -> Iterator[Claim]:
    if not equations:
        yield claim
        return
    ring, equation = claim.ring, claim.polynomial(equations[0])

    def changed(images: Mapping[str, fmpq_mpoly]) -> Claim:
        values = {symbol: ring.convert(x, images) for symbol, x in claim.values.items()}
        return Claim(claim.rule, ring, values, claim.highest)

    if not equation:
        yield from _solutions(claim, equations[1:], rooted)
    for part, _ in equation.factor()[1] if equation else ():
        slopes = {str(g): part.derivative(ring.index[g]) for g in degrees_of(part)}
        if name := next((g for g, slope in slopes.items() if slope.is_constant()), None):
            solved = changed({name: ring[name] - part / slopes[name]})
            yield from _solutions(solved, equations[1:], rooted)
        elif rooted or claim.rule.signed_scales:
            yield from _solutions(claim, equations[1:], rooted)
        else:
            squares = {str(x): ring[str(x)] ** 2 for x in claim.rule.masses}
            yield from _solutions(changed(squares), equations, rooted=True)
