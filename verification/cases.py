"""The exponents and masses at which a rule is tried."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import sympy
from flint import fmpq

from smallq.algebra.ring import Key
from smallq.rewrite.language.rule import Rule
from smallq.verification.search import exponents_by_size, sample

Masses = tuple[fmpq, ...]
_LARGE = (12, 13)
_MOST_SMALL, _TRIES = 3000, 1000


class Case(NamedTuple):
    """This is the value of each exponent variable and of each mass, and a seed for all other
    numbers.
    """

    values: Key
    masses: Masses
    seed: int


Test = Callable[[Case], bool]


def mass_patterns(seed: int) -> list[Masses]:
    """Return three squared masses at random, in each relation for which bubbles have rules of their
    own.

    They are: any triangle, no triangle, a wide spread, three or two equal, m3 = m1 + m2, and
    with one or two lines massless.
    """
    source, zero = random.Random(seed), fmpq(0)

    def drawn() -> fmpq:
        return fmpq(source.randint(102, 201), 101)

    def patterns(a: fmpq, b: fmpq, c: fmpq) -> list[Masses]:
        b, c = b + fmpq(1, 103), c + fmpq(1, 107)
        return [
            *((a, b, c), (a, b, 9 * c), (a / 30, b, 40 * c), (a, a, a), (a, a, b), (a, a, 4 * a)),
            *((a * a, b * b, (a + b) ** 2), (zero, a, b), (zero, a, a), (zero, zero, a)),
        ]

    return [patterns(drawn(), drawn(), drawn())[n] for n in range(len(patterns(zero, zero, zero)))]


def large_values(rules: Iterable[Rule], largest: int) -> list[int]:
    """Return some large exponents, and those around each large number that the rules hold.

    A rule that goes wrong late has such a number in its guard or in a coefficient.
    """
    found = set(_LARGE)
    for rule in rules:
        terms = (rule.left, *rule.right)
        parts = [*rule.conditions, *(x for t in terms for x in (t.coefficient, *t.powers.values()))]
        variables = set(rule.exponents)
        for part in (x for x in parts if x.free_symbols & variables):
            numbers = {abs(int(n)) for x in part.atoms(sympy.Rational) for n in (x.p, x.q)}
            found |= {n + step for n in numbers if n > 4 for step in (-1, 0, 1, 2)}
            found |= {2 * n + step for n in numbers if n > 4 for step in (0, 1, 2)}
    return sorted(n for n in found if n <= largest)


def masses_for(rule: Rule, seed: int) -> list[Masses]:
    """Return values for a rule's mass variables: all patterns, and solutions of its guard's
    equations.
    """
    count = len(rule.masses)
    patterns = [p[:count] for x in mass_patterns(seed) for p in dict.fromkeys(permutations(x))]
    patterns = [(*p, *(fmpq(n + 2, 7) for n in range(count - len(p)))) for p in patterns]
    solved = (x for masses in patterns[:: len(patterns) // 4] for x in _solved(rule, masses))
    return list(dict.fromkeys([*patterns, *solved]))


def _solved(rule: Rule, masses: Masses) -> Iterator[Masses]:
    """Return masses that meet the guard's equations: all of them, and each by itself."""
    symbols = rule.masses
    equations = [x for c in rule.conditions for x in sorted(c.atoms(sympy.Eq), key=str)]
    linear = [x.lhs - x.rhs for x in equations if x.free_symbols <= set(symbols)]
    linear = [x for x in linear if x.is_polynomial() and sympy.total_degree(x) == 1]
    for system in [linear, *([x] for x in linear)] if linear else ():
        for solution in sympy.linsolve(system, symbols):
            point = {x: sympy.Rational(str(m)) for x, m in zip(symbols, masses, strict=True)}
            values = [x.xreplace(point) for x in solution]
            if min(values) >= 0:
                yield tuple(fmpq(x.p, x.q) for x in values)


class Cases:
    """These are the cases on which a rule is tried.

    No exponent is past `largest`, and those of a small case add up to `small` at most.

    `fits` says whether the guard holds, and `tells` whether a case is more than 0 = 0.
    """

    def __init__(
        self, rule: Rule, fits: Test, tells: Test, sizes: tuple[int, int], seed: int
    ) -> None:
        self._rule, self._fits, self._tells = rule, fits, tells
        self._small, self._largest = sizes
        self._seed, self._source = seed, random.Random(seed)
        self._signed = [variable in rule.signed for variable in rule.exponents]
        self.masses = masses_for(rule, seed)

    def chosen(self, examples: int) -> list[Case]:
        """Return small cases and drawn ones, each relation of the masses, and each
        exponent large.
        """
        small = list(self._small_cases())
        found = sample(small, examples, self._seed)
        by_kind: dict[tuple[bool, ...], list[Masses]] = {}
        for masses in self.masses:
            by_kind.setdefault(_relations(masses), []).append(masses)
        drawn = [self._drawn(choices) for choices in by_kind.values() if len(by_kind) > 1]
        usable = list(dict.fromkeys(case.masses for case in small)) or self.masses
        large = large_values([self._rule], self._largest)
        for place, signed in enumerate(self._signed):
            values = [*large, -1, -2, -3, *(-n for n in large)] if signed else large
            drawn += [self._drawn(usable, place, value) for value in values]
        if self._signed:
            place, value = (self._source.randrange(*x) for x in ([len(self._signed)], [20, 30]))
            drawn += [self._drawn(usable, place, min(value, self._largest))]
        drawn += [self._drawn(usable, low=low) for low in (1, 2, 3)]
        return list(dict.fromkeys([*found, *filter(None, drawn)]))

    def _small_cases(self) -> Iterator[Case]:
        for number, values in enumerate(exponents_by_size(self._signed, self._small, _MOST_SMALL)):
            cases = (Case(values, masses, 3 * self._seed + number % 3) for masses in self._turn())
            if case := next(filter(self._fits, cases), None):
                yield case

    def _turn(self) -> Sequence[Masses]:
        start = self._source.randrange(len(self.masses))
        return self.masses[start:] + self.masses[:start]

    def _drawn(
        self, masses: Sequence[Masses], place: int | None = None, value: int = 0, low: int = 0
    ) -> Case | None:
        """Return a case with this value in one place.

        The others are as small as the guard lets them.
        """
        source, count, idle = self._source, len(self._signed), list[Case]()
        for attempt in range(_TRIES):
            # With many exponents only two may be large, or the oracle would take minutes.
            width = 4 + attempt // 300 + 2 * abs(value) * min(attempt // 20, 5) // 5
            free = range(count) if count < 5 else source.sample(range(count), 2)
            values = [
                (source.randrange(low, low + width) if n in free else source.randrange(4) // 3)
                * source.choice([1, 1, -1][: 2 + signed])
                for n, signed in enumerate(self._signed)
            ]
            if place is not None:
                values[place] = value
            if self._fits(case := Case(tuple(values), source.choice(masses), 3 * self._seed)):
                if self._tells(case):
                    return case
                idle.append(case)
        return idle[0] if idle else None

    def smaller(self, case: Case) -> Iterator[Case]:
        """Yield the cases with one exponent nearer to zero, the smallest first."""
        for place, value in enumerate(case.values):
            for size in range(abs(value)):
                values = (
                    *case.values[:place],
                    size * value // abs(value),
                    *case.values[place + 1 :],
                )
                if self._fits(other := case._replace(values=values)):
                    yield other


def _relations(masses: Masses) -> tuple[bool, ...]:
    """Return which masses are zero, equal or far apart, and whether they are at or past a
    threshold.
    """
    kallen = 2 * sum(x * x for x in masses) - sum(masses) ** 2
    pairs = [(a, b) for n, a in enumerate(masses) for b in masses[:n]]
    return (
        *(x == 0 for x in masses),
        *(a == b for a, b in pairs),
        any(min(pair) * 100 < max(pair) for pair in pairs),
        *((kallen == 0, kallen > 0) if len(masses) == 3 else ()),
    )
