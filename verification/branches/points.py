"""Exponents and masses in every branch of a rule, found by the solver Z3.

A branch is one way for all of `branch_conditions` to be true or false under the guard. With
Max(1, Min(a, b) - 2) in a coefficient, one branch has a > b > 3, and its smallest point is (5, 4).
Random cases would hardly ever meet such a corner. The solver lists all branches, and shows that
there are no others.
"""

import operator
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, reduce
from itertools import islice
from operator import eq
from typing import NamedTuple

import sympy
import z3
from flint import fmpq

from smallq.algebra.borders import Expression, Smt
from smallq.algebra.ring import Key
from smallq.rewrite.language.rule import Rule
from smallq.verification.branches.divisors import Division, divisions, is_plainly_not_zero
from smallq.verification.branches.splits import branch_conditions, range_conditions
from smallq.verification.cases import IndexPoint
from smallq.verification.search import exponents_by_size

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class UndecidedError(Exception):
    """The solver cannot tell where a condition holds."""


def formula_of(expression: Expression, variables: Mapping[Expression, Smt], context: Smt) -> Smt:
    """Return an expression as a formula of the solver.

    Whole numbers stay whole, which the solver is far better at.

    Raises UndecidedError for a factorial or the like.
    """
    if expression in variables:
        return variables[expression]
    if expression.is_Integer:
        return z3.IntVal(int(expression), context)
    if isinstance(expression, sympy.floor):
        sides = sympy.fraction(sympy.together(expression.args[0]))
        return _floor(*(formula_of(side, variables, context) for side in sides))
    if expression.is_Rational:
        return z3.RealVal(f"{expression.p}/{expression.q}", context)
    if isinstance(expression, sympy.logic.boolalg.BooleanAtom):
        return z3.BoolVal(bool(expression), context)
    parts = [formula_of(part, variables, context) for part in expression.args]
    if expression.is_Relational:
        return _COMPARISONS[expression.rel_op](*parts)
    if expression.is_Pow and expression.exp.is_Integer:
        power = z3.Product([parts[0]] * abs(int(expression.exp)))
        return power if expression.exp > 0 else z3.RealVal(1, context) / power
    match type(expression).__name__:
        case "Add":
            return z3.Sum(parts)
        case "Mul":
            return z3.Product(parts)
        case "And" | "Or" | "Not" as connective:
            return getattr(z3, connective)(*parts)
        case "Min":
            return reduce(lambda a, b: z3.If(a < b, a, b), parts)
        case "Max":
            return reduce(lambda a, b: z3.If(a > b, a, b), parts)
        case "Abs":
            return absolute(parts[0])
        case "Mod":
            return parts[0] - parts[1] * _floor(*parts)
    raise UndecidedError(expression)


def absolute(value: Smt) -> Smt:
    return z3.If(value < 0, -value, value)


def _floor(above: Smt, below: Smt) -> Smt:
    if z3.is_int(above) and z3.is_int(below):
        return z3.If(below > 0, above / below, -above / -below)
    return z3.ToInt(above / below)


_MOST_BRANCHES, _MOST_TRIES = 400, 8
# The solver's own count of its work, which unlike time is the same in every run.
_SOLVER_WORK = 2_000_000
# The search for a zero of a divisor: its bounds on the exponents, and its sets of masses for each.
_BOUNDS, _MOST_MASSES = (4, 32, 1024), 100


class Reach(NamedTuple):
    """The reach of an oracle is what it can do.

    Attributes:
        affords: Whether it can compute a point in good time.
        tells: Whether a point is more than 0 = 0.
        large: The size that all exponents are to have at once, in one point of each branch.
        ranges: The most points for the combinations of `range_conditions`.
        prefers_plain_masses: Masses 0 and 1 are faster, and serve for all but the smallest point.
    """

    affords: Callable[[Key], bool]
    tells: Callable[[IndexPoint], bool]
    large: int
    ranges: int
    prefers_plain_masses: bool = False


class UncoveredError(Exception):
    """A branch can be neither proved nor sampled."""


class Branches:
    """These are the branches of a rule.

    With `one_denominator`, at most one exponent is negative.
    """

    def __init__(self, rule: Rule, seed: int, one_denominator: bool = False) -> None:
        self._rule, self._random, self._context = rule, random.Random(seed), z3.Context()
        self._exponents = [z3.Int(f"j{n}", self._context) for n in range(len(rule.exponents))]
        self._masses = [z3.Real(f"m{n}", self._context) for n in range(len(rule.scales))]
        symbols, signed = (*rule.exponents, *rule.scales), (*rule.signed, *rule.signed_scales)
        self._variables = dict(zip(symbols, (*self._exponents, *self._masses), strict=True))
        self._solver = z3.Solver(ctx=self._context)
        self._solver.set("rlimit", _SOLVER_WORK)
        self._solver.add([x >= 0 for symbol, x in self._variables.items() if symbol not in signed])
        if one_denominator and self._exponents:
            self._solver.add(z3.AtMost(*(x < 0 for x in self._exponents), 1))
        for condition in rule.conditions:
            with suppress(UndecidedError):  # Then `points` raises, as it is a branch condition.
                self._solver.add(self._formula(condition))

    def division_fault(
        self, tried: Callable[[IndexPoint], str | None] = lambda _: None
    ) -> str | None:
        """Return None only if it is shown that the rule never divides by zero.

        `tried` runs the rule at a point, and says what goes wrong there.
        """
        undecided = None
        for division in divisions(self._rule):
            try:
                point = self._zero_of(division)
            except UndecidedError:
                if not is_plainly_not_zero(division.divisor, self._rule):
                    undecided = division.divisor
                continue
            if point:
                zero = f"it divides by {division.divisor}, which is zero there"
                return tried(point) or f"at {self._shown(point)}\n{zero}"
        if undecided is None:
            return None
        return (
            f"it divides by {undecided}, and it is undecided whether that can be zero; "
            "add a condition that excludes it, as in Ne(..., 0)"
        )

    def _zero_of(self, division: Division) -> IndexPoint | None:
        """Return a small point at which the divisor is zero. Raises UndecidedError."""
        indices = {x: z3.Int(f"i{n}", self._context) for n, x in enumerate(division.indices)}
        variables = self._variables | indices
        claim = [formula_of(x, variables, self._context) for x in division.conditions]
        first, unbounded = self._verdict(claim)
        if first == z3.unsat:
            return None
        # The solver's own points can be huge or irrational, and it gives up on products. So the
        # search goes through small whole masses, with a bound on the exponents that grows.
        held = {x for condition in division.conditions for x in condition.free_symbols}
        masses = [self._variables[x] for x in self._rule.scales if x in held]
        zero, *others = exponents_by_size([False] * len(masses), _MOST_MASSES, _MOST_MASSES)
        for bound in _BOUNDS:
            box = [z3.And(-bound <= x, x <= bound) for x in self._exponents]
            for values in (*others, zero):
                verdict, solver = self._verdict([*claim, *box, *map(eq, masses, values)])
                if verdict == z3.sat:
                    return self._point(solver)
                if verdict == z3.unknown:
                    break
        if first == z3.unknown:
            raise UndecidedError(division.divisor)
        return self._point(unbounded)

    def _verdict(self, formulas: Sequence[Smt]) -> tuple[Smt, Smt]:
        """Ask a new solver, which has stronger methods for products than one that is reused."""
        solver = z3.Solver(ctx=self._context)
        solver.set("rlimit", _SOLVER_WORK)
        solver.add(*self._solver.assertions(), *formulas)
        return solver.check(), solver

    def points(self, reach: Reach) -> Iterator[IndexPoint]:
        """Return some points in each branch, and then in the ranges of the exponents.

        Raises UncoveredError.
        """
        try:
            conditions = [*map(self._formula, branch_conditions(self._rule))]
            branches = list(islice(self._combinations(conditions), _MOST_BRANCHES + 1))
            found = [self._in_branch(branch, reach) for branch in branches[:_MOST_BRANCHES]]
        except UndecidedError as error:
            raise UncoveredError(f"it cannot be told in which cases {error} changes") from None
        yield from sorted(
            (x for points in found for x in points if reach.affords(x.values)), key=lambda x: x.size
        )
        for first, *_ in found:
            if not reach.affords(first.values):
                raise UncoveredError(f"its branch with {self._shown(first)} is too large to sample")
        if len(branches) > _MOST_BRANCHES:
            raise UncoveredError(f"it has more than {_MOST_BRANCHES} branches")
        with suppress(UndecidedError):
            yield from self._in_ranges(reach)

    def _formula(self, expression: Expression) -> Smt:
        return formula_of(expression, self._variables, self._context)

    @contextmanager
    def _assuming(self, *formulas: Smt) -> Iterator[None]:
        self._solver.push()
        try:
            self._solver.add(*formulas)
            yield
        finally:
            self._solver.pop()

    def _is_possible(self, *formulas: Smt) -> bool:
        verdict = self._solver.check(*formulas)
        if verdict == z3.unknown:
            raise UndecidedError("its condition")
        return bool(verdict == z3.sat)

    def _combinations(self, conditions: Sequence[Smt]) -> Iterator[list[Smt]]:
        """Yield each possible choice of every condition or its opposite."""
        known: list[Smt] = []
        while self._is_possible(*known):
            model = self._solver.model()
            chosen = [x if z3.is_true(model.eval(x, True)) else z3.Not(x) for x in conditions]
            known.append(z3.Not(z3.And(*chosen, self._context)))
            yield chosen

    def _in_branch(self, branch: Sequence[Smt], reach: Reach) -> list[IndexPoint]:
        """Return points in one branch, the smallest first."""
        with self._assuming(*branch):
            self._choose_masses(is_plain=False)
            found = self._up_to_telling(reach)
        with self._assuming(*branch):
            self._choose_masses(reach.prefers_plain_masses)
            for n, exponent in enumerate(self._exponents):
                wish = absolute(exponent) >= reach.large + n % 3
                with self._assuming(wish):
                    is_granted = self._is_possible() and reach.affords(self._smallest().values)
                if is_granted:
                    self._solver.add(wish)
            return [*found, self._up_to_telling(reach)[-1]]

    def _in_ranges(self, reach: Reach) -> Iterator[IndexPoint]:
        """Return points in each range by itself, and then in as many combinations as there is room
        for.
        """
        conditions = [*map(self._formula, range_conditions(self._rule))]
        singly = [[x] for condition in conditions for x in (condition, z3.Not(condition))]
        for chosen in [*singly, *islice(self._combinations(conditions), reach.ranges)]:
            with self._assuming(*chosen):
                if not self._is_possible():
                    continue
                self._choose_masses(reach.prefers_plain_masses)
                found = self._up_to_telling(reach)
            yield from (x for x in (found[0], found[-1]) if reach.affords(x.values))

    def _choose_masses(self, is_plain: bool) -> None:
        """Choose the masses, at random where they are free.

        Squares keep the solutions of kallen = 0 rational.
        """
        for mass in self._masses:
            drawn = self._formula(sympy.Rational(self._random.randint(24, 46), 23) ** 2)
            choices = (mass == value for value in ((1, 0, drawn) if is_plain else (drawn,)))
            self._solver.add(*islice(filter(self._is_possible, choices), 1))

    def _up_to_telling(self, reach: Reach) -> list[IndexPoint]:
        """Return the smallest point, and if that is only 0 = 0 then a next one that is more."""
        first = point = self._smallest()
        with self._assuming():
            for _ in range(_MOST_TRIES):
                if not reach.affords(point.values):
                    break
                if reach.tells(point):
                    return [first, point]
                pairs = zip(self._exponents, point.values, strict=True)
                self._solver.add(z3.Or(*(x != value for x, value in pairs), self._context))
                if not self._is_possible():
                    break
                point = self._smallest()
        return [first]

    @cached_property
    def _size(self) -> Smt:
        return z3.Sum([*map(absolute, self._exponents)])

    def _smallest(self) -> IndexPoint:
        """Find the smallest point, by bisection on the sum of the exponents' sizes.

        There must be a point.
        """
        self._is_possible()
        best, low = self._point(self._solver), 0
        while low < best.size:
            middle = min((low + best.size) // 2, 2 * low + 4)
            if self._is_possible(self._size <= middle):
                best = self._point(self._solver)
            else:
                low = middle + 1
        return best

    def _point(self, solver: Smt) -> IndexPoint:
        model = solver.model()
        masses, values = (
            [model.eval(x, True) for x in variables]
            for variables in (self._masses, self._exponents)
        )
        if not all(map(z3.is_rational_value, masses)):
            raise UndecidedError("an equation for its masses")
        return IndexPoint(
            tuple(fmpq(x.as_string()) for x in masses), tuple(int(x.as_string()) for x in values)
        )

    def _shown(self, point: IndexPoint) -> str:
        names = (*self._rule.exponents, *self._rule.scales)
        pairs = zip(names, (*point.values, *point.masses), strict=True)
        return ", ".join(sorted(f"{name} = {x}" for name, x in pairs if str(name) != str(x)))


def uncovered(error: UncoveredError) -> str:
    return f"it has no proof, and {error}"
