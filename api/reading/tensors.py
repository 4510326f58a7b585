"""The input of `reduce`: an expression whose vectors are recognised by how they are used."""

from flint import fmpq

from smallq.algebra.ring import Ring, degrees_of
from smallq.families.products import loop_products
from smallq.reading.expressions.definitions import Definitions, WrittenEquation, value_key
from smallq.reading.expressions.evaluator import Evaluator, Momentum, Vocabulary
from smallq.reading.expressions.grammar import parse
from smallq.reading.expressions.notation import Notation
from smallq.reading.expressions.objects import (
    as_text,
    require_clear_products,
    require_no_bare_momenta,
)
from smallq.reading.expressions.vectors import vectors_in
from smallq.reading.keys.kinematics import solve_invariants
from smallq.reading.keys.schema import names, pairs
from smallq.reading.text import located
from smallq.reduction.tensors.indices import TensorExpression, tensor_parts
from smallq.rewrite.factors import numbered, products
from smallq.runtime.errors import InputError


def read_tensor(
    expression: object, loop: object, external: object, kinematics: object, values: object
) -> TensorExpression:
    given = {"loop": loop, "external": external, "kinematics": kinematics, "values": values}
    loops, declared = names(given, "loop"), names(given, "external")
    if not loops:
        raise InputError("name at least one loop momentum")
    written, vocabulary = parse(as_text(expression)), Vocabulary()
    equations = [WrittenEquation.of(*pair) for pair in pairs(given, "kinematics")]
    definitions = Definitions({value_key(name): value for name, value in pairs(given, "values")})
    expressions = [written, *(x.written for x in equations), *definitions.written.values()]
    notation = Notation(expressions, [*loops, *declared, *definitions.names])
    tree, relations = notation(written.tree), [x.translated(notation) for x in equations]
    trees = [tree, *(relation for _, relation in relations)]
    for known in trees:
        vocabulary.add(known)
    if vocabulary.propagators:
        raise InputError("reduce takes a numerator; propagators belong in a diagram")
    plain, squares = definitions.trees(notation, vocabulary)
    definitions.require_use(vocabulary)
    found = vectors_in(trees, [*loops, *declared], definitions.names)
    require_clear_products([expression, given], found)
    require_no_bare_momenta(expression, found)
    legs = sorted((name for name in found if name not in loops), key=lambda name: (len(name), name))
    if clash := set(found) & {*plain, *squares}:
        raise InputError(f"{min(clash)} is a vector; give its square as kinematics")
    labels = numbered("loop", len(loops)) + numbered("leg", len(legs))
    vectors: dict[str, Momentum] = {
        name: {label: fmpq(1)} for name, label in zip([*loops, *legs], labels, strict=True)
    }
    outer = labels[len(loops) :]
    others = vocabulary.generators([*vectors, *plain, *squares])
    ring = Ring([*loop_products(len(loops), len(legs)), *products(outer, outer), *others])
    evaluator = Evaluator(ring, vectors, plain, squares)
    with located("kinematics"):
        solved = solve_invariants(evaluator, len(legs), relations)
    value = evaluator.scalar(tree)
    if any(generator in vocabulary.components for generator in degrees_of(value.denominator)):
        raise InputError("an index cannot stand in a denominator")
    parts = tensor_parts(ring, value.numerator, evaluator.index_product)
    invariants = {item: image for item, image in solved.items() if image != ring[item]}
    return TensorExpression(loops, legs, parts, value.denominator, invariants)
