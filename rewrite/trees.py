"""Integrals and patterns as immutable MatchPy trees, and the matching of one against the other."""

from collections.abc import Mapping
from functools import cache

import matchpy

from smallq.algebra.borders import Tree
from smallq.rewrite.factors import SYMMETRIC_HEADS, Binding, Factor, Label, labels_of

ProductTree = matchpy.Operation.new("Product", matchpy.Arity.variadic, commutative=True)
PowerTree = matchpy.Operation.new("Power", matchpy.Arity.binary)
_LEAF = {kind: type(kind.title(), (matchpy.Symbol,), {}) for kind in ("loop", "leg", "mass")}


@cache
def _operation(head: str, kinds: tuple[str, ...]) -> Tree:
    commutative = head in SYMMETRIC_HEADS and len(set(kinds)) == 1
    return matchpy.Operation.new(head, matchpy.Arity(len(kinds), True), commutative=commutative)


def _node(item: Factor, leaves: list[Tree]) -> Tree:
    return _operation(item.head, item.kinds)(*leaves) if leaves else matchpy.Symbol(item.head)


def integral_tree(powers: Mapping[Factor, int | str]) -> Tree:
    """Return the tree of an integral. An exponent may be a name, which stands for any value."""
    return ProductTree(
        *(
            PowerTree(
                _node(item, [_LEAF[label.kind](label.name) for label in item.labels]),
                matchpy.Symbol(str(power)),
            )
            for item, power in powers.items()
        )
    )


def _variable_name(label: Label) -> str:
    return f"{label.kind}_{label.name}"


@cache
def pattern_tree(factors: tuple[Factor, ...]) -> Tree:
    """Return the pattern that finds `factors`, with every label a variable, among other factors."""
    powers = [
        PowerTree(
            _node(
                item,
                [matchpy.Wildcard.symbol(_variable_name(x), _LEAF[x.kind]) for x in item.labels],
            ),
            matchpy.Wildcard.dot(),
        )
        for item in factors
    ]
    return matchpy.Pattern(ProductTree(*powers, matchpy.Wildcard.star()))


def bindings(pattern: tuple[Factor, ...], subject: tuple[Factor, ...]) -> tuple[Binding, ...]:
    """Return every way to find `pattern` in `subject`, distinct vectors standing for
    distinct ones.
    """
    variables = labels_of(pattern)
    tree = integral_tree(dict.fromkeys(subject, "j"))
    known = {(label.kind, label.name): label for item in subject for label in item.labels}
    found = set()
    for match in matchpy.match(tree, pattern_tree(pattern)):
        images = [known[x.kind, match[_variable_name(x)].name] for x in variables]
        vectors = [label for label in images if label.kind != "mass"]
        if len(set(vectors)) == len(vectors):
            found.add(tuple(zip(variables, images, strict=True)))
    return tuple(sorted(found))
