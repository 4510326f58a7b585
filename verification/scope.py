"""What all checks of termination, coverage and agreement have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

from hypothesis.strategies import SearchStrategy

from smallq.algebra.ring import Key
from smallq.rewrite.factors import Signature
from smallq.verification.search import walks, with_step

ScopePoint = tuple[int, Key]
"""This is the number of a family, and the exponents of an integral in it."""


class ScopeProperties(ABC):
    """These are the properties of a rule set on the integrals in its scope.

    Each property returns what is wrong, or raises RuleError or StoppedError.

    Attributes:
        cases: Small integrals, the smallest first.
        large: A few with one large exponent.
    """

    cases: Sequence[ScopePoint]
    large: Sequence[ScopePoint] = ()
    steps = 6

    @abstractmethod
    def signature(self, number: int) -> Signature:
        """Return the factors of a family."""

    @abstractmethod
    def may_step(self, number: int, key: Key, other: Key) -> bool:
        """Tell whether the scope, which has an integral, has this other one too."""

    @abstractmethod
    def termination(self, case: ScopePoint) -> str | None:
        """Check that every rule that fits lowers the measure, whether or not it would be taken."""

    @abstractmethod
    def coverage(self, case: ScopePoint) -> str | None:
        """Check that rewriting ends where the set promises it to."""

    @abstractmethod
    def agreement(self, case: ScopePoint) -> str | None:
        """Check that all ways to rewrite it give the same."""

    def compared(self, cases: Sequence[ScopePoint]) -> Sequence[ScopePoint]:
        """Get ready to check agreement at these cases, and return those for which that is cheap."""
        return cases

    @property
    def starts(self) -> Sequence[ScopePoint]:
        return self.cases

    @cached_property
    def strategy(self) -> SearchStrategy[ScopePoint]:
        def moved(number: int, key: Key, place: int, step: int) -> Key | None:
            other = with_step(key, place, step)
            return other if self.may_step(number, key, other) else None

        def canonical(case: ScopePoint) -> ScopePoint:
            return case[0], self.signature(case[0]).canonical(case[1])

        return walks(self.starts, moved, self.steps).map(canonical)


def by_size(cases: Sequence[ScopePoint]) -> list[ScopePoint]:
    return sorted(cases, key=lambda case: sum(map(abs, case[1])))
