"""From the statement of a rule to the plain data that is compiled."""

from collections.abc import Mapping
from functools import cache, lru_cache

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.compiled.form import (
    FUNCTIONS,
    Call,
    CompiledNode,
    CompiledRule,
    CompiledSet,
    CompiledTerm,
    Sides,
    Slot,
)
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.runtime.errors import RuleError

_Names = Mapping[Expression, str]
_RING = ("Add", "Mul")
# The first argument of these may hold d. All others must come out as numbers.
_FIRST_NUMBER = {"Pow": 1, "RisingFactorial": 1, "binomial": 1}


def compiled(rule_set: RuleSet, is_watched: bool = False) -> CompiledSet:
    rules = [*map(_compiled_rule, rule_set)]
    return CompiledSet(rule_set.name, rules, rule_set.reach, lambda: rule_set, is_watched)


@lru_cache(maxsize=4096)
def _compiled_rule(rule: Rule) -> CompiledRule:
    names = {symbol: f"j{n}" for n, symbol in enumerate(rule.exponents)}
    names |= {symbol: f"m{n}" for n, symbol in enumerate(rule.masses)} | {d: "d"}
    slots = zip(rule.slots, rule.signs, strict=True)
    return CompiledRule(
        rule.name,
        tuple(Slot(x.factor, x.multiple, names.get(x.variable), signs) for x, signs in slots),
        tuple(_condition(condition, rule, names) for condition in rule.conditions),
        tuple(names[variable] for variable in rule.exponents if variable in rule.signed),
        rule.local,
        rule.images,
        rule.momenta,
        rule.falling,
        names.get(rule.pivot),
        cache(lambda: _sides(rule, names)),
        lambda: rule,
    )


def _sides(rule: Rule, names: _Names) -> Sides:
    indices = sorted({index for term in rule.right for index, _, _ in term.ranges}, key=str)
    names = {**names, **{x: f"j{n}" for n, x in enumerate(indices, len(rule.exponents))}}

    def node(expression: Expression) -> CompiledNode:
        return _node(expression, rule, names)

    for _, powers, ranges in rule.right:
        for count in (*powers.values(), *(end for _, *ends in ranges for end in ends)):
            _require_number(count, "an exponent or the end of a sum", rule)
    terms = (
        CompiledTerm(
            node(coefficient),
            {item: node(power) for item, power in powers.items()},
            tuple((names[index], node(low), node(high)) for index, low, high in ranges),
        )
        for coefficient, powers, ranges in rule.right
    )
    return Sides(node(rule.left.coefficient), tuple(terms))


def _node(expression: Expression, rule: Rule, names: _Names) -> CompiledNode:
    if expression.is_Integer:
        return int(expression)
    if expression.is_Rational:
        return Call("Rational", (int(expression.p), int(expression.q)))
    if expression.is_Symbol:
        return names[expression]
    if (head := type(expression).__name__) in FUNCTIONS or head in ("Add", "Mul", "Pow"):
        for part in expression.args[_FIRST_NUMBER.get(head, 0) :] if head not in _RING else ():
            _require_number(part, expression, rule)
        return Call(head, tuple([_node(part, rule, names) for part in expression.args]))
    problem = "is not exact; use Rational" if expression.is_Float else "cannot be compiled"
    raise RuleError(rule.name, f"{expression} {problem}")


def _require_number(part: Expression, within: object, rule: Rule) -> None:
    if part.has(d):
        raise RuleError(rule.name, f"{within} cannot be compiled, as {part} holds d")
    if isinstance(within, sympy.Pow) and part.is_Rational and not part.is_Integer:
        raise RuleError(rule.name, f"{within} cannot be compiled, as its power is not whole")


def _condition(condition: Expression, rule: Rule, names: _Names) -> CompiledNode:
    if isinstance(condition, sympy.logic.boolalg.BooleanAtom):
        return int(bool(condition))
    if isinstance(condition, sympy.And | sympy.Or | sympy.Not):
        parts = (_condition(part, rule, names) for part in condition.args)
        return Call(type(condition).__name__, tuple(parts))
    if not condition.is_Relational:
        raise RuleError(rule.name, f"the guard {condition} cannot be compiled")
    return Call(condition.rel_op, tuple(_node(side, rule, names) for side in condition.args))
