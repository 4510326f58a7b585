"""From the lines of a family to its masters and a rule set that ends on them.

This is completion, as term rewriting knows it. The engine runs the rules found so far, and where
none fits, `search` gives a new one or declares a master. Every rule lowers the order, so rewriting
ends. It is run on the small bubbles of each sector, on each pattern of large indices, and then on
whatever a solver still finds without a rule.

The masters of one sector's own identities need not be independent. So the engine then reduces
further identities, at a number for d and with numbers at random for the masters: those of the
sectors above, and the changes of the loop momenta that hold in one sector only. One that does not
give zero is a relation among masters, and becomes the rule for the highest of them.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple, cast

from flint import fmpq

from smallq.algebra.domain import NumberDomain
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.ring import Key, Number
from smallq.families.family import Indices, Sector, sector_of
from smallq.reduction.bubbles.sums import indices_of, key_of
from smallq.reduction.derivation.changes import changes_of
from smallq.reduction.derivation.elimination import TwoPasses
from smallq.reduction.derivation.order import Ordering
from smallq.reduction.derivation.recurrence import Recurrence, recurrence_of
from smallq.reduction.derivation.search import (
    Search,
    exact_rows,
    modular_rows,
    seeds_around,
    with_numbers,
)
from smallq.reduction.identities import Change, Identities, Identity, by_parts_at
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.compiled.moves import Placement, Placements
from smallq.runtime.budget import DEFAULT_STEPS, Budget, steps_allowed
from smallq.runtime.stages import counted, stage
from smallq.strategies.choice import Strategy, in_order
from smallq.strategies.engine import Rewriter
from smallq.strategies.run import Run, Work, rewriting_budget

if TYPE_CHECKING:
    from smallq.reduction.derivation.statement import RuleWriter
    from smallq.rewrite.language.rule import Rule, RuleSet

_DEFAULT_IDENTITIES = 5_000_000

_D = fmpq(40037, 10009)
_SMALL_DEGREE, _LARGE_STEP = 3, 6
_MOST_WIDENINGS = 2
# A leading coefficient that vanishes on a diagonal can leave gaps without end.
_MOST_GAPS = 100


class Derived(NamedTuple):
    """This is what has been derived for the sectors within `top`. The masters come simplest first.

    A bubble within a sector of `scaleless` is zero. The derivation wrote `spent` identities.
    In each sector but the `unproved` ones, every integral is a master or has a rule.
    """

    ordering: Ordering
    top: Sector
    recurrences: tuple[Recurrence, ...] = ()
    masters: tuple[Indices, ...] = ()
    scaleless: tuple[Sector, ...] = ()
    spent: int = 0
    unproved: tuple[Sector, ...] = ()


def identities_allowed() -> int:
    """Return how many identities the budget allows.

    A step of a derivation is one identity, which takes far longer than one of rewriting.
    """
    return steps_allowed(_DEFAULT_IDENTITIES)


def _statement(ordering: Ordering, certified: bool = False) -> "RuleWriter":
    from smallq.reduction.derivation.statement import RuleWriter  # This loads SymPy.

    return RuleWriter(ordering, certified)


def rule_set_of(derived: Derived, certified: bool = False) -> "RuleSet":
    statement, sectors = _statement(derived.ordering, certified), derived.scaleless
    rules = [statement.scaleless(f"scaleless-{n + 1}", x) for n, x in enumerate(sectors)]
    rules += [statement.rule(_name(n, x), x) for n, x in enumerate(derived.recurrences)]
    return statement.rule_set(rules)


def _name(number: int, recurrence: Recurrence) -> str:
    """Return the sector, with 1 for each line that it has, and a serial number."""
    sector = "".join(str(int((index_range.least or 0) > 0)) for index_range in recurrence.ranges)
    return f"{sector}-{number + 1}"


class Completer:
    """A completer gives the engine a rule for a bubble that has none. It starts from what is
    `known`.

    `completed` are the bubbles that have got one, and `given` holds the new rules.
    """

    def __init__(self, known: Derived) -> None:
        self.ordering, self.recurrences = known.ordering, list(known.recurrences)
        self.masters, self.scaleless = dict.fromkeys(known.masters), list(known.scaleless)
        self.completed: list[Key] = []
        self.given: list[CompiledSet] = []
        advice = "take a family with fewer lines or masses"
        self._budget = Budget("", advice, steps=identities_allowed(), unit="identities")
        self._search = Search(known.ordering, self.spend)

    @cached_property
    def _statement(self) -> "RuleWriter":
        return _statement(self.ordering)

    def spend(self, identities: int) -> None:
        self._budget.spent += identities
        if self._budget.spent > self._budget.most:
            found = f"{len(self.recurrences)} rules and {len(self.masters)} masters"
            raise self._budget.exhausted(where=f"while deriving rules, with {found}")

    def __call__(self, key: Key) -> CompiledSet | None:
        if key[-1] or (indices := indices_of(key)) in self.masters:
            return None
        if self.ordering.family.is_scaleless(sector := sector_of(indices)):
            self.completed.append(key)
            self.scaleless.append(self.ordering.largest_scaleless(sector))
            rule = self._statement.scaleless(f"scaleless-{len(self.scaleless)}", self.scaleless[-1])
            return self._giving(rule)
        if recurrence := self._search.recurrence_for(indices):
            self.completed.append(key)
            return self.adopted(recurrence)
        self.masters[indices] = None
        return None

    def found(self, top: Sector) -> Derived:
        masters = tuple(sorted(self.masters, key=self.ordering.complexity))
        recurrences, scaleless = tuple(self.recurrences), tuple(self.scaleless)
        return Derived(self.ordering, top, recurrences, masters, scaleless, self._budget.spent)

    def adopted(self, recurrence: Recurrence) -> CompiledSet:
        rule = self._statement.rule(_name(len(self.recurrences), recurrence), recurrence)
        self.recurrences.append(recurrence)
        return self._giving(rule)

    def _giving(self, rule: "Rule") -> CompiledSet:
        self.given.append(self._statement.compiled(rule))
        return self.given[-1]


def number_rewriter(
    completer: Completer,
    d: fmpq,
    rule_sets: Sequence[CompiledSet],
    strategy: Strategy = in_order,
) -> Rewriter[Number, fmpq]:
    """Return a rewriter in which each master has a number at random as its value."""
    ordering, values = completer.ordering, completer.ordering.mass_values

    def leaf(key: Key) -> fmpq:
        return fmpq(random.Random(repr(key)).getrandbits(48))

    return Rewriter(
        ordering.signature,
        rule_sets,
        NumberDomain(d),
        values.__getitem__,
        leaf,
        # The identities bound these steps, and only their count is kept with the rules.
        Run(budget=rewriting_budget(DEFAULT_STEPS), work=Work(DEFAULT_STEPS)),
        strategy,
        complete=completer,
        placements=_in_own_lines(ordering) if ordering.family.gram else None,
    )


def _in_own_lines(ordering: Ordering) -> Placements[Number]:
    from smallq.reduction.family_rules.placements import matches, placements  # Few jobs need that.

    family, found = ordering.at_point, cache(matches)
    return lambda rule: cast(
        Sequence[Placement[Number]], placements(rule, found(rule.line_pattern, family), family)
    )


def derive(ordering: Ordering, top: Sector) -> Derived:
    """Derive the missing rules, or raise StoppedError when the budget is spent."""
    with stage("deriving rules"):
        return _Completion(ordering, top).finished()


def _moved_out(corner: Indices, steps: Sequence[int]) -> Indices:
    """Return a bubble with so many dots or numerators on each line."""
    return tuple(1 + step if held else -step for held, step in zip(corner, steps, strict=True))


class _Completion:
    def __init__(self, ordering: Ordering, top: Sector) -> None:
        nothing = Derived(ordering, top)
        self._ordering, self._top, self._completer = ordering, top, Completer(nothing)
        self._rewriter = number_rewriter(self._completer, _D, [])
        self._done, self._unproved = set[Sector](), list[Sector]()
        self._rows = Identities(
            with_numbers(ordering, fmpq(1)), _D, [fmpq(0)] * len(ordering.family.lines)
        )

    def finished(self) -> Derived:
        ordering = self._ordering
        for sector in counted("sectors", ordering.sectors_within(self._top)):
            self._done.add(sector)
            if ordering.family.is_scaleless(sector):
                self._rewriter.step(key_of(ordering.family.corner(sector)))
                continue
            for indices in self._trials(sector):
                self._rewriter.step(ordering.signature.canonical(key_of(indices)))
            self._close_gaps(sector)
            self._remove_relations(sector)
        return self._completer.found(self._top)._replace(unproved=tuple(self._unproved))

    def _close_gaps(self, sector: Sector) -> None:
        from smallq.reduction.derivation.gaps import Gaps  # This loads Z3.

        gaps, recurrences = Gaps(self._ordering, sector), self._completer.recurrences
        gaps.exclude(recurrences, self._masters_in(sector))
        for gap in islice(iter(gaps.found, None), _MOST_GAPS):
            known = len(recurrences)
            self._rewriter.step(key_of(gap))
            gaps.exclude(recurrences[known:], [gap])
        if not gaps.is_closed:
            self._unproved.append(sector)

    def _trials(self, sector: Sector) -> Iterator[Indices]:
        """Yield the bubbles of a sector that are tried for a missing rule.

        The most general come first, since their rules often serve the others too.
        """
        corner = self._ordering.family.corner(sector)
        # Leading coefficients tend to vanish where indices are equal or small, so those follow.
        for size, step in [(_LARGE_STEP, 1), (_LARGE_STEP, 0), (2, 0), (1, 0)]:
            far = _moved_out(corner, [size + step * n for n in range(len(corner))])
            patterns = product(*zip(corner, far, strict=True))
            yield from sorted(patterns, key=lambda x: (sum(map(int.__eq__, x, corner)), x))
        for degree in range(1, _SMALL_DEGREE + 1):
            yield from seeds_around(corner, degree, self._ordering)

    def _remove_relations(self, sector: Sector) -> None:
        for identity in self._tests(sector):
            while self._remainder(identity):
                leading, recurrence = self._relation(identity)
                del self._completer.masters[leading]
                self._rewriter.add(self._completer.adopted(recurrence))
                self._rewriter.forget_values()

    def _tests(self, sector: Sector) -> Iterator[Identity]:
        ordering, corner = self._ordering, self._ordering.family.corner(sector)
        seeds = [corner, *seeds_around(corner, 1, ordering)]
        for seed in seeds:
            yield from by_parts_at(seed, ordering.family)
        for seed in dict.fromkeys([*self._masters_in(sector), *seeds]):
            for images in changes_of(ordering.family, sector) if self._masters_in(sector) else ():
                if self._stays_known(change := Change(seed, images)):
                    yield change

    def _masters_in(self, sector: Sector) -> list[Indices]:
        return [x for x in self._completer.masters if sector_of(x) == sector]

    def _stays_known(self, change: Change) -> bool:
        """Tell whether its bubbles all lie in the sectors that have been dealt with."""
        return all(sector_of(self._ordering.canonical(x)) in self._done for x in self._rows(change))

    def _remainder(self, identity: Identity) -> fmpq:
        self._completer.spend(1)
        terms = self._rows(identity).items()
        return sum((c * self._rewriter.normal_form(key_of(x)) for x, c in terms), fmpq(0))

    def _relation(self, identity: Identity) -> tuple[Indices, Recurrence]:
        """Return a master and its rule, from this identity and those behind the rules that reduce
        it.
        """
        ordering, completer = self._ordering, self._completer
        rows = modular_rows(ordering, identity.seed)
        elimination = TwoPasses[Identity](
            lambda x: None if ordering.family.is_scaleless(sector_of(x)) else ordering.complexity(x)
        )
        pending, done = [identity, *self._behind(identity)], set[Identity]()
        for _ in range(_MOST_WIDENINGS + 1):
            pending += [x for identity in pending for x in self._to_canonical(rows(identity))]
            new = sorted(set(pending) - done, key=lambda x: (ordering.complexity(x.seed), repr(x)))
            completer.spend(len(new))
            for leading in elimination.add({x: rows(x) for x in new}):
                if leading in completer.masters:
                    row = elimination.exact_row(leading, exact_rows(ordering, leading))
                    return leading, recurrence_of(row, leading, ordering)
            # A rule may hold at these indices only as a limit, and then it takes more seeds.
            done |= set(pending)
            seeds = {
                x
                for identity in done
                for n in (0, 1)
                for x in seeds_around(identity.seed, n, ordering)
            }
            pending = [x for seed in seeds for x in by_parts_at(seed, ordering.family)]
        raise UnsupportedError("the masters of this family obey a relation that has no short proof")

    def _behind(self, identity: Identity) -> Iterator[Identity]:
        pending, seen = [*map(self._ordering.canonical, self._rows(identity))], set()
        while pending:
            if (indices := pending.pop()) not in seen:
                seen.add(indices)
                _, (_, terms) = self._rewriter.step(key_of(indices))
                pending += [indices_of(key) for _, key in terms]
                fitting = (x for x in self._completer.recurrences if x.fits(indices))
                if recurrence := next(fitting, None):
                    yield from recurrence.identities_at(indices)

    def _to_canonical(self, bubbles: Iterable[Indices]) -> Iterator[Change]:
        """Yield the symmetries of the family that the engine applies to these."""
        ordering = self._ordering
        for indices in bubbles:
            if (lowest := ordering.canonical(indices)) != indices:
                everything = changes_of(ordering.family, tuple(range(len(indices))))
                changes = (Change(indices, images) for images in everything)
                yield next(change for change in changes if lowest in self._rows(change))
