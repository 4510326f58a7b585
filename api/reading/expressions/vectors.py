"""Tells which names are vectors from how they are used."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from smallq import limits
from smallq.reading.expressions.nodes import RESERVED, Node, names_in, walk, written_out
from smallq.runtime.errors import InputError


def is_vector(node: Node, vectors: Mapping[str, None]) -> bool:
    match node.kind:
        case "table":
            return is_vector(written_out(node), vectors)
        case "name":
            return node.name in vectors
        case "neg" | "sum":
            return any(is_vector(term, vectors) for term in node.parts)
        case "product":
            return sum(is_vector(part, vectors) for part in node.parts) == 1
    return False


def mark(node: Node, vectors: dict[str, None], valued: Collection[str] = ()) -> None:
    """Record the names that must be vectors for `node` to be one. The `valued` are scalars."""
    if node.kind == "name" and node.name not in RESERVED:
        vectors[node.name] = None
    elif node.kind in ("neg", "sum"):
        for term in node.parts:
            mark(term, vectors, valued)
    elif node.kind == "product" and not is_vector(node, vectors):
        _mark_partner(node, vectors, valued)


def _mark_partner(product: Node, vectors: dict[str, None], valued: Collection[str]) -> None:
    parts = (x for x in product.parts if not is_vector(x, vectors))
    unsigned = (x.parts[0] if x.kind == "neg" else x for x in parts)
    others = [x for x in unsigned if x.kind not in ("number", "inverse", "constant", "root")]
    candidates = [x for x in others if not set(names_in(x)) <= {*valued, *RESERVED}]
    if len(candidates) == 1:
        mark(candidates[0], vectors, valued)


def vectors_in(
    trees: Sequence[Node],
    known: Iterable[str],
    valued: Collection[str],
    scalars: Iterable[Node] = (),
) -> list[str]:
    """Return the names that must be vectors.

    In `scalars`, which are among the trees, a term such as 2*k*p shows that p is a vector.
    """
    vectors, squared = dict.fromkeys(known), []
    for node in (node for tree in trees for node in walk(tree)):
        if node.kind in ("dot", "four", "component"):
            for operand in node.parts:
                mark(operand, vectors, valued)
        elif node.kind == "power" and node.parts[0].kind == "sum":
            squared.append(node.parts[0])
    for base in squared * 2:
        if is_vector(base, vectors):
            mark(base, vectors, valued)
    for term in (term for tree in scalars for term in _terms(tree)):
        if term.kind == "product" and is_vector(term, vectors):
            _mark_partner(term, vectors, valued)
    if len(vectors) > limits.VECTORS:
        raise InputError(f"there are more vectors than the limit of {limits.VECTORS}")
    return list(vectors)


def seeming_functions(trees: Sequence[Node]) -> list[str]:
    """Return the names f that occur only as f(x), where x is the index of no vector."""
    indices: dict[str, set[str]] = {}
    plain: list[str] = []
    of_others: set[str] = set()
    for node in (node for tree in trees for node in walk(tree)):
        if node.kind == "component" and node.parts[0].kind == "name":
            indices.setdefault(node.parts[0].name, set()).add(node.name)
        elif node.kind == "metric":
            of_others.update(names_in(node))
        elif node.kind in ("component", "four"):
            of_others.add(node.name)
        if node.kind != "component":
            plain += [part.name for part in node.parts if part.kind == "name"]
    of_others.update(index for name in plain for index in indices.pop(name, ()))
    return [name for name, used in indices.items() if used.isdisjoint(of_others)]


def _terms(node: Node) -> list[Node]:
    node = written_out(node)
    return (
        [x for part in node.parts for x in _terms(part)] if node.kind in ("sum", "neg") else [node]
    )
