"""A sum or a product of series as a tree, and the order in the variables that it is good to.

If a starts at the degree p and ends at m, and b starts at q and ends at n, then a + b ends at
min(m, n), and a b at min(m + q, n + p).
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from smallq.algebra.formula import Formula
from smallq.series.coefficients import Coefficients


@dataclass(frozen=True, eq=False)
class ExactFactor:
    """An exact one: powers of variables, times a formula in eps, which is also given in d."""

    powers: tuple[tuple[str, int], ...]
    in_eps: Formula
    in_d: Formula


class Degrees(NamedTuple):
    """No term has a degree below the `first`, and all are known up to the `last`."""

    first: int
    last: float


@dataclass(frozen=True, eq=False)
class SeriesSum:
    parts: tuple["SeriesNode", ...]

    @cached_property
    def degrees(self) -> Degrees:
        own = [*map(degrees_in, self.parts)]
        return Degrees(min(x.first for x in own), min(x.last for x in own))


@dataclass(frozen=True, eq=False)
class SeriesProduct:
    parts: tuple["SeriesNode", "SeriesNode"]

    @cached_property
    def degrees(self) -> Degrees:
        a, b = map(degrees_in, self.parts)
        return Degrees(a.first + b.first, min(a.last + b.first, b.last + a.first))


Leaf = Coefficients | ExactFactor
SeriesNode = Leaf | SeriesSum | SeriesProduct


def degrees_in(node: SeriesNode) -> Degrees:
    if isinstance(node, ExactFactor):
        return Degrees(sum(n for _, n in node.powers), inf)
    if isinstance(node, Coefficients):
        first = min([0, *(sum(term.monomial) for term in node.orders[0])])
        return Degrees(first, node.order if node.diagram.variables else inf)
    return node.degrees


def added(first: SeriesNode, second: SeriesNode) -> SeriesSum:
    """A long sum stays flat."""
    return SeriesSum(
        tuple(
            x
            for own in (first, second)
            for x in (own.parts if isinstance(own, SeriesSum) else [own])
        )
    )


def depths_in(root: SeriesNode) -> dict[SeriesNode, int]:
    """Each node once, and after its parts. A leaf has the depth 1."""
    depths: dict[SeriesNode, int] = {}

    def visit(node: SeriesNode) -> None:
        if node not in depths:
            parts = node.parts if isinstance(node, SeriesSum | SeriesProduct) else ()
            for part in parts:
                visit(part)
            depths[node] = 1 + max((depths[x] for x in parts), default=0)

    visit(root)
    return depths
