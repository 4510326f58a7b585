"""A rule as plain data: what is left of its statement once SymPy has multiplied it out.

Its variables are numbered. The exponents and summation indices are j0, j1, ..., the squared masses
are m0, m1, ..., and d is the dimension. So d + j - 2 is Call("Add", (-2, "d", "j0")).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from smallq.rewrite.factors import Factor, Label, Momenta, labels_of
from smallq.rewrite.language.scope import Scope

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet

WHOLE_FUNCTIONS = frozenset({"factorial", "factorial2", "floor", "Mod"})
FUNCTIONS = WHOLE_FUNCTIONS | {"RisingFactorial", "binomial", "Min", "Max", "Abs"}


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

    `signed`, `local`, `images`, `momenta`, `falling` and `pivot` are as in `Rule`.
    """

    name: str
    slots: tuple[Slot, ...]
    conditions: tuple[CompiledNode, ...]
    signed: tuple[str, ...]
    local: bool
    images: bool
    momenta: Momenta | None
    falling: tuple[Factor, ...]
    pivot: str | None
    sides: Callable[[], Sides]
    statement: Callable[[], "Rule"]

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return tuple(slot.factor for slot in self.slots)

    @cached_property
    def labels(self) -> tuple[Label, ...]:
        return labels_of(self.factors)

    @cached_property
    def masses(self) -> tuple[Label, ...]:
        """These are the labels that m0, m1, ... stand for."""
        return tuple(label for label in self.labels if label.kind == "mass")

    @cached_property
    def has_sums(self) -> bool:
        return any(label.parts for label in self.labels)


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
