"""A vacuum family as the rules see it: its factors, the rules for it, and where they end.

A key has the exponent of each line, which is minus its index, and then the r of d + 2r dimensions.
So (-1, -1, -1, 0) is the two-loop bubble with three plain lines.

The jobs of a batch leave their tables of bubbles for each other, within one process.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, cast

from flint import fmpq

from smallq import rules
from smallq.algebra.domain import Domain, Scalar, Value
from smallq.algebra.errors import UnsupportedError
from smallq.algebra.formula import Formula
from smallq.algebra.ring import Key, Number
from smallq.families.family import Indices, Sector
from smallq.families.master import Master
from smallq.families.symmetries import VacuumFamily, symmetries
from smallq.reduction.bubbles.sums import DIMENSION, SYMBOLIC_MASSES, indices_of
from smallq.reduction.masters.master import NamedMaster, name_of, shipped_name
from smallq.reduction.settings import Settings, is_set_for_lines
from smallq.rewrite.compiled.form import CompiledSet
from smallq.rewrite.factors import Factor, Label, Signature, factor, numbered
from smallq.strategies.choice import Strategy, in_order, least_falling_sum
from smallq.strategies.engine import Rewriter
from smallq.strategies.sharing import SharedValues

if TYPE_CHECKING:
    from smallq.reduction.derivation.order import Ordering


_MOST_BUBBLES = 200_000
_IS_SHARING = ContextVar("sharing", default=False)
_TABLES: dict[Hashable, object] = {}
"""The last one that was asked for comes last."""


@contextmanager
def sharing_bubbles() -> Iterator[None]:
    token = _IS_SHARING.set(True)
    try:
        yield
    finally:
        _IS_SHARING.reset(token)


def forget_bubbles() -> None:
    _TABLES.clear()


def shared_table(key: Hashable) -> SharedValues[Value] | None:
    """Return the values that rewriters with this key share.

    The key must tell all that the values depend on.
    """
    if not _IS_SHARING.get():
        return None
    tables = cast(dict[Hashable, SharedValues[Value]], _TABLES)
    table = tables.pop(key, None) or SharedValues()
    while sum(map(len, tables.values())) > _MOST_BUBBLES:
        del tables[next(iter(tables))]
    return tables.setdefault(key, table)


_MOST_LOOPS_BY_RULES = 3


def mass_labels(vacuum: VacuumFamily) -> dict[Label, Formula]:
    """Return a label for each mass.

    Equal masses share a label, and a mass that is zero has the label 0.
    """
    return {_label(vacuum, mass): mass for mass in vacuum.masses}


def _label(vacuum: VacuumFamily, mass: Formula) -> Label:
    return Label("mass", f"x{vacuum.masses.index(mass) + 1}" if mass else "0")


def bubble_signature(vacuum: VacuumFamily) -> Signature:
    """Return the signature for the shipped rules, whose lines are called k1, k2 and k3."""
    pairs = zip(numbered("loop", len(vacuum.masses)), vacuum.masses, strict=True)
    lines = [factor("den", momentum, _label(vacuum, mass)) for momentum, mass in pairs]
    orders = tuple((*order, len(lines)) for order in symmetries(vacuum)[1:])
    return Signature((*lines, DIMENSION), orders, vacuum.momenta)


def users_rules(settings: Settings) -> tuple[list[CompiledSet], Strategy]:
    """Return the user's rules, which go before all others.

    The strategy is the one under which they end.
    """
    rule_sets = settings.added(is_set_for_lines)
    return rule_sets, least_falling_sum if rule_sets else in_order


def master_keys(vacuum: VacuumFamily) -> dict[Key, NamedMaster]:
    """Return the bubbles with plain lines that are masters of known kinds, or products of those."""
    count, found = len(vacuum.masses), dict[Key, NamedMaster]()
    for size in range(count, vacuum.loops - 1, -1):
        for lines in combinations(range(count), size):
            corner = Master(vacuum, vacuum.corner(lines))
            if not vacuum.is_scaleless(lines) and (name := shipped_name(corner)):
                found[(*(-index for index in corner.indices), 0)] = name
    return found


def derivable(vacuum: VacuumFamily, top: Sector) -> tuple["Ordering", Sector]:
    """Return what rules are derived for. One mass counts as 1, with all sectors at three loops."""
    from smallq.reduction.derivation.order import Ordering

    if len(set(filter(None, vacuum.masses))) <= 1:
        ordering = Ordering.of_bubbles(
            vacuum.with_masses(fmpq(int(bool(mass))) for mass in vacuum.masses)
        )
        return ordering, top if is_eliminated(vacuum.loops) else vacuum.denominators
    numbers = [mass.as_number() for mass in vacuum.masses]
    if None in numbers:
        raise UnsupportedError(SYMBOLIC_MASSES)
    return Ordering.of_bubbles(vacuum.with_masses(fmpq(x or 0) for x in numbers)), top


class BubbleRules:
    """These rules reduce the bubbles of a family: a user's, and then shipped or derived ones.

    With shipped rules the value of each bubble is kept for all later orders. It has one of the
    `slots` for each master, so one pass serves them all. Three loops have too many bubbles to keep.
    There each bubble, the highest first, hands its weight on to those that its rule gives. Past
    three loops only a user's rules run.
    """

    def __init__(self, vacuum: VacuumFamily, top: Sector, settings: Settings) -> None:
        self._vacuum, self._settings = vacuum, settings
        self._rule_sets, self._strategy = users_rules(settings)
        self._ends = {} if is_derived(vacuum) else master_keys(vacuum)
        self.slots = list(dict.fromkeys(self._ends.values()))
        self._rank: Callable[[Key], int] | None = None
        self._completer: Callable[[], Callable[[Key], CompiledSet | None] | None] = lambda: None
        if not is_derived(vacuum):
            self.signature = bubble_signature(vacuum)
            self._rule_sets += map(settings.rule_set, rules.BY_LOOPS[vacuum.loops])
            return
        ordering, top = derivable(vacuum, top)
        self.signature = ordering.signature
        if not is_eliminated(vacuum.loops):
            from smallq.reduction.derivation.cache import derived_for, derived_rules
            from smallq.reduction.derivation.completion import Completer

            derived = derived_for(ordering, top)
            self._rank = None if self._rule_sets else ordering.rank
            self._rule_sets.append(derived_rules(derived))
            self._completer = partial(Completer, derived)

    def rewriter(
        self,
        domain: Domain[Scalar, Value],
        scalar: Callable[[Formula], Scalar | Number],
        unit: Callable[[int], Value],
        kind: Hashable,
    ) -> Rewriter[Scalar, Value]:
        """Return a rewriter that takes these bubbles to masters.

        `unit` gives the value of the master in a slot, and `kind` tells domains apart.
        """
        lines = zip(self.signature.factors, self._vacuum.masses, strict=False)
        masses: dict[Label | Factor, Scalar | Number] = {x.labels[1]: scalar(m) for x, m in lines}
        leaves = {key: unit(self.slots.index(master)) for key, master in self._ends.items()}
        is_shared = self.slots and self._settings.is_plain
        return Rewriter(
            self.signature,
            self._rule_sets,
            domain,
            masses.__getitem__,
            leaves.get,
            self._settings.run,
            self._strategy,
            shared=shared_table((self._vacuum, kind, *self._rule_sets)) if is_shared else None,
            complete=self._completer(),
        )

    def master_of(self, key: Key) -> NamedMaster | None:
        """Return the name of a bubble on which the rules have ended, unless they are stuck."""
        return self._ends.get(key) if self.slots else name_of(Master(self._vacuum, indices_of(key)))

    def left_of(
        self, rewriter: Rewriter[Scalar, Value], weights: Mapping[Key, Value]
    ) -> dict[Indices, Value]:
        """Hand the weights on, and return those of the bubbles that no rule fits."""
        left = rewriter.rewrite_sum(weights, self._rank) if self._rule_sets else weights.items()
        return {indices_of(key): weight for key, weight in left}


def is_derived(family: VacuumFamily) -> bool:
    return family.loops not in rules.BY_LOOPS


def is_eliminated(loops: int) -> bool:
    """Tell whether the bubbles are reduced by elimination.

    Past three loops an elimination takes seconds where deriving rules takes minutes.
    """
    return loops > _MOST_LOOPS_BY_RULES
