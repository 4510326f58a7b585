"""The bubbles that a rule is tried on, and a rewriter that finishes them with derived rules."""

import random
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, product
from math import inf

from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.ring import Key, Number
from smallq.families.family import Family, Indices
from smallq.reduction.derivation.order import Ordering
from smallq.rewrite.compiled.moves import Matcher, Move
from smallq.rewrite.factors import Factor, Label, Signature, factor
from smallq.rewrite.language.lowering import compiled
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.verification.branches.points import IndexPoint, Reach
from smallq.verification.bubbles.claims import all_momenta
from smallq.verification.cases import Masses, large_values, masses_for

_DIMENSION = factor("dimension")
_TRIES = 400
# The largest index, and the most sets of masses, up to two loops and beyond.
_LIMITS = {False: (64, 1000), True: (13, 2)}


class Samples:
    """These are the bubbles on which a rule is tried.

    The rule acts on its own lines, without images.
    """

    def __init__(self, rule: Rule, d: fmpq, seed: int) -> None:
        self._rule, self._d, self._seed = rule.changed(images=False), d, seed
        self._momenta, self.signature = all_momenta(rule), Signature(rule.factors)
        self._largest, self._most_masses = _LIMITS[len(self._momenta[0]) > 2]
        self._labels = [label for label in rule.labels if label.kind == "mass"]
        self._moves: dict[Masses, Move[Number] | None] = {}

    def move(self, masses: Masses) -> Move[Number] | None:
        if masses not in self._moves:
            values = dict[Label | Factor, fmpq](zip(self._labels, masses, strict=True))
            rule_sets = [compiled(RuleSet(self._rule.name, [self._rule]))]
            domain = NumberDomain(self._d)
            matcher = Matcher(self.signature, rule_sets, domain, values.__getitem__)
            self._moves[masses] = next(iter(matcher.moves([1] * len(self.signature.factors))), None)
        return self._moves[masses]

    def key(self, sample: IndexPoint) -> Key:
        bound = dict(zip(self._rule.exponents, sample.values, strict=True))
        return tuple(
            multiple * bound.get(variable, 1) for _, multiple, variable in self._rule.slots
        )

    def fits(self, point: IndexPoint) -> bool:
        move = self.move(point.masses)
        return move is not None and move.fits(self.key(point))

    def indices(self, key: Key) -> Indices:
        rule_indices = [-key[self.signature.position[line]] for line in self._rule.lines]
        return (*rule_indices, *[0] * (len(self._momenta) - len(rule_indices)))

    def dimension(self, key: Key) -> fmpq:
        return self._d + 2 * self.signature.powers(key).get(_DIMENSION, 0)

    def lines(self, masses: Masses) -> Ordering:
        rule_masses = [masses[self._labels.index(line.labels[1])] for line in self._rule.lines]
        padded = (*rule_masses, *[fmpq(0)] * (len(self._momenta) - len(rule_masses)))
        return Ordering(Family.of(self._momenta, padded))

    @cached_property
    def masses(self) -> list[Masses]:
        """Return masses that the guard allows.

        Past two loops just the plainest and the most general.
        """
        drawn = masses_for(self._rule, self._seed)
        if self._most_masses > 2:
            return [masses for masses in drawn if self.move(masses)]
        plain = product((fmpq(1), fmpq(0)), repeat=len(self._labels))
        fitting = [x for x in (*plain, *drawn) if self.move(x) and any(self._drawn([x], 1))]
        most = max(fitting, key=lambda x: len({*x} - {fmpq(0), fmpq(1)}), default=None)
        return [] if most is None else list(dict.fromkeys([fitting[0], most]))

    def chosen(self, count: int) -> list[IndexPoint]:
        """Return some samples.

        The smallest come first. Each exponent is large in some of the last.
        """
        found = [x for masses in self.masses for x in islice(self._drawn([masses], 1), 1)]
        found += [
            x for width in (2, 3) for x in islice(self._drawn(self.masses, width), count // 2)
        ]
        found.sort(key=lambda sample: sum(map(abs, sample.values)))
        large = large_values([self._rule], self._largest)
        for place, value in product(
            range(len(self._rule.exponents)), [*large, *(-n for n in large)]
        ):
            found += islice(self._drawn(self.masses[:1] + self.masses, 2, {place: value}), 1)
        return list(dict.fromkeys(found))

    @property
    def reach(self) -> Reach:
        """Return how far the indices of the samples go.

        Past two loops, each further index multiplies the work.
        """
        is_costly = len(self._momenta[0]) > 2

        def affords(values: Key) -> bool:
            sizes = [*map(abs, values)]
            return max(sizes, default=0) <= self._largest and sum(sizes) <= 5 * self._largest // 2

        def tells(point: IndexPoint) -> bool:
            return self._tells(point, self.key(point))

        return Reach(affords, tells, 3 if is_costly else 7, 64, is_costly)

    def _drawn(
        self, masses: list[Masses], width: int, fixed: dict[int, int] | None = None
    ) -> Iterator[IndexPoint]:
        """Draw exponents, each within about `width` of its bound."""
        source, fixed = random.Random(f"{self._seed} {width} {fixed}"), fixed or {}
        bounds = [self._rule.bounds[variable] for variable in self._rule.exponents]
        if not masses or not all(bounds[n][0] <= x <= bounds[n][1] for n, x in fixed.items()):
            return
        for attempt in range(_TRIES):
            values, reach = [], width + attempt // 50
            for n, (low, high) in enumerate(bounds):
                step = source.randrange(
                    reach + attempt // 100 * max(map(abs, [0, *fixed.values()]))
                )
                free = (
                    low + step
                    if low > -inf
                    else high - step
                    if high < inf
                    else 1 + step - reach // 2
                )
                values.append(fixed.get(n, int(min(free, high))))
            sample = IndexPoint(masses[attempt % len(masses)], tuple(values))
            move, key = self.move(sample.masses), self.key(sample)
            if move and move.fits(key) and (attempt > _TRIES // 2 or self._tells(sample, key)):
                yield sample

    def _tells(self, sample: IndexPoint, key: Key) -> bool:
        """Tell whether a sample can show a fault.

        A scaleless bubble says little of any rule but one that gives zero.
        """
        sector = tuple(n for n, index in enumerate(self.indices(key)) if index > 0)
        return not self._rule.right or not self.lines(sample.masses).vacuum.is_scaleless(sector)
