"""Compiled rule sets and their matches in the cache, so that a later run needs no SymPy."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

from flint import fmpq

from smallq.algebra.borders import Json
from smallq.algebra.ring import Number
from smallq.rewrite.compiled.form import (
    Call,
    CompiledNode,
    CompiledRule,
    CompiledSet,
    CompiledTerm,
    Sides,
    Slot,
)
from smallq.rewrite.factors import Binding, Factor, Label, labels_of
from smallq.rewrite.language.scope import Scope
from smallq.runtime.cache import Shelf

if TYPE_CHECKING:
    from smallq.rewrite.language.rule import Rule, RuleSet

_LANGUAGE = ("smallq.runtime", "smallq.algebra", "smallq.rewrite")


def stored_set(
    packages: tuple[str, ...], key: object, statement: Callable[[], "RuleSet"]
) -> CompiledSet:
    """Return the set that the code of these packages states for this key."""

    def make() -> CompiledSet:
        from smallq.rewrite.language.lowering import compiled

        return compiled(statement())

    def decoded(content: Json) -> CompiledSet:
        name, reach, factors, rules = content
        known = [Factor(head, tuple(map(_label, labels))) for head, labels in factors]
        decoded_rules = [_rule(x, known, partial(stated_rule, n)) for n, x in enumerate(rules)]
        return CompiledSet(name, decoded_rules, Scope(*reach), statement)

    def stated_rule(number: int) -> "Rule":
        return statement().rules[number]

    return Shelf("compiled", (*_LANGUAGE, *packages), _encoded).get(key, make, decoded)


@cache
def stored_bindings(
    pattern: tuple[Factor, ...], subject: tuple[Factor, ...]
) -> tuple[Binding, ...]:
    """Return what `trees.bindings` gives, from the cache if it is there."""
    variables, labels = labels_of(pattern), labels_of(subject)

    def make() -> tuple[Binding, ...]:
        from smallq.rewrite.trees import bindings

        return bindings(pattern, subject)

    def encoded(found: tuple[Binding, ...]) -> Json:
        return [[labels.index(image) for _, image in binding] for binding in found]

    def decoded(content: Json) -> tuple[Binding, ...]:
        return tuple(tuple(zip(variables, (labels[n] for n in x), strict=True)) for x in content)

    return Shelf("matches", _LANGUAGE, encoded).get((pattern, subject), make, decoded)


def _encoded(rule_set: CompiledSet) -> Json:
    places: dict[Factor, int] = {}

    def place(item: Factor) -> int:
        return places.setdefault(item, len(places))

    rules = [
        {
            "name": rule.name,
            "slots": [
                (place(x.factor), x.multiple, x.variable, sorted(x.signs)) for x in rule.slots
            ],
            "conditions": rule.conditions,
            "signed": rule.signed,
            "offsets": rule.offsets,
            "local": rule.local,
            "images": rule.images,
            "momenta": rule.momenta and [[*map(str, momentum)] for momentum in rule.momenta],
            "takes_families": rule.takes_families,
            "leaves_family": rule.leaves_family,
            "falling": [*map(place, rule.falling)],
            "pivot": rule.pivot,
            "divisor": rule.sides().divisor,
            "terms": [
                (coefficient, [(place(item), power) for item, power in powers.items()], ranges)
                for coefficient, powers, ranges in rule.sides().terms
            ],
        }
        for rule in rule_set
    ]
    factors = [(head, [*map(_label_json, labels)]) for head, labels in places]
    return rule_set.name, rule_set.reach, factors, rules


def _number(text: str) -> Number:
    return fmpq(text) if "/" in text else int(text)


def _label_json(label: Label) -> Json:
    sums = ([(k, str(weight)) for k, weight in x] for x in (label.parts, label.external))
    return label.kind, label.name, *sums


def _label(content: Json) -> Label:
    kind, name, *sums = content
    return Label(kind, name, *(tuple((k, _number(weight)) for k, weight in x) for x in sums))


def _node(content: Json) -> CompiledNode:
    return Call(content[0], tuple(map(_node, content[1]))) if isinstance(content, list) else content


def _rule(content: Json, factors: list[Factor], statement: Callable[[], "Rule"]) -> CompiledRule:
    @cache
    def sides() -> Sides:
        terms = (
            CompiledTerm(
                _node(coefficient),
                {factors[n]: _node(power) for n, power in powers},
                tuple((index, _node(low), _node(high)) for index, low, high in ranges),
            )
            for coefficient, powers, ranges in content["terms"]
        )
        return Sides(_node(content["divisor"]), tuple(terms))

    return CompiledRule(
        content["name"],
        tuple(Slot(factors[n], k, j, frozenset(signs)) for n, k, j, signs in content["slots"]),
        tuple(map(_node, content["conditions"])),
        tuple(content["signed"]),
        tuple(content["offsets"]),
        content["local"],
        content["images"],
        content["momenta"] and tuple(tuple(map(_number, k)) for k in content["momenta"]),
        content["takes_families"],
        content["leaves_family"],
        tuple(factors[n] for n in content["falling"]),
        content["pivot"],
        sides,
        statement,
    )
