"""The exponents and masses at which a rule is tried."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, islice, permutations
from typing import NamedTuple

import sympy
from flint import fmpq
from hypothesis.strategies import SearchStrategy

from smallq.algebra.ring import Key
from smallq.rewrite.language.rule import Rule
from smallq.verification.search import SMALLEST_FIRST, draws, exponents_by_size, walks, with_step

Masses = tuple[fmpq, ...]
_LARGE = (12, 13)
_MOST_SMALL, _MOST_IDLE = 3000, 60


class IndexPoint(NamedTuple):
    """This is the value of each of a rule's scales, and of each exponent variable."""

    masses: Masses
    values: Key

    @property
    def size(self) -> int:
        return sum(map(abs, self.values))


Test = Callable[[IndexPoint], bool]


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
    bases = patterns[:: len(patterns) // 4]
    if rule.signed_scales:
        patterns = bases = [x for masses in bases for x in _with_invariants(rule, masses, seed)]
    solved = (x for masses in bases for x in _solved(rule, masses))
    return list(dict.fromkeys([*patterns, *solved]))


def _with_invariants(rule: Rule, masses: Masses, seed: int) -> Iterator[Masses]:
    """Add invariants: far above all thresholds, with the sign that has none, and in between."""
    source, count = random.Random(seed), len(rule.scales) - len(masses)
    invariants = [fmpq(source.randint(102, 201), 101) for _ in range(count)]
    for scale, sign in ((50, 1), (-1, 1), (1, -1)):
        pairs = zip(rule.masses, masses, strict=True)
        signed = (x * sign if symbol in rule.signed_scales else x for symbol, x in pairs)
        yield (*signed, *(x * scale for x in invariants))


def _solved(rule: Rule, masses: Masses) -> Iterator[Masses]:
    """Return masses that meet the guard's equations: all of them, and each by itself."""
    symbols = rule.scales
    equations = [x for c in rule.conditions for x in sorted(c.atoms(sympy.Eq), key=str)]
    linear = [x.lhs - x.rhs for x in equations if x.free_symbols <= set(symbols)]
    linear = [x for x in linear if x.is_polynomial() and sympy.total_degree(x) == 1]
    for system in [linear, *([x] for x in linear)] if linear else ():
        for solution in sympy.linsolve(system, symbols):
            point = {x: sympy.Rational(str(m)) for x, m in zip(symbols, masses, strict=True)}
            values = [x.xreplace(point) for x in solution]
            if all(x >= 0 or y in rule.signed_scales for x, y in zip(values, symbols, strict=True)):
                yield tuple(fmpq(x.p, x.q) for x in values)


class FittingPoints:
    """These are the exponents at which a rule's guard holds, for some masses that it allows.

    No exponent is past `largest`, and those of a small point differ from the smallest by `small` in
    all. `tells` says whether a point is more than 0 = 0.
    """

    def __init__(
        self, rule: Rule, masses: Sequence[Masses], fits: Test, tells: Test, sizes: tuple[int, int]
    ) -> None:
        self._rule, self._masses, self._fits, self._tells = rule, masses, fits, tells
        self._small, self._largest = sizes
        self._bounds = [rule.bounds[variable] for variable in rule.exponents]

    @cached_property
    def _nearest(self) -> list[Key]:
        """These are the exponents within their bounds, in the order of their distance from zero.

        For a line that may be there or not, the distance counts from the index 1.
        """
        ones = {
            x.variable for x in self._rule.slots if x.factor in self._rule.lines and x.multiple < 0
        }
        usual = (int(self._rule.takes_families and x in ones) for x in self._rule.exponents)
        corner = [
            int(min(max(n, low), high)) for n, (low, high) in zip(usual, self._bounds, strict=True)
        ]
        free = [n for n, (low, high) in enumerate(self._bounds) if low < high]
        is_inside = [self._bounds[n][0] < corner[n] < self._bounds[n][1] for n in free]
        found = []
        for steps in exponents_by_size(is_inside, self._small, _MOST_SMALL):
            values = list(corner)
            for n, step in zip(free, steps, strict=True):
                values[n] += -step if corner[n] == self._bounds[n][1] else step
            found.append(tuple(values))
        return found

    def _allows(self, point: IndexPoint) -> bool:
        return max(map(abs, point.values), default=0) <= self._largest and self._fits(point)

    def _fitting(self, masses: Masses) -> Iterator[IndexPoint]:
        return filter(self._allows, (IndexPoint(masses, values) for values in self._nearest))

    def _best(self, points: Iterable[IndexPoint]) -> IndexPoint | None:
        """Return the first that is more than 0 = 0, or else the first."""
        idle = None
        for point in islice(points, _MOST_IDLE):
            if self._tells(point):
                return point
            idle = idle or point
        return idle

    @cached_property
    def starts(self) -> list[IndexPoint]:
        """These are a smallest point for each relation of the masses."""
        by_kind: dict[tuple[bool, ...], IndexPoint] = {}
        for masses in self._masses:
            if _relations(masses) not in by_kind and (point := self._best(self._fitting(masses))):
                by_kind[_relations(masses)] = point
        return list(by_kind.values())

    def _moved(self, masses: Masses, values: Key, place: int, step: int) -> Key | None:
        """Change one exponent. Others go along if the guard needs that."""
        low, high = self._bounds[place]
        if not low <= (new := with_step(values, place, step))[place] <= high:
            return None
        others = [n for n in range(len(values)) if n != place]
        along = (1, -1, step, -step, step + 1, 2 * step)
        choices = (with_step(new, n, x) for x in along for n in others)
        pairs = (with_step(with_step(new, m, step), n, step) for m, n in combinations(others, 2))
        together = tuple(value + step for value in values)
        points = (IndexPoint(masses, x) for x in chain([new], choices, pairs, [together]))
        found = self._best(filter(self._allows, points))
        return found.values if found else None

    def _with_large(self, start: IndexPoint) -> Iterator[IndexPoint]:
        """Yield points near one, in each of which one exponent is large."""
        large = large_values([self._rule], self._largest)
        for place, (low, _) in enumerate(self._bounds):
            for value in [*large, -1, -2, -3, *(-n for n in large)] if low < 0 else large:
                if found := self._moved(*start, place, value - start.values[place]):
                    yield IndexPoint(start.masses, found)

    def strategy(self, others: Sequence[IndexPoint] = ()) -> SearchStrategy[IndexPoint]:
        """Return the strategy that starts from the smallest points, or from these others."""
        starts = [(x.masses, x.values) for x in (*self.smallest, *others)]
        return walks(starts, self._moved, self._small).map(IndexPoint._make)

    @cached_property
    def smallest(self) -> list[IndexPoint]:
        first = (islice(self._fitting(x.masses), SMALLEST_FIRST) for x in self.starts[:1])
        return sorted(dict.fromkeys(chain(*first, self.starts)), key=lambda x: x.size)

    @cached_property
    def large(self) -> list[IndexPoint]:
        telling = self._best(self.starts)
        return list(self._with_large(telling)) if telling else []

    def chosen(self, examples: int, seed: int, has_large: bool = True) -> list[IndexPoint]:
        """Return the smallest points, drawn ones, and last those with a large exponent."""
        drawn = sorted(draws(self.strategy(), examples, seed), key=lambda x: x.size)
        return list(dict.fromkeys([*self.smallest, *drawn, *(self.large if has_large else ())]))

    def smaller(self, point: IndexPoint) -> Iterator[IndexPoint]:
        """Yield the points with one exponent nearer to zero, the smallest first."""
        for place, value in enumerate(point.values):
            for size in range(abs(value)):
                values = with_step(point.values, place, size * value // abs(value) - value)
                if self._fits(other := point._replace(values=values)):
                    yield other


def _relations(masses: Masses) -> tuple[bool, ...]:
    """Return which masses are zero, equal or far apart, and whether they are at or past a
    threshold.
    """
    kallen = 2 * sum(x * x for x in masses) - sum(masses) ** 2
    pairs = [(a, b) for n, a in enumerate(masses) for b in masses[:n]]
    return (
        *(x == 0 for x in masses),
        *(x < 0 for x in masses),
        *(a == b for a, b in pairs),
        any(min(pair) * 100 < max(pair) for pair in pairs),
        *((kallen == 0, kallen > 0) if len(masses) == 3 else ()),
    )
