"""A series whose coefficients are known as numbers, each a ball that holds the true value."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, inf, log2
from typing import NamedTuple

from flint import acb

from smallq.algebra.formula import Atom, Formula, PlainPower
from smallq.algebra.precision import magnitude
from smallq.algebra.ring import Exact, Key, as_fmpq
from smallq.families.diagram import Diagram
from smallq.families.limits import Limit
from smallq.reduction.settings import UsersRule
from smallq.runtime.errors import InputError
from smallq.series.coefficients import log_of
from smallq.series.content import Content
from smallq.series.laurent import Logs

Powers = tuple[Exact, ...]
"""These are the powers of the variables. In a limit, its parameter stands for its variable."""
Place = tuple[Powers, Logs]
BallTable = Mapping[Place, Mapping[int, acb]]
"""For each monomial and its logarithms, this has the powers of eps that are not zero."""


class BallTerm(NamedTuple):
    """This is a term with all its powers of eps. In a `branch` it has the factor y^(branch eps)."""

    powers: Powers
    logs: Logs
    branch: Exact | None
    balls: Mapping[int, acb]


@dataclass(frozen=True, eq=False)
class BallCoefficients(Content):
    """These are the coefficients of a series, to `digits` digits.

    Attributes:
        sources: This is its diagram, or those in a sum or a product of series.
        branches: If they were asked for, these are the tables that y^(b eps) multiplies, by b.
        known_order: The tables go on up to this order, for the error of a sum.
    """

    sources: tuple[Diagram, ...]
    eps: int
    method: str
    last_order: int
    digits: int
    balls: BallTable
    rules: tuple[UsersRule, ...]
    limit: Limit | None = None
    branches: Mapping[Exact, BallTable] | None = None
    known_order: int = 0

    @property
    def diagrams(self) -> Sequence[Diagram]:
        return self.sources

    @property
    def diagram(self) -> Diagram:
        return self.sources[0]

    @property
    def order(self) -> int:
        return self.last_order

    @cached_property
    def invariants(self) -> list[Formula]:
        held = (x for _, logs in self.balls for x, _ in logs)
        usual = [self.limit.parameter.scaled(-1)] if self.limit else super().invariants
        return list(dict.fromkeys([*usual, *held]))

    def up_to(self, order: int, eps: int, has_branches: bool) -> "BallCoefficients":
        """Return a part of it. The later orders stay, for the error of a sum."""

        def cut(table: BallTable) -> BallTable:
            held = ((x, {n: ball for n, ball in y.items() if n <= eps}) for x, y in table.items())
            return {place: balls for place, balls in held if balls}

        apart = {b: cut(x) for b, x in (self.branches or {}).items()} if has_branches else None
        return replace(self, last_order=order, eps=eps, balls=cut(self.balls), branches=apart)

    def held(self) -> Iterable[Key]:
        return (tuple(map(floor, powers)) for powers, _ in self.balls)

    def terms(self, are_apart: bool = False) -> list[BallTerm]:
        """List the terms up to its order, the lowest first, and if need be branch by branch.

        Without a limit, each monomial has one even if that is zero.
        """
        tables: Iterable[tuple[Exact | None, BallTable]] = [(None, self.balls)]
        if are_apart and self.branches is not None:
            tables = self.branches.items()
        held = [
            BallTerm(*place, branch, balls)
            for branch, table in tables
            for place, balls in table.items()
            if balls and max(sum(place[0]), 0) <= self.order
        ]
        if self.limit:
            return sorted(held, key=lambda term: sum(term.powers))
        by_powers: dict[Powers, list[BallTerm]] = {key: [] for key in self.monomials()}
        for term in held:
            by_powers[term.powers].append(term)
        return [
            x for key, terms in by_powers.items() for x in terms or [BallTerm(key, (), None, {})]
        ]

    def ball(self, place: Place, power: int, digits: int, branch: Exact | None = None) -> acb:
        """Return a coefficient, which is exactly zero if it was found to be so within its error."""
        if digits > self.digits or power > self.eps:
            raise InputError(f"the series has {self.digits} digits, and ends at eps^{self.eps}")
        if branch is not None and self.branches is None:
            raise InputError(
                "the branches of this series are not kept apart; ask `expand` for that"
            )
        table = self.balls if branch is None else (self.branches or {}).get(branch, {})
        found = table.get(place, {}).get(power, acb(0))
        if (left := self.digits_of(found)) < digits:
            raise InputError(
                f"the parts cancel, and leave this coefficient {left} digits; expand them with more"
            )
        return found

    def digits_of(self, ball: acb) -> int:
        """Return the digits of a coefficient. Only in a sum or a product can it lack some."""
        known = (magnitude(ball) - magnitude(ball.rad())) / log2(10) if ball != 0 else inf
        return max(floor(min(known, self.digits)), 0)

    def bases(self) -> list[Formula]:
        """Return what each of the powers is a power of."""
        limit = self.limit
        return [
            limit.parameter if limit and x == limit.variable else Formula.of(x)
            for x in self.variables
        ]

    @property
    def _is_from_below(self) -> bool:
        return not self.limit or self.limit.side < 0

    def logarithm(self, invariant: Formula) -> Formula:
        if self.limit and not self._is_from_below and invariant == self.invariants[0]:
            return Formula.of(Atom("log", (self.limit.parameter,)))
        return log_of(invariant)

    def factors(self, term: BallTerm) -> Iterator[tuple[Atom | Formula | str, int]]:
        """Yield all that the coefficients of a term multiply, but for the powers of eps."""
        for name, base, power in zip(self.variables, self.bases(), term.powers, strict=True):
            if term.branch or power != floor(power):
                parts = (
                    Formula.number(as_fmpq(power)),
                    Formula.of("eps").scaled(as_fmpq(term.branch or 0)),
                )
                yield (
                    (Atom if self._is_from_below else PlainPower)(
                        "power", (base, Formula.sum(parts))
                    ),
                    1,
                )
            elif power:
                yield name if base == Formula.of(name) else base, int(power)
        for invariant, count in term.logs:
            yield self.logarithm(invariant).terms[0].factors[0][0], count
