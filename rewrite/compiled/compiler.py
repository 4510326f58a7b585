"""Compiles a rule to Python functions of integer exponents.

The source holds nothing but numbers and names of our own, so no text that a user typed, and none
from the cache, ever reaches `compile`.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from smallq.rewrite.compiled.form import (
    FUNCTIONS,
    GAMMA_FUNCTIONS,
    WHOLE_FUNCTIONS,
    Call,
    CompiledNode,
    CompiledRule,
    CompiledTerm,
)
from smallq.rewrite.factors import Factor

_CALLS = {name: name for name in FUNCTIONS | GAMMA_FUNCTIONS} | {"Rational": "fmpq"}
_INFIXES = {"And": "and", "Or": "or"} | {sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}


@lru_cache(maxsize=4096)
def compile_guard(rule: CompiledRule) -> CodeType:
    """Return code that defines `bind(read, masses)`.

    That gives None if the masses fail the guard, and else a function `fits(key)` that tests the
    exponents. `read(key)` must give those of the pattern's factors.
    """
    return compile(_Writer(rule, rule.factors, ()).guard(), "<compiled guard>", "exec")


class CompiledStep(NamedTuple):
    """A compiled step is code that defines `bind(read, write, masses, spectators)`, which gives
    `step(key)`.

    For a key that fits, `step` gives a divisor and a list of (coefficient, key). `read(key)` must
    give the exponents of `active`, and `write(key + exponents)` the new key. If the rule leaves its
    family, those new exponents are scalars, with their offsets.
    """

    code: CodeType
    active: tuple[Factor, ...]
    spectators: tuple[Factor, ...]


@lru_cache(maxsize=4096)
def compile_step(rule: CompiledRule, produced: tuple[Factor, ...]) -> CompiledStep:
    """Compile the right side of a rule.

    `produced` are the factors outside the pattern that are part of the new integrals.
    """
    writer = _Writer(rule, rule.factors + produced, rule.sides().terms)
    code = compile(writer.step(), "<compiled rule>", "exec")
    return CompiledStep(code, writer.active, writer.spectators)


def _variable(name: str) -> str:
    return "d" if name == "d" else f"{'j' if name[0] == 'j' else 'm'}{int(name[1:])}"


def _varies(node: CompiledNode) -> bool:
    """Tell whether it depends on the exponents."""
    if isinstance(node, Call):
        return any(map(_varies, node.arguments))
    return isinstance(node, str) and node[0] == "j"


def _is_whole(node: CompiledNode) -> bool:
    if not isinstance(node, Call):
        return isinstance(node, int) or node[0] == "j"
    if node.head in ("Add", "Mul", "Min", "Max"):
        return all(map(_is_whole, node.arguments))
    return node.head in WHOLE_FUNCTIONS


class _Writer:
    def __init__(
        self, rule: CompiledRule, active: tuple[Factor, ...], terms: Sequence[CompiledTerm]
    ) -> None:
        self.rule = rule
        self.active = active
        self.spectators = tuple(
            sorted({item for term in terms for item in term.powers} - set(active))
        )
        self.constants: dict[str, str] = {}

    def guard(self) -> str:
        rule = self.rule
        on_masses = [self.condition(c) for c in rule.conditions if not _varies(c)]
        tests = [self.condition(c) for c in rule.conditions if _varies(c)]
        exponents = dict.fromkeys(slot.variable for slot in rule.slots)
        tests += [f"{_variable(j)} >= 0" for j in exponents if j and j not in rule.signed]
        body = [
            "def fits(key):",
            *_indented([*self.reading(), f"return {' and '.join(tests) or True}"]),
            f"return fits if {' and '.join(on_masses) or True} else None",
        ]
        return self.binder("read, masses", body)

    def step(self) -> str:
        divisor, terms = self.rule.sides()
        step = [
            *self.reading(),
            "terms = []",
            *(line for term in terms for line in self.term(term)),
            f"return {self.expression(divisor)}, terms",
        ]
        spectators = ", ".join(f"s{n}" for n in range(len(self.spectators)))
        body = ["def step(key):", *_indented(step), "return step"]
        return self.binder("read, write, masses, spectators", body, f"[{spectators}] = spectators")

    def binder(self, parameters: str, body: list[str], *first: str) -> str:
        masses = ", ".join(f"m{n}" for n in range(self.rule.scalar_count))
        constants = [f"{name} = {code}" for code, name in self.constants.items()]
        lines = [f"[{masses}] = masses", *first, *constants, *body]
        return "\n".join([f"def bind({parameters}):", *_indented(lines)])

    def reading(self) -> list[str]:
        lines = [f"[{', '.join(f'e{n}' for n in range(len(self.active)))}] = read(key)"]
        seen = set()
        for n, (_, multiple, variable, _) in enumerate(self.rule.slots):
            if variable is None:
                lines.append(f"if e{n} != {multiple:d}: return False")
            elif variable in seen:
                lines.append(f"if e{n} != {multiple:d} * {_variable(variable)}: return False")
            elif abs(multiple) == 1:
                lines.append(f"{_variable(variable)} = {'-' if multiple < 0 else ''}e{n}")
            else:
                lines.append(f"if e{n} % {multiple:d}: return False")
                lines.append(f"{_variable(variable)} = e{n} // {multiple:d}")
            seen.add(variable)
        return lines

    def term(self, term: CompiledTerm) -> list[str]:
        """Return code that appends a term, skipping it as early as a part of it is seen to
        vanish.
        """
        whole = term.coefficient
        parts = whole.arguments if isinstance(whole, Call) and whole.head == "Mul" else (whole,)
        counted = [self.expression(p) for p in parts if _is_whole(p)]
        others = [p for p in parts if not _is_whole(p)]
        fixed = [self.expression(p) for p in others if not _varies(p)]
        varying = [self.product(filter(_varies, others))] if len(fixed) < len(others) else []
        for n, item in enumerate(self.spectators):
            if (power := term.powers.get(item)) is not None:
                is_fixed = isinstance(power, int) and power > 0
                (fixed if is_fixed else varying).append(f"power(s{n}, {self.integer(power)})")
        weight = [self.constant(" * ".join(fixed))] if fixed else []
        matched = len(self.rule.slots)
        exponent = self.expression if self.rule.leaves_family else self.integer
        exponents = [
            exponent(term.powers.get(item, 0)) + (f" + e{n}" if n >= matched else "")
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
                f"for {_variable(index)} in range({self.integer(low)}, {self.integer(high)} + 1):"
            )
            lines = [loop, *_indented(lines)]
        return [f"if {weight[0]}:", *_indented(lines)] if weight else lines

    def constant(self, code: str) -> str:
        """Return a name for something that is computed once for each match."""
        return self.constants.setdefault(code, f"w{len(self.constants)}")

    def integer(self, node: CompiledNode) -> str:
        code = self.expression(node)
        return code if _is_whole(node) else f"whole({code})"

    def product(self, parts: Iterable[CompiledNode]) -> str:
        above, below = [], []
        for part in sorted(parts, key=lambda p: not _is_whole(p)):
            match part:
                case Call("Pow", (base, int(power))) if power < 0:
                    below.append(
                        self.expression(base if power == -1 else Call("Pow", (base, -power)))
                    )
                case _:
                    above.append(self.expression(part))
        numerator = f"({' * '.join(above) or 1})"
        return f"quotient({numerator}, {' * '.join(below)})" if below else numerator

    def expression(self, node: CompiledNode) -> str:
        if isinstance(node, int):
            return f"({node:#x})"
        if isinstance(node, str):
            return _variable(node)
        code = self.call(*node)
        return code if _varies(node) else self.constant(code)

    def call(self, head: str, arguments: Sequence[CompiledNode]) -> str:
        if head == "Add":
            # Whole numbers first: they add far faster than the scalars of a domain.
            ordered = sorted(arguments, key=lambda part: not _is_whole(part))
            return f"({' + '.join(map(self.expression, ordered))})"
        if head == "Mul":
            return self.product(arguments)
        if head == "Pow":
            return f"power({self.expression(arguments[0])}, {self.integer(arguments[1])})"
        return f"{_CALLS[head]}({', '.join(map(self.expression, arguments))})"

    def condition(self, node: CompiledNode) -> str:
        if not isinstance(node, Call):
            return self.expression(node)
        if node.head == "Not":
            return f"(not {self.condition(node.arguments[0])})"
        part = self.condition if node.head in ("And", "Or") else self.expression
        return "(" + f" {_INFIXES[node.head]} ".join(map(part, node.arguments)) + ")"


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]
