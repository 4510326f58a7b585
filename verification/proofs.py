"""Proofs that a rule holds for all exponents at once, or that it does not."""

from collections.abc import Hashable, Iterator, Sequence
from math import prod
from operator import add
from typing import NamedTuple

import sympy
from flint import fmpq, fmpq_mpoly

from smallq.algebra.borders import Expression
from smallq.algebra.ring import Key, Ring, terms_of
from smallq.rewrite.factors import Factor, Kind, Label, factor, products
from smallq.rewrite.language.conversions import NoPolynomialError, polynomial_of
from smallq.rewrite.language.notation import FactorSymbol, d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm

_MOST_SUSPECTS = 50


class _NoProofError(Exception):
    """The rule is not of the form that the proof can handle."""


class Verdict(NamedTuple):
    """A verdict tells whether a proof holds.

    With a remainder, `suspects` are exponents at which it shows.

    A remainder disproves a rule unless its guard is so narrow that it could vanish there.
    """

    is_proved: bool = False
    is_disproved: bool = False
    suspects: Sequence[Key] = ()


def _has_open_guard(rule: Rule) -> bool:
    """Tell whether each exponent and each mass is free to take infinitely many values by itself."""
    sides = {variable: set() if variable in rule.signed else {">"} for variable in rule.exponents}
    for condition in rule.conditions:
        is_bound = condition.is_Relational and condition.lhs in sides and condition.rhs.is_Number
        if is_bound and condition.rel_op[0] in "<>":
            sides[condition.lhs].add(condition.rel_op[0])
        elif not isinstance(condition, sympy.Ne):
            return False
    return all(len(side) < 2 for side in sides.values())


def algebraic_proof(rule: Rule) -> Verdict:
    """Tell whether the equation is a rational identity once the left side's powers are
    divided out.
    """

    def value(item: Factor) -> Expression:
        if item.head != "den":
            return FactorSymbol.of(item)
        k, mass = item.labels
        return FactorSymbol.of(factor("dot", k, k)) - sympy.Symbol(mass.name)

    total = -rule.left.coefficient
    for coefficient, powers, ranges in rule.right:
        shifts = {
            f: powers.get(f, 0) - rule.left.powers.get(f, 0) for f in powers | rule.left.powers
        }
        if ranges or not all(s.is_Integer and f.head in ("den", "dot") for f, s in shifts.items()):
            return Verdict()
        total += coefficient * prod(value(item) ** shift for item, shift in shifts.items())
    if any(item.head not in ("den", "dot") for item in rule.factors):
        return Verdict()
    remainder = sympy.cancel(total)
    is_rational = remainder.is_rational_function()
    return Verdict(remainder == 0, remainder != 0 and is_rational and _has_open_guard(rule))


def generating_function_proof(rule: Rule, random_kind: Kind) -> Verdict:
    """Tell whether a tensor recurrence holds for all exponents that are not negative.

    Z = <exp(sum of t k.q)> is the exponential of a quadratic form under a Gaussian weight.
    Summed with t^j/j!, the recurrence becomes a differential operator on Z, so it holds if and
    only if one polynomial P vanishes. If it does not, the lowest power t^j in P Z is that of P.
    """
    try:
        function = _GeneratingFunction(rule, random_kind)
        remainder = function.residual()
    except (_NoProofError, NoPolynomialError):
        return Verdict()
    lowest = sorted(function.ring.split(remainder, rule.factors), key=sum)[:_MOST_SUSPECTS]
    least = [function.least.get(variable, 0) for variable in rule.exponents]
    suspects = [tuple(map(add, powers, least)) for powers in lowest]
    is_bare = len(function.least) == len(rule.conditions)
    return Verdict(not remainder, bool(remainder) and is_bare, suspects)


class _GeneratingFunction:
    """A polynomial P stands for P Z."""

    def __init__(self, rule: Rule, random_kind: Kind) -> None:
        is_plain = all(
            s.factor.is_mixed and s.multiple == 1 and s.variable is not None for s in rule.slots
        )
        if not is_plain or len(rule.exponents) != len(rule.slots):
            raise _NoProofError
        self.rule, self.kind = rule, random_kind
        self.random = [label for label in rule.labels if label.kind == random_kind]
        fixed = [label for label in rule.labels if label.kind != random_kind]
        covariances = products(self.random, self.random, "pair")
        self.ring = Ring([*rule.factors, *covariances, *products(fixed, fixed), "d"])
        self.exponents = Ring([*rule.factors, "d"])
        self.exponent = (
            self.ring.sum(self._contraction(a, b) for a in rule.factors for b in rule.factors) / 2
        )
        self.least = dict(self._lower_bounds())

    def _contraction(self, first: Factor, second: Factor) -> fmpq_mpoly:
        (a, p), (b, q) = (
            f.labels if self.kind == "loop" else f.labels[::-1] for f in (first, second)
        )
        ring = self.ring
        return ring[first] * ring[second] * ring[factor("pair", a, b)] * ring[factor("dot", p, q)]

    def _lower_bounds(self) -> Iterator[tuple[Expression, int]]:
        for condition in self.rule.conditions:
            is_bound = isinstance(condition, sympy.Gt | sympy.Ge) and condition.rhs.is_Integer
            if is_bound and condition.lhs in self.rule.exponents:
                yield condition.lhs, max(int(condition.rhs) + isinstance(condition, sympy.Gt), 0)

    def residual(self) -> fmpq_mpoly:
        return self.ring.sum(map(self._term, self.rule.right)) - self._term(self.rule.left)

    def _polynomial(self, expression: Expression) -> fmpq_mpoly:
        """Return a coefficient, in exponents that count from their lower bounds."""
        ring, slots = self.exponents, self.rule.slots
        values = {x.variable: ring[x.factor] + self.least.get(x.variable, 0) for x in slots}
        return polynomial_of(expression, ring, {**values, d: ring["d"]})

    def _by_source(self, polynomial: fmpq_mpoly, item: Hashable) -> fmpq_mpoly:
        index = self.ring.index[item]
        return polynomial.derivative(index) + polynomial * self.exponent.derivative(index)

    def _with_product(self, polynomial: fmpq_mpoly, i: Label, j: Label) -> fmpq_mpoly:
        """Insert k_i.k_j, which is a derivative by the inverse of the covariance."""
        ring = self.ring

        def pair(a: Label, b: Label) -> fmpq_mpoly:
            return ring[factor("pair", a, b)]

        total = ring["d"] * pair(i, j) * polynomial
        for item in products(self.random, self.random, "pair"):
            a, b = item.labels
            total += (pair(i, a) * pair(j, b) + pair(i, b) * pair(j, a)) * self._by_source(
                polynomial, item
            )
        return total

    def _term(self, term: RuleTerm) -> fmpq_mpoly:
        if term.ranges:
            raise _NoProofError
        coefficient, value, sources = (
            self._polynomial(term.coefficient),
            self.ring.one,
            self.ring.one,
        )
        for item, _, variable in self.rule.slots:
            shift = term.powers.get(item, sympy.S.Zero) - variable
            if not shift.is_Integer:
                raise _NoProofError
            steps = int(shift) + self.least.get(variable, 0)
            for _ in range(steps):
                value = self._by_source(value, item)
            for n in range(-steps):  # The coefficient must vanish where the exponent is negative.
                coefficient, rest = divmod(coefficient, self.exponents[item] - n)
                sources *= self.ring[item]
                if rest:
                    raise _NoProofError
        for item, power in term.powers.items():
            if item in self.rule.factors:
                continue
            if (
                not power.is_Integer
                or power < 0
                or item.is_mixed
                or item.head not in ("dot", "pair")
            ):
                raise _NoProofError
            for _ in range(int(power)):
                value = (
                    value * self.ring[item]
                    if item in self.ring
                    else self._with_product(value, *item.labels)
                )
        return self.ring.sum(self._counted(value * sources, *x) for x in terms_of(coefficient))

    def _counted(self, value: fmpq_mpoly, powers: dict[Hashable, int], number: fmpq) -> fmpq_mpoly:
        """Multiply by a monomial in the exponents, each of which is t d/dt."""
        for generator, power in powers.items():
            for _ in range(power):
                value = self.ring[generator] * (
                    value if generator == "d" else self._by_source(value, generator)
                )
        return value * number
