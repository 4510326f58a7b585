"""Moves as tables of whole numbers, which a kernel runs on many integrals at once.

That serves a rule whose conditions compare polynomials in the exponents, whose coefficients are
polynomials in those and in d, and whose terms shift or exchange them. The masses are numbers.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import add, mul
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly

from smallq.algebra.domain import Scalar
from smallq.algebra.modular.arrays import Integers
from smallq.algebra.ring import Number, Ring, constant_of, content_in
from smallq.rewrite.compiled.form import Call, CompiledNode
from smallq.rewrite.compiled.moves import Move

NO_MOVE = -1
"""A test leads to another by its number, or to this, or to the move n as NO_MOVE - 1 - n."""

LARGEST_VALUE = 2**55
_SIGNS = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}


class NoTablesError(Exception):
    """A rule is of another kind, or its numbers are too long for machine words."""


class MoveTables(NamedTuple):
    """Where a table has the first part of each entry, the entry ends where the next starts.

    Attributes:
        polynomials: The first monomial of each.
        monomials: The coefficient of each, and its first factor.
        factors: Each is the position of an exponent.
        tests: Each has a polynomial, a bit for each sign that passes, and where it leads if it
            passes and if not.
        moves: The first term of each, which is its divisor.
        terms: Each has its polynomial for eps^0, and how many powers of eps follow from that on.
            Then each exponent of its integral has the position it comes from, or -1, and a shift.
    """

    polynomials: Integers
    monomials: Integers
    factors: Integers
    tests: Integers
    moves: Integers
    terms: Integers


class TableWriter:
    """This writes the tables for keys with so many exponents, as their moves are needed."""

    def __init__(self, size: int) -> None:
        self._size, self._ring = size, Ring([*range(size), "eps"])
        self._polynomials, self._monomials = [0], list[tuple[int, list[int]]]()
        self._tests, self._moves, self._terms = list[list[int]](), [0], list[list[int]]()
        self._numbers: dict[int, tuple[object, int]] = {}
        self._tested: dict[str, int] = {}
        self._tables: MoveTables | None = None

    def choice_among(self, moves: Sequence[Move[Scalar]]) -> int:
        """Return the test that leads to the first of these that fits."""
        self._tables, otherwise = None, NO_MOVE
        for move in reversed(moves):
            names = self._names(move)
            if id(move) not in self._numbers:
                self._numbers[id(move)] = move, self._written(move, names)
            passed = NO_MOVE - 1 - self._numbers[id(move)][1]
            rule, read = move.compiled, zip(move.compiled.slots, move.positions, strict=True)
            for condition in rule.conditions:
                passed = self._decision(condition, names, passed, otherwise)
            for slot, position in read:
                expected = names.get(slot.variable or "", self._ring.one) * slot.multiple
                passed = self._test(self._ring[position] - expected, "==", passed, otherwise)
                if slot.variable and slot.variable not in rule.signed:
                    passed = self._test(names[slot.variable], ">=", passed, otherwise)
            otherwise = passed
        return otherwise

    def _names(self, move: Move[Scalar]) -> dict[str, fmpq_mpoly]:
        names = {"d": 4 - 2 * self._ring["eps"]}
        for n, mass in enumerate(move.scalars):
            if not isinstance(mass, Number):
                raise NoTablesError
            names[f"m{n}"] = self._ring.constant(mass)
        for slot, position in zip(move.compiled.slots, move.positions, strict=True):
            if slot.variable and abs(slot.multiple) != 1:
                raise NoTablesError
            names.setdefault(
                slot.variable or "",
                self._ring[position] * slot.multiple if slot.variable else self._ring.one,
            )
        return names

    def _polynomial(self, node: CompiledNode, names: dict[str, fmpq_mpoly]) -> fmpq_mpoly:
        match node:
            case int():
                return self._ring.constant(node)
            case str() if node in names:
                return names[node]
            case Call("Rational", (int(above), int(below))):
                return self._ring.constant(fmpq(above, below))
            case Call("Add" | "Mul" as head, parts):
                return reduce(
                    add if head == "Add" else mul, (self._polynomial(x, names) for x in parts)
                )
            case Call("Pow", (base, int(power))):
                value = self._polynomial(base, names)
                if power >= 0 or (value and value.is_constant()):
                    return (
                        value**power
                        if power >= 0
                        else self._ring.constant(constant_of(value) ** power)
                    )
        raise NoTablesError

    def _decision(
        self, node: CompiledNode, names: dict[str, fmpq_mpoly], passed: int, failed: int
    ) -> int:
        match node:
            case Call("And", parts):
                return reduce(lambda to, x: self._decision(x, names, to, failed), parts, passed)
            case Call("Or", parts):
                return reduce(lambda to, x: self._decision(x, names, passed, to), parts, failed)
            case Call("Not", (part,)):
                return self._decision(part, names, failed, passed)
            case Call(sign, (left, right)):
                difference = self._polynomial(left, names) - self._polynomial(right, names)
                return self._test(difference, sign, passed, failed)
        return passed if node else failed

    def _test(self, polynomial: fmpq_mpoly, sign: str, passed: int, failed: int) -> int:
        if polynomial.is_constant():
            value = constant_of(polynomial)
            return passed if _SIGNS[sign] >> (value >= 0) + (value > 0) & 1 else failed
        if (text := str(polynomial)) not in self._tested:
            self._tested[text] = self._added(polynomial / abs(content_in([polynomial])))
        self._tests.append([self._tested[text], _SIGNS[sign], passed, failed])
        return len(self._tests) - 1

    def _added(self, polynomial: fmpq_mpoly) -> int:
        for powers, number in polynomial.terms():
            if abs(number) >= LARGEST_VALUE or powers[-1]:
                raise NoTablesError
            self._monomials.append(
                (int(number), [n for n, e in enumerate(powers) for _ in range(e)])
            )
        self._polynomials.append(len(self._monomials))
        return len(self._polynomials) - 2

    def _written(self, move: Move[Scalar], names: dict[str, fmpq_mpoly]) -> int:
        rule, (divisor, terms) = move.compiled, move.compiled.sides()
        if any(term.ranges or not term.powers.keys() <= set(rule.factors) for term in terms):
            raise NoTablesError
        weights = [self._polynomial(x, names) for x in (divisor, *(x.coefficient for x in terms))]
        content = content_in(weights) or 1
        for weight, term in zip(weights, (None, *terms), strict=True):
            exponents = [self._ring[n] for n in range(self._size)]
            for item, position in zip(rule.factors, move.positions, strict=True) if term else ():
                exponents[position] = self._polynomial(
                    term.powers.get(item, 0) if term else 0, names
                )
            parts = self._ring.split(weight / content, ["eps"])
            orders = range(max(parts, default=(-1,))[0] + 1)
            first = len(self._polynomials) - 1
            for order in orders:
                self._added(parts.get((order,), self._ring.zero))
            self._terms.append([first, len(orders), *(x for y in exponents for x in _shift(y))])
        self._moves.append(len(self._terms))
        return len(self._moves) - 2

    @property
    def tables(self) -> MoveTables:
        if self._tables is None:
            numbers, factors = zip(*self._monomials, (0, []), strict=True)
            starts = accumulate(map(len, factors), initial=0)
            self._tables = MoveTables(
                np.array(self._polynomials),
                np.array([*zip(numbers, starts, strict=False)]),
                np.array([n for x in factors for n in x], np.int64),
                np.array(self._tests, np.int64).reshape(-1, 4),
                np.array(self._moves),
                np.array(self._terms, np.int64).reshape(-1, 2 + 2 * self._size),
            )
        return self._tables


def _shift(exponent: fmpq_mpoly) -> tuple[int, int]:
    """Return the position that an exponent comes from, or -1, and what is added."""
    position, shift = -1, fmpq(0)
    for powers, number in exponent.terms():
        if not any(powers):
            shift = number
        elif position < 0 and number == 1 and sum(powers) == 1 and not powers[-1]:
            position = powers.index(1)
        else:
            raise NoTablesError
    if shift.q != 1:
        raise NoTablesError
    return position, int(shift)
