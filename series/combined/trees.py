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
class Factor:
    """An exact one: powers of variables, times a formula in eps, which is also given in d."""

    powers: tuple[tuple[str, int], ...]
    in_eps: Formula
    in_d: Formula


class Degrees(NamedTuple):
    """No term has a degree below the `first`, and all are known up to the `last`."""

    first: int
    last: float


@dataclass(frozen=True, eq=False)
class Sum:
    parts: tuple["Node", ...]

    @cached_property
    def degrees(self) -> Degrees:
        own = [*map(degrees_in, self.parts)]
        return Degrees(min(x.first for x in own), min(x.last for x in own))


@dataclass(frozen=True, eq=False)
class Product:
    parts: tuple["Node", "Node"]

    @cached_property
    def degrees(self) -> Degrees:
        a, b = map(degrees_in, self.parts)
        return Degrees(a.first + b.first, min(a.last + b.first, b.last + a.first))


Leaf = Coefficients | Factor
Node = Leaf | Sum | Product


def degrees_in(node: Node) -> Degrees:
    if isinstance(node, Factor):
        return Degrees(sum(n for _, n in node.powers), inf)
    if isinstance(node, Coefficients):
        first = min([0, *(sum(term.monomial) for term in node.orders[0])])
        return Degrees(first, node.order if node.diagram.variables else inf)
    return node.degrees


def added(first: Node, second: Node) -> Sum:
    """A long sum stays flat."""
    return Sum(
        tuple(x for own in (first, second) for x in (own.parts if isinstance(own, Sum) else [own]))
    )


def depths_in(root: Node) -> dict[Node, int]:
    """Each node once, and after its parts. A leaf has the depth 1."""
    depths: dict[Node, int] = {}

    def visit(node: Node) -> None:
        if node not in depths:
            parts = node.parts if isinstance(node, Sum | Product) else ()
            for part in parts:
                visit(part)
            depths[node] = 1 + max((depths[x] for x in parts), default=0)

    visit(root)
    return depths
