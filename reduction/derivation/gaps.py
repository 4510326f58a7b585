"""Asks the solver Z3 for an integral of a sector that no recurrence fits, and that is no master.

A recurrence fits where each index is in its range and its leading coefficient is not zero. That
coefficient is zero where, in one of its factors, the coefficient of each monomial in d and the
scales is.
"""

from collections.abc import Iterable, Iterator, Sequence

import z3
from flint import fmpq_mpoly

from smallq.algebra.ring import content_in
from smallq.families.family import Indices, Sector, sector_of
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import Recurrence

# This counts the solver's steps and no time, so a derivation always gives the same rules.
_MOST_STEPS = 3_000_000
_SMALL_INDEX = 20


class Gaps:
    """`is_closed` is true once the solver has shown that none is left, whatever the indices."""

    def __init__(self, ordering: Ordering, sector: Sector) -> None:
        self._ordering, self._sector, self._context = ordering, sector, z3.Context()
        self._solver, self.is_closed = z3.Solver(ctx=self._context), False
        self._solver.set(rlimit=_MOST_STEPS)
        self._indices = [z3.Int(f"a{n}", self._context) for n in range(len(ordering.family.lines))]
        for n, a in enumerate(self._indices):
            self._solver.add(a >= 1 if n in sector else a <= 0)
        self._is_small = z3.And([z3.Abs(a) <= _SMALL_INDEX for a in self._indices])
        present = (*(n in sector for n in range(len(self._indices))), False)
        for order in ordering.signature.orders_for(present):
            self._solver.add(self._is_not_below([self._indices[n] for n in order[:-1]]))

    def _is_not_below(self, image: Sequence[z3.ArithRef]) -> z3.BoolRef:
        """Of all its images, the engine takes the one whose indices come last in a dictionary."""
        holds = z3.BoolVal(True, self._context)
        for ours, theirs in reversed([*zip(self._indices, image, strict=True)]):
            holds = holds if ours is theirs else z3.If(ours == theirs, holds, ours > theirs)
        return holds

    def exclude(self, recurrences: Iterable[Recurrence], points: Iterable[Indices]) -> None:
        for recurrence in recurrences:
            if sector_of(tuple(x.least or 0 for x in recurrence.ranges)) == self._sector:
                self._solver.add(z3.Or(*self._failures(recurrence), self._context))
        for point in points:
            self._solver.add(z3.Or([a != n for a, n in zip(self._indices, point, strict=True)]))

    def _failures(self, recurrence: Recurrence) -> Iterator[z3.BoolRef]:
        for a, (least, most) in zip(self._indices, recurrence.ranges, strict=True):
            yield from [a < least] if least is not None else []
            yield from [a > most] if most is not None else []
        ring = self._ordering.index_ring
        for factor, _ in recurrence.leading.factor()[1]:
            parts = ring.split(factor, ring.generators[len(self._indices) :]).values()
            if not any(x.is_constant() for x in parts):
                yield z3.And([self._value(x) == 0 for x in parts])

    def _value(self, polynomial: fmpq_mpoly) -> z3.ArithRef:
        terms = []
        for powers, number in (polynomial / content_in([polynomial])).terms():
            factors = [a for a, n in zip(self._indices, powers, strict=False) for _ in range(n)]
            terms.append(z3.Product(z3.IntVal(int(number), self._context), *factors))
        return z3.Sum(terms)

    def found(self) -> Indices | None:
        """Return one, unless there is none or the solver cannot tell."""
        # With small indices the solver comes to an end far more often.
        if (verdict := self._solver.check(self._is_small)) != z3.sat:
            verdict = self._solver.check()
        self.is_closed = bool(verdict == z3.unsat)
        if verdict != z3.sat:
            return None
        model = self._solver.model()
        return tuple(model.eval(a, model_completion=True).as_long() for a in self._indices)
