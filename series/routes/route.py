"""What a route is: a way from the integrals of one family to the bubbles of its Taylor series.

A route works level by level. A level is a power of the invariants, so that level n of an integral
without a numerator is its term of order n.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import ClassVar

from smallq import rules
from smallq.algebra.errors import UnsupportedError
from smallq.families.routing import Routed
from smallq.families.sums import Members
from smallq.reduction.bubbles.sums import BubbleSum
from smallq.reduction.settings import Settings
from smallq.rewrite.domains.polynomials import Polynomial, PolynomialDomain

Levels = Callable[[int], Iterator[BubbleSum[Polynomial]]]
"""This gives the bubbles of each level."""


class Route(ABC):
    """A route is the ROUTE of its module, and `table.ROUTES` has the name of that module.

    Attributes:
        gives_plain_bubbles: Its bubbles are in d dimensions and are not yet reduced, so that
            `--stop-at bubbles` can show them.
        divides_by_variables: Its terms have the variables in their denominators until all of them
            are added. Such a route gets a domain that is exact in d.
    """

    gives_plain_bubbles: ClassVar[bool] = False
    divides_by_variables: ClassVar[bool] = False

    @abstractmethod
    def generators(self, routed: Routed) -> list[Hashable]:
        """Return what its domain must hold, beside the variables and the symbols."""

    @abstractmethod
    def levels(
        self, members: Members, domain: PolynomialDomain[Polynomial], settings: Settings
    ) -> Levels[Polynomial]:
        """Return the levels of a sum of integrals, but for its denominator.

        Raises UnsupportedError if it cannot.
        """

    def mixes_orders(self, routed: Routed) -> bool:
        """Tell whether a level can hold terms of higher orders, though the invariants are
        linear.
        """
        return False

    def preference(self, family: Sequence[Routed]) -> int:
        """Return how well this route suits a family.

        `auto` takes the route with the highest.
        """
        return 0


def require_shipped_bubbles(method: str, routed: Routed) -> None:
    """Refuse a family that needs derived rules.

    Derived rules neither change the dimension nor take shifted masses.
    """
    if routed.loops not in rules.BY_LOOPS:
        raise UnsupportedError(f"the {method} method takes up to two loops")
