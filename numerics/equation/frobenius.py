"""The series of a boundary in long floats: its recurrences as one program of sums.

Each round of the program gives one more coefficient of every unknown in every branch. A block that
others look ahead in has a *lead*, and is so many orders further in each round. An order is

    M_n = V_n/divisor(n) + given(n),

where V_n is the sum of its weights times the sums of its block. The first term counts only where
n is neither negative nor open.
"""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, fmpq_poly

from smallq.algebra.boundaries import Place
from smallq.algebra.floats.arrays import Floats, from_balls, limbs_for, zeros
from smallq.algebra.floats.programs import Address, Convolution, SumOfProducts, SumProgram
from smallq.algebra.recurrences import Block, Filter
from smallq.algebra.systems import by_power

Given = dict[Place, acb]


class _Member(NamedTuple):
    """This is an unknown of one branch, with the place of its sequence and its first order."""

    sequence: int
    first: int
    divisor: int


class _Summand(NamedTuple):
    """This is n^power times a convolution of so many weights with a sequence."""

    weights: int
    right: Address
    length: int
    power: int


class FrobeniusSeries:
    """This finds so many terms for branches with these recurrences and these open places.

    The left factors of its program are a table for each member and for each power of n, and then
    the weights. The right ones are a sequence for each member, and then single sums.
    """

    def __init__(self, branches: Sequence[Sequence[Block]], terms: int) -> None:
        leads = [*map(_leads, branches)]
        every = [block for blocks in branches for block in blocks]
        filters = [x for block in every for held in block.sums for x in held]
        self._terms, self._most = terms, max((max(x) for x in leads), default=0)
        self._rounds = terms + self._most
        self._depth = self._most + max([0, *(len(x.weights) - x.shift for x in filters)])
        self._length, self._count = self._depth + self._rounds, sum(len(x.members) for x in every)
        solved = (x for block in every for x in block.members.values())
        lengths = (len(weight) for x in solved for _, weight in x.weights)
        self._powers = max([1, *lengths, *(x.power + 1 for x in filters)])
        self._weights: list[fmpq_poly] = []
        self._places: dict[int, int] = {}
        self._divisors: dict[str, tuple[int, list[fmpq_poly]]] = {}
        self._members = [dict[int, _Member]() for _ in branches]
        self._sums: list[SumOfProducts] = []
        self._sequences, self._end = 0, self._count * self._length + 1
        for blocks, of_blocks, members in zip(branches, leads, self._members, strict=True):
            for block, lead in zip(blocks, of_blocks, strict=True):
                self._add_block(block, lead - self._most, members)
        self._program = SumProgram(self._sums)

    @property
    def _span(self) -> int:
        """A table in n runs over so many orders, from the lowest that any block starts at."""
        return self._most + self._rounds

    def _add_block(self, block: Block, first: int, members: dict[int, _Member]) -> None:
        for unknown, (divisor, _) in block.members.items():
            if (name := str(divisor)) not in self._divisors:
                self._divisors[name] = len(self._divisors), by_power(divisor)
            members[unknown] = _Member(self._sequences, first, self._divisors[name][0])
            self._sequences += 1

        def term(filter: Filter) -> _Summand:
            right = self._order(members[filter.unknown], first + filter.shift)
            return _Summand(
                self._place_of(filter.weights), right, len(filter.weights), filter.power
            )

        sums = [self._add_sum(map(term, filters), first) for filters in block.sums]
        one = Address(self._count * self._length)
        for unknown, (_, weights) in block.members.items():
            terms = (
                _Summand(self._place_of(weight) + power, sums[number], 1, power)
                for number, weight in weights
                for power in range(len(weight))
            )
            total = sums[weights[0][0]] if _is_plain(weights) else self._add_sum(terms, first)
            table = 2 * members[unknown].sequence * self._rounds
            parts = (Address(table, 1), total), (Address(table + self._rounds, 1), one)
            result = self._order(members[unknown], first)
            self._sums.append(SumOfProducts(result, [Convolution(*part) for part in parts]))

    def _order(self, member: _Member, first: int) -> Address:
        return Address(member.sequence * self._length + self._depth + first, 1)

    def _place_of(self, weights: list[fmpq_poly]) -> int:
        """Return where some weights start. Those of a source are the same in all branches."""
        if id(weights) not in self._places:
            tables = 2 * self._count * self._rounds + self._powers * self._span
            self._places[id(weights)] = tables + len(self._weights)
            self._weights += weights
        return self._places[id(weights)]

    def _add_sum(self, terms: Iterable[_Summand], first: int) -> Address:
        by_powers: dict[int, list[Convolution]] = {0: []}
        for weights, right, length, power in terms:
            by_powers.setdefault(power, []).append(Convolution(Address(weights), right, length))
        for power in sorted(by_powers, reverse=True):
            self._sums.append(SumOfProducts(total := Address(self._end), by_powers[power]))
            self._end += 1
            if power:
                table = 2 * self._count * self._rounds + power * self._span + self._most + first
                by_powers[0].append(Convolution(Address(table, 1), total))
        return total

    def at(
        self, d: acb, given: Sequence[Given], wanted: range, bits: int, fading: float
    ) -> list[Floats]:
        """Return the terms of the wanted unknowns in each branch, at one value of the parameter.

        Each order has `fading` bits fewer than the one before.
        """
        bits += ceil(self._most * fading)  # The last block starts so many rounds late.
        limbs, orders = limbs_for(bits), range(-self._most, self._rounds)
        powers = from_balls((acb(n**a) for a in range(self._powers) for n in orders), limbs)
        weights = from_balls((acb_poly(x)(d) for x in self._weights), limbs)
        factors = np.concatenate([self._tables(d, given, limbs), powers, weights])
        values, one = zeros((self._end,), limbs), self._count * self._length
        values[one] = powers[0]
        self._program.run(factors, values, values, bits, self._rounds, fading)
        sequences = values[:one].reshape(self._count, self._length, -1)
        terms = sequences[:, self._depth : self._depth + self._terms]
        return [terms[[x[n].sequence for n in wanted]] for x in self._members]

    def _tables(self, d: acb, given: Sequence[Given], limbs: int) -> Floats:
        """Return 1/divisor and what is given, for each member and round."""
        inverses = zeros((len(self._divisors), self._span), limbs)
        for number, coefficients in self._divisors.values():
            divisor = acb_poly([acb_poly(x)(d).mid() for x in coefficients])
            values = (divisor(n).mid() for n in range(self._rounds if coefficients[1:] else 1))
            inverses[number, self._most :] = from_balls(
                (x if x == 0 else 1 / x for x in values), limbs
            )
        tables = zeros((self._count, 2, self._rounds), limbs)
        for members, of_branch in zip(self._members, given, strict=True):
            for sequence, first, number in members.values():
                tables[sequence, 0] = inverses[number, self._most + first :][: self._rounds]
            for (unknown, n), value in of_branch.items():
                sequence, first, _ = members[unknown]
                if n - first < self._rounds:
                    tables[sequence, :, n - first] = from_balls([acb(0), value], limbs)
        return tables.reshape(-1, tables.shape[-1])


def _leads(blocks: Sequence[Block]) -> list[int]:
    needed, found = dict[int, int](), []
    for block in reversed(blocks):
        found.append(lead := max(needed.get(unknown, 0) for unknown in block.members))
        for unknown, shift in block.reach.items():
            needed[unknown] = max(needed.get(unknown, 0), lead + shift)
    return found[::-1]


def _is_plain(weights: Sequence[tuple[int, list[fmpq_poly]]]) -> bool:
    """Tell whether there is one sum, with the weight 1."""
    return [weight for _, weight in weights] == [[fmpq_poly([1])]]
