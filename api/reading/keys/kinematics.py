"""Linear relations among external momenta and among their scalar products."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly

from smallq.algebra.formula import IMAGINARY
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, constant_of, degrees_of
from smallq.reading.expressions.evaluator import Evaluator, Momentum
from smallq.reading.expressions.nodes import Node
from smallq.reduction.tensors.indices import contracted
from smallq.rewrite.factors import Factor, Label, numbered, products
from smallq.runtime.errors import InputError

Relation = tuple[str, Node]
"""This is the text of an equation, and its left side minus its right side."""


def independent_momenta(
    names: Sequence[str], equations: Sequence[Relation]
) -> tuple[list[str], dict[str, Momentum]]:
    """Return the momenta that conservation leaves, and every momentum in terms of those.

    Each equation eliminates the last momentum that it holds.
    """
    vectors: dict[str, Momentum] = {name: {Label("leg", name): fmpq(1)} for name in names}
    kept = list(names)
    for text, tree in equations:
        try:
            relation = Evaluator(Ring(["d"]), vectors).value(tree)
        except (KeyError, InputError):
            relation = None
        if not isinstance(relation, dict) or not all(
            isinstance(w, fmpq) for w in relation.values()
        ):
            raise InputError(f"{text!r} must be a sum of the external momenta {', '.join(names)}")
        if not (held := [name for name in kept if relation.get(Label("leg", name))]):
            continue
        gone = Label("leg", held[-1])
        kept.remove(gone.name)
        for name, vector in vectors.items():
            share = vector.get(gone, 0) / relation[gone]
            changed = {x: vector.get(x, 0) - share * relation.get(x, 0) for x in vector | relation}
            vectors[name] = {label: weight for label, weight in changed.items() if weight}
    standard = dict(zip(kept, numbered("leg", len(kept)), strict=True))
    return kept, {
        name: {standard[label.name]: weight for label, weight in vector.items()}
        for name, vector in vectors.items()
    }


def solve_invariants(
    evaluator: Evaluator, legs: int, equations: Sequence[Relation]
) -> dict[Factor, fmpq_mpoly]:
    """Solve the kinematics for every product of external momenta.

    One that the equations leave free is its generator.
    """
    ring, vectors = evaluator.ring, numbered("leg", legs)
    # Squares come last, so that (q1-q2)^2 = s alone is solved for q1.q2.
    unknowns = sorted(products(vectors, vectors), key=lambda item: len(set(item.labels)) == 1)
    solved = {item: ring[item] for item in unknowns}
    for index, (text, tree) in enumerate(equations):
        try:
            value = evaluator.scalar(tree)
            above = contracted(ring, value.numerator, evaluator.index_product)
            value = RationalFunction(above, value.denominator)
        except InputError as error:
            raise InputError(f"in {text!r}: {error}") from None
        if not value.denominator.is_one():
            raise InputError(f"{text!r} may divide only by numbers and by symbols with a value")
        held = [g for g in degrees_of(value.numerator) if g != IMAGINARY]
        if any(not isinstance(g, str) and g not in solved for g in held) or "d" in held:
            raise InputError(f"{text!r} may hold only external momenta, masses and variables")
        if not any(item in held for item in unknowns):
            raise InputError(f"{text!r} holds no product of the declared external momenta")
        relation = ring.convert(value.numerator, solved)
        if not relation:
            continue
        slopes = {item: relation.derivative(ring.index[item]) for item in unknowns}
        if not all(slope.is_constant() for slope in slopes.values()):
            raise InputError(f"{text!r} is not linear in the scalar products")
        pivot = next((item for item, slope in slopes.items() if slope), None)
        if pivot is None:
            earlier = ", ".join(repr(other) for other, _ in equations[:index])
            raise InputError(f"{text!r} contradicts {earlier or 'momentum conservation'}")
        image: fmpq_mpoly = ring[pivot] - relation / constant_of(slopes[pivot])
        solved = {item: ring.convert(old, {pivot: image}) for item, old in solved.items()}
    return solved
