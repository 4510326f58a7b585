"""A rule as plain data: what is left of its statement once SymPy has multiplied it out.

Its variables are numbered. The exponents and summation indices are j0, j1, ..., the squared masses
are m0, m1, ..., and after those come any invariants and offsets. d is the dimension. So d + j - 2
is Call("Add", (-2, "d", "j0")).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from smallq.rewrite.factors import Factor, Label, Momenta, Signature, labels_of
from smallq.rewrite.language.scope import Scope
from smallq.rewrite.lines import LinePattern, line_pattern

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet

WHOLE_FUNCTIONS = frozenset({"factorial", "factorial2", "floor", "Mod"})
FUNCTIONS = WHOLE_FUNCTIONS | {"RisingFactorial", "binomial", "Min", "Max", "Abs"}
GAMMA_FUNCTIONS = frozenset({"gamma", "euler", "power_from_below", "power_of_pi"})
"""These are for a rule that leaves its family."""

LOOPS_LEFT = Factor("loops", ())
"""In each term of such a rule, the exponent of this factor counts the loops of its lines."""


class Call(NamedTuple):
    """A call is an operation with its arguments.

    `head` is SymPy's name for an operation or a function, or the sign of a comparison.
    """

    head: str
    arguments: tuple["CompiledNode", ...]


CompiledNode = int | str | Call


class CompiledTerm(NamedTuple):
    """A term is coefficient * product of powers, summed over each (index, from, to), the outermost
    first.
    """

    coefficient: CompiledNode
    powers: dict[Factor, CompiledNode]
    ranges: tuple[tuple[str, CompiledNode, CompiledNode], ...]


class Sides(NamedTuple):
    """This is the coefficient on the left, and the terms on the right."""

    divisor: CompiledNode
    terms: tuple[CompiledTerm, ...]


class Slot(NamedTuple):
    """This is a factor of a pattern. Its exponent is `multiple` times `variable`, or `multiple`
    alone.

    `signs` are those that the guard allows for it.
    """

    factor: Factor
    multiple: int
    variable: str | None
    signs: frozenset[int]


@dataclass(frozen=True, eq=False)
class CompiledRule:
    """`sides` are asked for when the rule first fires, and `statement` only for a user to see.

    The fields from `signed` to `pivot` are as in `Rule`.
    """

    name: str
    slots: tuple[Slot, ...]
    conditions: tuple[CompiledNode, ...]
    signed: tuple[str, ...]
    offsets: tuple[str, ...]
    local: bool
    images: bool
    momenta: Momenta | None
    takes_families: bool
    leaves_family: bool
    falling: tuple[Factor, ...]
    pivot: str | None
    sides: Callable[[], Sides]
    statement: Callable[[], "Rule"]

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(slot.factor for slot in self.slots)

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.factors)

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return labels_of(self.factors)

    @cached_property
    def masses(self) -> tuple[Label, ...]:
        return tuple(label for label in self.labels if label.kind == "mass")

    @cached_property
    def has_sums(self) -> bool:
        return any(label.is_sum for label in self.labels)

    @cached_property
    def line_pattern(self) -> LinePattern:
        return line_pattern(self.factors)

    @cached_property
    def scalar_count(self) -> int:
        """This is the number of m0, m1, ..."""
        invariants = self.line_pattern.invariants if self.is_for_family else ()
        return len(self.masses) + len(invariants) + len(self.offsets)

    @property
    def is_for_family(self) -> bool:
        return self.leaves_family or (self.takes_families and not self.momenta)


@dataclass(frozen=True, eq=False)
class CompiledSet:
    """This is a rule set as the engine runs it.

    With `is_watched`, the engine checks each step against the measure of the `statement`.
    """

    name: str
    rules: Sequence[CompiledRule]
    reach: Scope
    statement: Callable[[], "RuleSet"]
    is_watched: bool = False

    def __iter__(self) -> Iterator[CompiledRule]:
        return iter(self.rules)
