"""A sum or a product of series as a tree, and the order in the variables that it is good to.

If a starts at the degree p and ends at m, and b starts at q and ends at n, then a + b ends at
min(m, n), and a b at min(m + q, n + p).

A pole in one factor costs the other an order: if a starts at eps^p and ends at eps^m, and b starts
at eps^q and ends at eps^n, then a b ends at the power min(m + q, n + p).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf
from typing import Generic, NamedTuple, TypeVar

from smallq.algebra.formula import Formula
from smallq.algebra.ring import Exact
from smallq.families.limits import Limit
from smallq.series.balls import BallCoefficients
from smallq.series.coefficients import Coefficients


@dataclass(frozen=True, eq=False)
class ExactFactor:
    """This is an exact one: powers of variables, times a formula in eps, which is also
    given in d. Beside a series in a `limit`, the power of its variable is a series in that too.
    """

    powers: tuple[tuple[str, int], ...]
    in_eps: Formula
    in_d: Formula
    limit: Limit | None = None


class Degrees(NamedTuple):
    """These are the degrees that a series covers.

    No term has a degree below the `first`, and all are known up to the `last`.
    """

    first: Exact
    last: float | Exact


@dataclass(frozen=True, eq=False)
class SeriesSum:
    parts: tuple["SeriesNode", ...]

    @cached_property
    def degrees(self) -> Degrees:
        of_parts = [*map(degrees_in, self.parts)]
        return Degrees(min(x.first for x in of_parts), min(x.last for x in of_parts))


@dataclass(frozen=True, eq=False)
class SeriesProduct:
    parts: tuple["SeriesNode", "SeriesNode"]

    @cached_property
    def degrees(self) -> Degrees:
        a, b = map(degrees_in, self.parts)
        return Degrees(a.first + b.first, min(a.last + b.first, b.last + a.first))


Single = Coefficients | BallCoefficients
Leaf = Single | ExactFactor
SeriesNode = Leaf | SeriesSum | SeriesProduct


def degrees_in(node: SeriesNode) -> Degrees:
    if isinstance(node, ExactFactor):
        centre = node.limit.centre if node.limit else 0
        degree = sum(n for _, n in node.powers)
        return Degrees(-degree if centre is None else 0 if centre else degree, inf)
    if isinstance(node, BallCoefficients):
        first = min([0, *(sum(powers) for powers, _ in node.balls)])
        return Degrees(first, node.order if node.variables else inf)
    if isinstance(node, Coefficients):
        first = min([0, *(sum(term.monomial) for term in node.orders[0])])
        return Degrees(first, node.order if node.diagram.variables else inf)
    return node.degrees


def added(first: SeriesNode, second: SeriesNode) -> SeriesSum:
    """Return the sum of two nodes.

    A long sum stays flat.
    """
    return SeriesSum(
        tuple(
            x
            for node in (first, second)
            for x in (node.parts if isinstance(node, SeriesSum) else [node])
        )
    )


def depths_in(root: SeriesNode) -> dict[SeriesNode, int]:
    """Return the depth of each node once, and after its parts. A leaf has the depth 1."""
    depths: dict[SeriesNode, int] = {}

    def visit(node: SeriesNode) -> None:
        if node not in depths:
            parts = node.parts if isinstance(node, SeriesSum | SeriesProduct) else ()
            for part in parts:
                visit(part)
            depths[node] = 1 + max((depths[x] for x in parts), default=0)

    visit(root)
    return depths


Coefficient = TypeVar("Coefficient")

# What is zero up to this power is taken to start just past it.
_LAST_PROBE = 4


class LaurentTree(Generic[Coefficient]):
    """This expands a tree of series in eps.

    `terms` gives the coefficients of a node up to a power, and `end` its last known power.

    Args:
        of_leaf: Its coefficients up to a power of eps, but for those that are zero.
        end_of: The last power that a leaf has, which may be infinite.
        total: Adds up products of coefficients for a node, and gives None for zero.
    """

    def __init__(
        self,
        of_leaf: Callable[[Leaf, int], dict[int, Coefficient]],
        end_of: Callable[[Leaf], float],
        total: Callable[
            [SeriesSum | SeriesProduct, Sequence[Sequence[Coefficient]]], Coefficient | None
        ],
    ) -> None:
        self._of_leaf, self._end_of, self._total = of_leaf, end_of, total
        self.terms, self.end = cache(self._terms), cache(self._end)

    def _end(self, node: SeriesNode) -> float:
        if isinstance(node, SeriesProduct):
            a, b = node.parts
            return min(self.end(a) + self._start(b), self.end(b) + self._start(a))
        return min(map(self.end, node.parts)) if isinstance(node, SeriesSum) else self._end_of(node)

    def _start(self, node: SeriesNode) -> int:
        last = int(min(self.end(node), _LAST_PROBE))
        found = (self.terms(node, probe) for probe in range(min(last, 0), last + 1))
        return min(next(filter(None, found), [last + 1]))

    def _terms(self, node: SeriesNode, highest: int) -> dict[int, Coefficient]:
        """Return the coefficient of each power of eps in a node.

        The highest power must not be past the node's `end`.
        """
        products: dict[int, list[tuple[Coefficient, ...]]] = {}
        if isinstance(node, SeriesSum):
            for part in node.parts:
                for power, x in self.terms(part, highest).items():
                    products.setdefault(power, []).append((x,))
        elif isinstance(node, SeriesProduct):
            a, b = node.parts
            for m, x in self.terms(a, highest - self._start(b)).items():
                for n, y in self.terms(b, highest - self._start(a)).items():
                    if m + n <= highest:
                        products.setdefault(m + n, []).append((x, y))
        else:
            return self._of_leaf(node, highest)
        totals = ((power, self._total(node, products[power])) for power in sorted(products))
        return {power: x for power, x in totals if x is not None}
