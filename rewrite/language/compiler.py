"""Compiles the statement of a rule to a Python function of integer exponents.

The source is printed from the rule's SymPy tree with names of our own, so no text that a user
typed ever reaches `compile`.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

import sympy

from smallq.rewrite.borders import Expression
from smallq.rewrite.errors import RuleError
from smallq.rewrite.factors import Factor
from smallq.rewrite.language.notation import d
from smallq.rewrite.language.rule import Rule
from smallq.rewrite.language.terms import RuleTerm

_WHOLE_FUNCTIONS = {"factorial", "factorial2", "floor", "Mod"}
_FUNCTIONS = _WHOLE_FUNCTIONS | {"RisingFactorial", "binomial", "Min", "Max", "Abs"}


@lru_cache(maxsize=4096)
def compile_guard(rule: Rule) -> CodeType:
    """Code that defines `bind(read, masses)`.

    That gives None if the masses fail the guard, and else a function `fits(key)` that tests the
    exponents. `read(key)` must give those of the pattern's factors.
    """
    return compile(_Writer(rule, rule.factors, ()).guard(), "<compiled guard>", "exec")


class CompiledStep(NamedTuple):
    """Code that defines `bind(read, write, masses, spectators)`, which gives `step(key)`.

    For a key that fits, `step` gives a divisor and a list of (coefficient, key). `read(key)` must
    give the exponents of `active`, and `write(key + exponents)` the new key.
    """

    code: CodeType
    active: tuple[Factor, ...]
    spectators: tuple[Factor, ...]


@lru_cache(maxsize=4096)
def compile_step(rule: Rule, produced: tuple[Factor, ...]) -> CompiledStep:
    """`produced` are the factors outside the pattern that are part of the new integrals."""
    writer = _Writer(rule, rule.factors + produced, rule.right)
    code = compile(writer.step(), "<compiled rule>", "exec")
    return CompiledStep(code, writer.active, writer.spectators)


class _Writer:
    def __init__(self, rule: Rule, active: tuple[Factor, ...], terms: Sequence[RuleTerm]) -> None:
        self.rule = rule
        self.active = active
        self.spectators = tuple(
            sorted({item for term in terms for item in term.powers} - set(active))
        )
        indices = {index for term in terms for index, _, _ in term.ranges}
        integers = [*rule.exponents, *sorted(indices, key=str)]
        self.integers = set(integers)
        self.names = {symbol: f"j{n}" for n, symbol in enumerate(integers)}
        self.names |= {symbol: f"m{n}" for n, symbol in enumerate(rule.masses)} | {d: "d"}
        self.constants: dict[str, str] = {}

    def guard(self) -> str:
        rule = self.rule
        on_masses = [self.condition(c) for c in rule.conditions if not self.varies(c)]
        tests = [self.condition(c) for c in rule.conditions if self.varies(c)]
        tests += [f"{self.names[j]} >= 0" for j in rule.exponents if j not in rule.signed]
        body = [
            "def fits(key):",
            *_indented([*self.reading(), f"return {self.all_of(tests)}"]),
            f"return fits if {self.all_of(on_masses)} else None",
        ]
        return self.binder("read, masses", body)

    def step(self) -> str:
        step = [
            *self.reading(),
            "terms = []",
            *(line for term in self.rule.right for line in self.term(term)),
            f"return {self.expression(self.rule.left.coefficient)}, terms",
        ]
        spectators = ", ".join(f"s{n}" for n in range(len(self.spectators)))
        body = ["def step(key):", *_indented(step), "return step"]
        return self.binder("read, write, masses, spectators", body, f"[{spectators}] = spectators")

    def binder(self, parameters: str, body: list[str], *first: str) -> str:
        masses = ", ".join(self.names[x] for x in self.rule.masses)
        constants = [f"{name} = {code}" for code, name in self.constants.items()]
        lines = [f"[{masses}] = masses", *first, *constants, *body]
        return "\n".join([f"def bind({parameters}):", *_indented(lines)])

    def reading(self) -> list[str]:
        lines = [f"[{', '.join(f'e{n}' for n in range(len(self.active)))}] = read(key)"]
        seen = set()
        for n, (_, multiple, variable) in enumerate(self.rule.slots):
            if variable is None:
                lines.append(f"if e{n} != {multiple}: return False")
            elif variable in seen:
                lines.append(f"if e{n} != {multiple} * {self.names[variable]}: return False")
            elif abs(multiple) == 1:
                lines.append(f"{self.names[variable]} = {'-' if multiple < 0 else ''}e{n}")
            else:
                lines.append(f"if e{n} % {multiple}: return False")
                lines.append(f"{self.names[variable]} = e{n} // {multiple}")
            seen.add(variable)
        return lines

    def term(self, term: RuleTerm) -> list[str]:
        """Code that appends a term, skipping it as early as a part of it is seen to vanish."""
        parts = sympy.Mul.make_args(term.coefficient)
        fixed = [self.expression(p) for p in parts if not self.varies(p) and not self.is_whole(p)]
        counted = [self.expression(p) for p in parts if self.is_whole(p)]
        others = [p for p in parts if self.varies(p) and not self.is_whole(p)]
        varying = [self.product(others)] if others else []
        for n, item in enumerate(self.spectators):
            if (power := term.powers.get(item)) is not None:
                is_fixed = power.is_Integer and power > 0
                (fixed if is_fixed else varying).append(f"power(s{n}, {self.integer(power)})")
        weight = [self.constant(" * ".join(fixed))] if fixed else []
        matched = len(self.rule.factors)
        exponents = [
            self.integer(term.powers.get(item, sympy.S.Zero)) + (f" + e{n}" if n >= matched else "")
            for n, item in enumerate(self.active)
        ]
        lines = [
            f"c = {' * '.join(counted) or 1}",
            f"if c and (c := {' * '.join(['c', *varying, *weight])}):"
            if varying or weight
            else "if c:",
            f"    terms.append((c, write(key + ({', '.join(exponents)},))))",
        ]
        for index, low, high in reversed(term.ranges):
            loop = (
                f"for {self.names[index]} in range({self.integer(low)}, {self.integer(high)} + 1):"
            )
            lines = [loop, *_indented(lines)]
        return [f"if {weight[0]}:", *_indented(lines)] if weight else lines

    def constant(self, code: str) -> str:
        """A name for something that is computed once for each match."""
        return self.constants.setdefault(code, f"w{len(self.constants)}")

    def varies(self, expression: Expression) -> bool:
        return expression in self.integers or any(map(self.varies, expression.args))

    def is_whole(self, expression: Expression) -> bool:
        if expression.is_Add or expression.is_Mul or isinstance(expression, sympy.Min | sympy.Max):
            return all(map(self.is_whole, expression.args))
        name = type(expression).__name__
        return expression.is_Integer or expression in self.integers or name in _WHOLE_FUNCTIONS

    def integer(self, expression: Expression) -> str:
        code = self.expression(expression)
        return code if self.is_whole(expression) else f"whole({code})"

    def product(self, parts: Iterable[Expression]) -> str:
        above, below = [], []
        for part in sorted(parts, key=lambda p: not self.is_whole(p)):
            if part.is_Pow and part.exp.is_Integer and part.exp < 0:
                below.append(self.expression(part.base**-part.exp))
            else:
                above.append(self.expression(part))
        numerator = f"({' * '.join(above) or 1})"
        return f"quotient({numerator}, {' * '.join(below)})" if below else numerator

    def expression(self, expression: Expression) -> str:
        if expression.is_Integer:
            return f"({int(expression):#x})"
        if expression.is_Symbol:
            return self.names[expression]
        code = self.compound(expression)
        return code if self.varies(expression) else self.constant(code)

    def compound(self, expression: Expression) -> str:
        name = type(expression).__name__
        if expression.is_Rational:
            return f"fmpq({expression.p:#x}, {expression.q:#x})"
        if expression.is_Add:
            # Whole numbers first: they add far faster than the scalars of a domain.
            ordered = sorted(expression.args, key=lambda part: not self.is_whole(part))
            return f"({' + '.join(map(self.expression, ordered))})"
        if expression.is_Mul:
            return self.product(expression.args)
        if expression.is_Pow:
            return f"power({self.expression(expression.base)}, {self.integer(expression.exp)})"
        if name in _FUNCTIONS:
            return f"{name}({', '.join(map(self.expression, expression.args))})"
        problem = "is not exact; use Rational" if expression.is_Float else "cannot be compiled"
        raise RuleError(self.rule.name, f"{expression} {problem}")

    def all_of(self, conditions: Iterable[str]) -> str:
        return " and ".join(conditions) or "True"

    def condition(self, condition: Expression) -> str:
        if isinstance(condition, sympy.logic.boolalg.BooleanAtom):
            return str(bool(condition))
        if isinstance(condition, sympy.And | sympy.Or):
            word = " and " if isinstance(condition, sympy.And) else " or "
            return f"({word.join(map(self.condition, condition.args))})"
        if isinstance(condition, sympy.Not):
            return f"(not {self.condition(condition.args[0])})"
        if not condition.is_Relational:
            raise RuleError(self.rule.name, f"the guard {condition} cannot be compiled")
        left, right = self.expression(condition.lhs), self.expression(condition.rhs)
        return f"({left} {condition.rel_op} {right})"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
