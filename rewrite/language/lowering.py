"""From the statement of a rule to the plain data that is compiled."""

from functools import cache, lru_cache

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.compiled.form import (
    FUNCTIONS,
    LOOPS_LEFT,
    Call,
    CompiledNode,
    CompiledRule,
    CompiledSet,
    CompiledTerm,
    Sides,
    Slot,
)
from smallq.rewrite.language.gamma_functions import EULER, is_not_whole, powers_from_below
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.runtime.errors import RuleError

_RING = ("Add", "Mul")
# The first argument of these may hold d. All others must come out as numbers.
_FIRST_NUMBER = {"Pow": 1, "RisingFactorial": 1, "binomial": 1}


def compiled(rule_set: RuleSet, is_watched: bool = False) -> CompiledSet:
    rules = [*map(_compiled_rule, rule_set)]
    return CompiledSet(rule_set.name, rules, rule_set.reach, lambda: rule_set, is_watched)


@lru_cache(maxsize=4096)
def _compiled_rule(rule: Rule) -> CompiledRule:
    lowering = _Lowering(rule)
    names, slots = lowering.names, zip(rule.slots, rule.signs, strict=True)
    return CompiledRule(
        rule.name,
        tuple(Slot(x.factor, x.multiple, names.get(x.variable), signs) for x, signs in slots),
        tuple(map(lowering.condition, rule.conditions)),
        tuple(names[variable] for variable in rule.exponents if variable in rule.signed),
        tuple(names[variable] for variable in rule.offsets),
        rule.local,
        rule.images,
        rule.momenta,
        rule.takes_families,
        rule.leaves_family,
        rule.falling,
        names.get(rule.pivot),
        cache(lowering.sides),
        lambda: rule,
    )


class _Lowering:
    def __init__(self, rule: Rule) -> None:
        self._rule, offsets = rule, {a: sympy.Dummy(f"offset of {a}") for a in rule.offsets}
        self._with_offsets = {a: a + offset for a, offset in offsets.items()}
        self._not_whole = (d, *offsets.values())
        scalars = (*rule.scales, *offsets.values())
        self.names = {symbol: f"j{n}" for n, symbol in enumerate(rule.exponents)}
        self.names |= {symbol: f"m{n}" for n, symbol in enumerate(scalars)} | {d: "d"}

    def sides(self) -> Sides:
        rule = self._rule
        indices = sorted({index for term in rule.right for index, _, _ in term.ranges}, key=str)
        self.names |= {x: f"j{n}" for n, x in enumerate(indices, len(rule.exponents))}
        terms = (
            CompiledTerm(
                self._scalar(coefficient),
                {item: self._exponent(power) for item, power in powers.items()}
                | ({LOOPS_LEFT: rule.line_pattern.rank(powers)} if rule.leaves_family else {}),
                tuple((self.names[index], *self._ends(*ends)) for index, *ends in ranges),
            )
            for coefficient, powers, ranges in rule.right
        )
        return Sides(self._scalar(rule.left.coefficient), tuple(terms))

    def _scalar(self, expression: Expression) -> CompiledNode:
        has_offsets = bool(self._with_offsets)
        return self._node(expression.xreplace(self._with_offsets) if has_offsets else expression)

    def _exponent(self, power: Expression) -> CompiledNode:
        """Within its family a line keeps its offset, and only the whole part is computed."""
        if self._rule.leaves_family:
            return self._scalar(power)
        self._require_number(power, "an exponent or the end of a sum")
        return self._node(power)

    def _ends(self, low: Expression, high: Expression) -> tuple[CompiledNode, CompiledNode]:
        for end in (low, high):
            self._require_number(end.xreplace(self._with_offsets), "the end of a sum")
        return self._node(low), self._node(high)

    def _node(self, expression: Expression) -> CompiledNode:
        if expression.is_Integer:
            return int(expression)
        if expression.is_Rational:
            return Call("Rational", (int(expression.p), int(expression.q)))
        if self._rule.leaves_family and (found := self._not_rational(expression)):
            return found
        if expression.is_Symbol:
            return self.names[expression]
        if (head := type(expression).__name__) in FUNCTIONS or head in (*_RING, "Pow"):
            for part in expression.args[_FIRST_NUMBER.get(head, 0) :] if head not in _RING else ():
                self._require_number(part, expression)
            return Call(head, tuple([self._node(part) for part in expression.args]))
        problem = "is not exact; use Rational" if expression.is_Float else "cannot be compiled"
        raise RuleError(self._rule.name, f"{expression} {problem}")

    def _not_rational(self, expression: Expression) -> Call | None:
        """Return the call for a Gamma function or for a power that is not whole, if it is one."""
        base, exponent = expression.as_base_exp()
        if isinstance(base, sympy.gamma):
            self._require_number(exponent, expression)
            return Call("gamma", (self._node(base.args[0]), self._node(exponent)))
        if base == EULER:
            return Call("euler", (self._node(exponent),))
        if base == sympy.E and not (turns := sympy.expand(exponent / (sympy.I * sympy.pi))).has(
            sympy.I, sympy.pi
        ):
            base, exponent = sympy.S.NegativeOne, turns
        if not (base == sympy.pi or is_not_whole(exponent, self._not_whole)):
            return None
        try:
            rest, count = base.as_coeff_exponent(sympy.pi)
            parts = [(sympy.pi, count * exponent)] * bool(count)
            parts += powers_from_below(rest, exponent, self._rule.masses, self._rule.scales)
        except (ValueError, sympy.PolynomialError) as error:
            raise RuleError(self._rule.name, f"{expression} cannot be compiled: {error}") from None
        calls = (
            Call("power_of_pi", (self._node(z),))
            if x == sympy.pi
            else Call("power_from_below", (self._node(x), self._node(-z if x == -1 else z)))
            for x, z in parts
        )
        return Call("Mul", tuple(calls))

    def _require_number(self, part: Expression, within: object) -> None:
        if held := [x for x in self._not_whole if part.has(x)]:
            problem = f"{part} holds {'d' if held[0] == d else 'an offset'}"
            raise RuleError(self._rule.name, f"{within} cannot be compiled, as {problem}")
        if isinstance(within, sympy.Pow) and part.is_Rational and not part.is_Integer:
            problem = "its power is not whole"
            raise RuleError(self._rule.name, f"{within} cannot be compiled, as {problem}")

    def condition(self, condition: Expression) -> CompiledNode:
        if isinstance(condition, sympy.logic.boolalg.BooleanAtom):
            return int(bool(condition))
        if isinstance(condition, sympy.And | sympy.Or | sympy.Not):
            return Call(type(condition).__name__, tuple(map(self.condition, condition.args)))
        if not condition.is_Relational:
            raise RuleError(self._rule.name, f"the guard {condition} cannot be compiled")
        return Call(condition.rel_op, tuple(map(self._node, condition.args)))
