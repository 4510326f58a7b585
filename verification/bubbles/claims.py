"""What a rule for bubbles claims, one case of its guard at a time, in polynomials.

The guard is split at each `or`. The equations of a case are solved and put in. One that is not
linear in the masses may be so in their roots, as kallen(x, y, z) = 0 is.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.rewrite.factors import Factor, Momenta, factor
from smallq.rewrite.language.conversions import NoPolynomialError, polynomial_of
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm, bounds_of

Vector = tuple[fmpq, ...]
Shift = tuple[int, ...]
"""This is a bubble, as what is added to each index of the left side."""

_DIMENSION = factor("dimension")


class NoClaimError(Exception):
    """The rule is no linear relation among shifted bubbles with rational coefficients."""


def squared(first: Vector, second: Vector) -> list[fmpq]:
    """Return a scalar product, in the k_i.k_j with i <= j."""
    pairs = [(i, j) for i in range(len(first)) for j in range(i, len(first))]
    return [first[i] * second[j] + (first[j] * second[i] if i < j else 0) for i, j in pairs]


def all_momenta(rule: Rule) -> tuple[Vector, ...]:
    """Return the momenta of a rule's lines, and more until their squares are a basis of the
    k_i.k_j.
    """
    return _completed(rule.momenta or ())


@cache
def _completed(momenta: Momenta) -> tuple[Vector, ...]:
    found = [tuple(map(fmpq, k)) for k in momenta]
    loops = range(len(found[0]))
    groups = [*combinations(loops, 1), *combinations(loops, 2)]
    for group in groups:
        k = tuple(fmpq((n == group[0]) - (n in group[1:])) for n in loops)
        if fmpq_mat([squared(p, p) for p in (*found, k)]).rank() > len(found):
            found.append(k)
    if len(found) != len(groups) or fmpq_mat([squared(p, p) for p in found]).det() == 0:
        raise NoClaimError
    return tuple(found)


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
        return values + [self.ring.zero] * (len(all_momenta(self.rule)) - len(values))

    @cached_property
    def masses(self) -> list[fmpq_mpoly]:
        return self._completed(
            [self.values[sympy.Symbol(x.labels[1].name)] for x in self.rule.lines]
        )

    @cached_property
    def indices(self) -> list[fmpq_mpoly]:
        return self._completed(
            [-self.polynomial(self.rule.left.powers[x]) for x in self.rule.lines]
        )

    @property
    def dimension(self) -> fmpq_mpoly:
        return self.polynomial(d + 2 * self.rule.left.powers.get(_DIMENSION, sympy.S.Zero))

    def highest_index(self, line: Factor) -> float:
        return self.highest.get(-self.rule.left.powers[line], float("inf"))

    def shift(self, term: RuleTerm) -> Shift:
        left, zero = self.rule.left.powers, sympy.S.Zero
        if term.ranges or not set(term.powers) <= {*self.rule.lines, _DIMENSION}:
            raise NoClaimError
        steps = [
            self.polynomial(left[x]) - self.polynomial(term.powers.get(x, zero))
            for x in self.rule.lines
        ]
        if not all(step.is_constant() and constant_of(step).q == 1 for step in steps):
            raise NoClaimError
        return tuple(int(constant_of(step)) for step in self._completed(steps))

    def row(self) -> dict[Shift, RationalFunction]:
        """Return the left side less the right."""
        found: dict[Shift, RationalFunction] = {}
        for sign, term in [(1, self.rule.left), *((-1, term) for term in self.rule.right)]:
            shift, value = self.shift(term), self.function(term.coefficient) * sign
            found[shift] = found[shift] + value if shift in found else value
        return {shift: value for shift, value in found.items() if value}


def claims(rule: Rule) -> Iterator[Claim]:
    ring = Ring(map(str, (*rule.exponents, *rule.masses, d)))
    free = {symbol: ring[str(symbol)] for symbol in (*rule.exponents, *rule.masses, d)}
    for parts in product(*map(_alternatives, rule.conditions)):
        conditions = [condition for part in parts for condition in part]
        bounds = bounds_of(conditions, rule.exponents, rule.signed)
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
        elif rooted:
            yield from _solutions(claim, equations[1:], rooted)
        else:
            squares = {str(x): ring[str(x)] ** 2 for x in claim.rule.masses}
            yield from _solutions(changed(squares), equations, rooted=True)
