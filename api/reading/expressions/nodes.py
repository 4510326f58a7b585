"""The syntax tree of an expression."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from flint import fmpq

from smallq import limits
from smallq.runtime.errors import InputError

NAME = r"[^\W\d]\w*"
RESERVED = ("d", "eps")

Kind = Literal[
    "number", "name", "sum", "neg", "product", "inverse", "power", "dot",
    # A long sum: its `rows` refer to its parts, which are its distinct factors.
    "table",
    # Only as it is parsed: a function with its name, and a list in braces.
    "call", "list",
    # Only once it is translated: "i" or "pi"; a vector and its index; two indices; a product in
    # four dimensions; a denominator and its power, with the sign of its i0 as the number;
    # and a square root.
    "constant", "component", "metric", "four", "line", "root",
]  # fmt: skip


TableRow = tuple[int | fmpq, tuple[int, ...], tuple[list["TableRow"], ...]]
"""This is a term of a long sum: a number, the places of its factors, and its sums in brackets."""


class Node(NamedTuple):
    kind: Kind
    parts: list["Node"]
    name: str = ""
    number: fmpq = fmpq(0)
    rows: Sequence[TableRow] = ()


def number(value: int | fmpq) -> Node:
    return Node("number", [], "", fmpq(value))


def name(text: str) -> Node:
    return Node("name", [], text)


def difference(left: Node, right: Node) -> Node:
    return Node("sum", [left, Node("neg", [right])])


def written_out(node: Node) -> Node:
    """Return a table as the plain sum of products that it stands for.

    Any other node stays as it is.
    """

    def total(rows: Sequence[TableRow]) -> Node:
        terms = (
            [number(c), *(node.parts[n] for n in places), *map(total, x)] for c, places, x in rows
        )
        return Node("sum", [Node("product", factors) for factors in terms])

    return total(node.rows) if node.kind == "table" else node


def walk(node: Node) -> Iterator[Node]:
    """Yield all nodes from left to right. Raises InputError if they are nested too deeply."""
    stack = [(node, 0)]
    while stack:
        node, depth = stack.pop()
        if depth > 2 * limits.NESTING:
            raise InputError(f"an expression is nested deeper than the limit of {limits.NESTING}")
        yield node
        if node.parts:
            stack += [(child, depth + 1) for child in reversed(node.parts)]


def names_in(*trees: Node) -> list[str]:
    return [*{node.name: None for tree in trees for node in walk(tree) if node.kind == "name"}]
