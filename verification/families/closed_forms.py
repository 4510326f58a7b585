"""Proves a rule with Gamma functions, whose loops the Feynman oracle can do in closed form.

The loops that are left count as legs. Both sides are then explicit functions of the indices, of d
and of the scales, which are analytic but for the signs of the scales. They are compared at random
complex indices and a random d, with each parity of the indices and with random signs of the scales.
Two different functions of that kind do not agree there to 50 digits.
"""

import random
from collections.abc import Iterator, Mapping
from itertools import product
from math import prod

import sympy
from flint import acb, arb, fmpq

from smallq.algebra.borders import Expression
from smallq.algebra.precision import working_precision
from smallq.algebra.ring import terms_of
from smallq.rewrite.factors import Factor, Label, factor
from smallq.rewrite.language.gamma_functions import EULER
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm
from smallq.verification.families.claims import Claim, NoClaimError, claims
from smallq.verification.oracles.feynman import FeynmanLine, in_closed_form, power

_PRECISION, _TOLERANCE, _I0 = 600, arb("1e-50"), fmpq(1, 10**80)
_POINTS, _MOST_TRIES = 24, 400
_Values = Mapping[Expression, acb]


def has_closed_form_proof(rule: Rule, seed: int) -> bool:
    if any(term.ranges for term in rule.right) or any(x.head == "cut" for x in rule.lines):
        return False
    try:
        with working_precision(_PRECISION):
            return all(_holds(claim, random.Random(seed)) for claim in claims(rule))
    except NoClaimError:
        return False


def _holds(claim: Claim, source: random.Random) -> bool:
    count = 0
    for values, scales in _points(claim, source):
        left, right = _Sides(claim.rule, values, scales, source).both()
        if not abs(left - right) < _TOLERANCE * (abs(left) + abs(right)) and (left or right) != 0:
            return False
        if (count := count + 1) == _POINTS:
            return True
    return False


def _drawn(source: random.Random) -> fmpq:
    return fmpq(source.randrange(10**9, 4 * 10**9), 10**9 + 7)


def _points(claim: Claim, source: random.Random) -> Iterator[tuple[_Values, dict[str, fmpq]]]:
    """Yield the indices and d, and the scales, at which the guard can hold."""
    rule = claim.rule
    on_scales = [x for x in rule.conditions if x.free_symbols <= set(rule.scales)]
    for _ in range(_MOST_TRIES):
        free = {str(x): acb(source.randrange(4), _drawn(source) / 4) for x in rule.exponents}
        free |= {str(x): acb(_drawn(source)) for x in (*rule.offsets, d)}
        sizes = {str(x): _drawn(source) ** source.choice([1, 4]) for x in rule.scales}
        sizes |= {str(x): sizes[str(x)] * source.choice([1, -1]) for x in rule.signed_scales}
        numbers = [sizes.get(str(name), fmpq(0)) for name in claim.ring.generators]
        scales = {x: claim.values[x](*numbers) for x in rule.scales}
        exact = {x: sympy.Rational(str(value)) for x, value in scales.items()}
        is_allowed = all(y >= 0 or x in rule.signed_scales for x, y in scales.items())
        if is_allowed and all(condition.xreplace(exact) for condition in on_scales):
            values = {x: _at(claim, x, free) for x in (*rule.exponents, d)}
            yield values | {EULER: acb(_drawn(source))}, {str(x): y for x, y in scales.items()}


def _at(claim: Claim, symbol: Expression, free: Mapping[str, acb]) -> acb:
    terms = terms_of(claim.values[symbol])
    try:
        return sum(
            (prod((free[str(x)] ** n for x, n in xs.items()), start=acb(c)) for xs, c in terms),
            acb(0),
        )
    except KeyError:
        raise NoClaimError from None


class _Sides:
    """These are the two sides of a rule at one point, with random products of the outer loops."""

    def __init__(
        self, rule: Rule, values: _Values, scales: Mapping[str, fmpq], source: random.Random
    ) -> None:
        self._rule, self._scales, pattern = rule, scales, rule.line_pattern
        names, loops = (*pattern.loops, *pattern.legs), range(len(pattern.loops))
        vectors = [p for term in rule.right for x in term.powers for p in pattern.factors_of(x)]
        self._inner = [n for n in loops if not any(p[n] for p in vectors)]
        self._outer = [n for n in range(len(names)) if n not in self._inner]
        if not self._inner or any(
            pattern.rank(x.powers) + len(self._inner) < len(loops) for x in rule.right
        ):
            raise NoClaimError
        self._gram: dict[tuple[int, int], fmpq] = {}
        for i, j in ((i, j) for i, j in product(self._outer, repeat=2) if i <= j):
            name = str(factor("dot", Label("leg", names[i]), Label("leg", names[j])))
            drawn = _drawn(source) * source.choice([1, -1])
            self._gram[i, j] = self._gram[j, i] = drawn if i in loops else scales[name]
        # The i0 of the products of two legs is small, so that the square of each sum has +i0.
        masses = {x: acb(scales[str(x)], -_I0) for x in rule.masses}
        sizes = {str(x): 1 if len({*x.labels}) == 1 else fmpq(1, 1000) for x in pattern.invariants}
        invariants = {sympy.Symbol(x): acb(scales[x], _I0 * size) for x, size in sizes.items()}
        self._values = {**values, **masses, **invariants}

    def both(self) -> tuple[acb, acb]:
        rule, pattern = self._rule, self._rule.line_pattern
        inside = [
            x for x in rule.lines if any(p[n] for p in pattern.factors_of(x) for n in self._inner)
        ]
        powers = {item: self._value(exponent) for item, exponent in rule.left.powers.items()}
        lines = [self._line(item, powers) for item in inside if powers[item] != 0]
        gram = [[self._gram[i, j] for j in self._outer] for i in self._outer]
        squares, dimension = powers.get(factor("shifted_square"), acb(0)), self._values[d]
        if (integral := in_closed_form(lines, len(self._inner), gram, dimension, squares)) is None:
            raise NoClaimError
        outside = {x: rule.left.powers[x] for x in rule.lines if x not in inside}
        left = self._term(rule.left._replace(powers=outside)) * self._values[EULER] ** len(
            self._inner
        )
        return left * integral, sum(map(self._term, rule.right), acb(0))

    def _mass(self, item: Factor) -> fmpq:
        label = item.labels[-1]
        return self._scales.get(label.name) or fmpq(label.name if label.name[0].isdigit() else 0)

    def _line(self, item: Factor, powers: Mapping[Factor, acb]) -> FeynmanLine:
        order = [*self._inner, *self._outer]
        p, q = ([fmpq(x[n]) for n in order] for x in self._rule.line_pattern.factors_of(item))
        legs = (Label("leg", name) for name, _ in item.labels[0].external)
        share = sum((powers.get(factor("share", leg), acb(0)) for leg in legs), acb(0))
        # At a whole index that is not positive, a zero meets a pole.
        return FeynmanLine(p, q, self._mass(item), -powers[item] + _I0, share)

    def _term(self, term: RuleTerm) -> acb:
        total = self._value(term.coefficient)
        for item, exponent in term.powers.items():
            p, q = self._rule.line_pattern.factors_of(item)
            line = sum((x * p[i] * q[j] for (i, j), x in self._gram.items()), -self._mass(item))
            total *= power(abs(arb(line)), arb.pi() * (line < 0), self._value(exponent))
        return total

    def _value(self, expression: Expression) -> acb:
        if expression in self._values:
            return self._values[expression]
        if expression.is_Rational:
            return acb(fmpq(expression.p, expression.q))
        if expression in (sympy.pi, sympy.I):
            return acb.pi() if expression == sympy.pi else acb(0, 1)
        parts = [*map(self._value, expression.args)]
        match expression:
            case sympy.Add():
                return sum(parts, acb(0))
            case sympy.Mul():
                return prod(parts, start=acb(1))
            case sympy.Pow() if expression.exp.is_Integer:
                return parts[0] ** int(expression.exp)
            case sympy.Pow() if not expression.base.has(*self._rule.exponents, d):
                return power(abs(parts[0]), parts[0].arg(), parts[1])
            case sympy.exp():
                return power(arb(1), arb(1), parts[0] * acb(0, -1))
            case sympy.gamma():
                return parts[0].gamma()
            case sympy.factorial():
                return (parts[0] + 1).gamma()
            case sympy.RisingFactorial():
                return (parts[0] + parts[1]).gamma() * parts[0].rgamma()
        raise NoClaimError
