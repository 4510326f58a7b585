"""Solves the chosen identities on a tape, from the lowest sector up.

They hold more integrals than there are identities. Any values that satisfy them all give the right
result for what is wanted, since that is a combination of them and of masters. So each pivot is
chosen to keep the rows short, and an integral that never becomes one gets a random value. Those
values must cancel in each result, which shows that no identity is missing.
"""

import random
from collections.abc import Iterable, Sequence

from flint import fmpq_mpoly

from smallq.algebra.modular.tape import Products, Tape, TapeNode
from smallq.families.family import Combination, Indices, Sector, sector_of
from smallq.reduction.elimination.certificate import CurveIdentity, EquationCertificate
from smallq.reduction.elimination.relations import Relations, at_seed
from smallq.reduction.elimination.selection import Chosen, SeededIdentity
from smallq.runtime.budget import Budget
from smallq.runtime.stages import counted

InMasters = dict[Indices, TapeNode]
"""This is the weight of each master."""

_Row = dict[Indices, Products]
# It stands among the masters, and the random values are multiples of it.
_LEFT_OVER: Indices = ()


class SolvedIdentities:
    def __init__(self, relations: Relations, chosen: Sequence[Chosen], budget: Budget) -> None:
        self.tape, self.relations = Tape(relations.curve.ring), relations
        self._spend, self._chosen = budget.spend, chosen
        self.masters = [master for sector in chosen for master in sector.masters]
        self._known: dict[Indices, InMasters] = {}
        self._random, self._is_scaleless = random.Random(0), relations.curve.is_scaleless
        for sector, masters, identities, _ in counted("solving sectors", chosen):
            self._known |= {master: {master: self.tape.one} for master in masters}
            self._solve(sector, [*map(self._combination, identities)])

    @property
    def identities(self) -> list[CurveIdentity]:
        kinds = self.relations.kinds
        return [
            kinds[x.kind]._replace(seed=x.seed)
            if isinstance(x.kind, int)
            else chosen.relabellings[x]
            for chosen in self._chosen
            for x in chosen.identities
        ]

    def certificate(self, wanted: Combination, divisor: fmpq_mpoly) -> EquationCertificate:
        return EquationCertificate(self.relations.motion, self.identities, wanted, divisor)

    def _combination(self, identity: SeededIdentity) -> Combination:
        seed, kind = identity
        if not isinstance(kind, int):
            return {seed: self.tape.ring.one, kind: -self.tape.ring.one}
        return at_seed(self.relations.identities[kind], seed)

    def reduced(self, combination: Combination) -> InMasters:
        found = self._finished(self._in_masters(self._nodes(combination)))
        if _LEFT_OVER in found:
            raise AssertionError("the chosen identities do not reduce this sum to masters")
        return found

    def derivative_of(self, master: Indices) -> InMasters:
        """Return t d/dt of a master."""
        tape, divisor = self.tape, self.relations.derivative.divisor
        found = self.reduced(self.relations.derivative_of(master))
        if divisor.is_one():
            return found
        inverse = tape.minus_inverse(tape.polynomial(-divisor))
        return {x: tape.sum([(node, inverse)]) for x, node in found.items()}

    def _nodes(self, combination: Combination) -> Iterable[tuple[Indices, TapeNode]]:
        return ((indices, self.tape.polynomial(x)) for indices, x in combination.items() if x)

    def _in_masters(self, terms: Iterable[tuple[Indices, TapeNode]]) -> _Row:
        row: _Row = {}
        for indices, weight in terms:
            if indices not in self._known:
                self._known[indices] = self._left_over(indices)
            for master, node in self._known[indices].items():
                row.setdefault(master, []).append((weight, node))
        return row

    def _left_over(self, indices: Indices) -> InMasters:
        if self._is_scaleless(sector_of(indices)):
            return {}
        return {_LEFT_OVER: self.tape.polynomial(self.tape.ring.one * self._random.getrandbits(60))}

    def _finished(self, row: _Row) -> InMasters:
        sums = ((x, self.tape.sum(weight)) for x, weight in row.items())
        return {x: node for x, node in sums if self.tape.value(node)}

    def _solve(self, sector: Sector, combinations: Sequence[Combination]) -> None:
        tape, rows = self.tape, dict[int, _Row]()
        holders: dict[Indices, set[int]] = {}
        sources: list[_Row] = []
        for n, combination in enumerate(combinations):
            rows[n] = row = {}
            others = []
            for indices, node in self._nodes(combination):
                if indices not in self._known and sector_of(indices) == sector:
                    row[indices] = [(node, tape.one)]
                    holders.setdefault(indices, set()).add(n)
                else:
                    others.append((indices, node))
            sources.append(self._in_masters(others))
        solved: list[tuple[Indices, TapeNode, InMasters, InMasters]] = []
        while rows:
            n = min(rows, key=lambda n: len(rows[n]))
            for indices in rows[n]:
                holders[indices].remove(n)
            pivot_row, source = self._finished(rows.pop(n)), self._finished(sources[n])
            pivot = min(pivot_row, key=lambda indices: len(holders[indices]))
            inverse = tape.minus_inverse(pivot_row.pop(pivot))
            solved.append((pivot, inverse, pivot_row, source))
            self._spend(
                len(rows) // 10 + 6 * (len(pivot_row) + len(source)) * (len(holders[pivot]) + 4)
            )
            for other in holders.pop(pivot):
                if not tape.value(entry := tape.sum(rows[other].pop(pivot))):
                    continue
                multiple = tape.sum([(entry, inverse)])
                for target, terms in ((rows[other], pivot_row), (sources[other], source)):
                    for indices, node in terms.items():
                        target.setdefault(indices, []).append((multiple, node))
                for indices in pivot_row:
                    holders[indices].add(other)
        for pivot, inverse, pivot_row, source in reversed(solved):
            total = self._in_masters(pivot_row.items())
            for master, node in source.items():
                total.setdefault(master, []).append((node, tape.one))
            found = self._finished(total)
            self._known[pivot] = {x: tape.sum([(node, inverse)]) for x, node in found.items()}
