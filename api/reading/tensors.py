"""The input of `reduce`: an expression whose vectors are recognised by how they are used."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from smallq import limits
from smallq.diagrams.indices import TensorExpression, tensor_parts
from smallq.diagrams.model import loop_products
from smallq.reading.builder import definitions, equation
from smallq.reading.evaluator import RESERVED, SCALAR_PRODUCTS, Evaluator, Vocabulary
from smallq.reading.grammar import Node, parse, walk
from smallq.reading.kinematics import solve_invariants
from smallq.reading.schema import located, names, pairs, value_key
from smallq.rewrite.algebra.ring import Ring, degrees_of
from smallq.rewrite.errors import InputError
from smallq.rewrite.factors import numbered, products


def _is_vector(node: Node, vectors: Mapping[str, None]) -> bool:
    match node[0]:
        case "name":
            return node[1] in vectors
        case "neg":
            return _is_vector(node[1], vectors)
        case "sum":
            return any(_is_vector(term, vectors) for term in node[1])
        case "product":
            return sum(_is_vector(part, vectors) for part in node[1]) == 1
    return False


def _mark(node: Node, vectors: dict[str, None]) -> None:
    """Record the names that must be vectors for `node` to be one."""
    if node[0] == "name" and node[1] not in RESERVED:
        vectors[node[1]] = None
    elif node[0] in ("neg", "sum"):
        for term in node[1] if node[0] == "sum" else node[1:]:
            _mark(term, vectors)
    elif node[0] == "product" and not _is_vector(node, vectors):
        candidates = [part for part in node[1] if part[0] not in ("number", "inverse")]
        if len(candidates) == 1:
            _mark(candidates[0], vectors)


def _vectors(trees: Sequence[Node], known: Sequence[str]) -> list[str]:
    vectors, squared = dict.fromkeys(known), []
    for node in (node for tree in trees for node in walk(tree)):
        if node[0] == "dot" or (node[0] == "call" and node[1] in SCALAR_PRODUCTS):
            for operand in node[1:] if node[0] == "dot" else node[2]:
                _mark(operand, vectors)
        elif node[0] == "call" and len(node[2]) == 1 and node[2][0][0] == "name":
            _mark(("name", node[1]), vectors)
        elif node[0] == "power" and node[1][0] == "sum":
            squared.append(node[1])
    for base in squared * 2:
        if _is_vector(base, vectors):
            _mark(base, vectors)
    if len(vectors) > limits.VECTORS:
        raise InputError(f"there are more vectors than the limit of {limits.VECTORS}")
    return list(vectors)


def read_tensor(
    expression: Any, loop: Any, external: Any, kinematics: Any, values: Any
) -> TensorExpression:
    given = {"loop": loop, "external": external, "kinematics": kinematics, "values": values}
    loops = names(given, "loop")
    if not loops:
        raise InputError("name at least one loop momentum")
    tree, vocabulary = parse(expression), Vocabulary()
    equations = [equation(*pair) for pair in pairs(given, "kinematics")]
    trees = [tree, *(relation for _, relation in equations)]
    for known in trees:
        vocabulary.add(known)
    if vocabulary.propagators:
        raise InputError("reduce takes a numerator; propagators belong in a diagram")
    table = {value_key(name): value for name, value in pairs(given, "values")}
    plain, squares = definitions(table, vocabulary)
    found = _vectors(trees, [*loops, *names(given, "external")])
    legs = sorted((name for name in found if name not in loops), key=lambda name: (len(name), name))
    if clash := set(found) & {*plain, *squares}:
        raise InputError(f"{min(clash)} is a vector; give its square as kinematics")
    labels = numbered("loop", len(loops)) + numbered("leg", len(legs))
    vectors = {name: {label: fmpq(1)} for name, label in zip([*loops, *legs], labels, strict=True)}
    outer = labels[len(loops) :]
    others = vocabulary.generators([*vectors, *plain, *squares])
    ring = Ring([*loop_products(len(loops), len(legs)), *products(outer, outer), *others])
    evaluator = Evaluator(ring, vectors, plain, squares)
    with located("kinematics"):
        solved = solve_invariants(evaluator, len(legs), equations)
    value = evaluator.scalar(tree)
    if any(generator in vocabulary.components for generator in degrees_of(value.denominator)):
        raise InputError("an index cannot stand in a denominator")
    parts = tensor_parts(ring, value.numerator, evaluator.index_product)
    invariants = {item: image for item, image in solved.items() if image != ring[item]}
    return TensorExpression(loops, legs, parts, value.denominator, invariants)
