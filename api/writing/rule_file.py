"""A derived rule set as a Python file. It holds no text of the user's."""

import re
from collections.abc import Iterable, Iterator, Mapping

import sympy

from smallq.algebra.borders import Expression
from smallq.algebra.ring import Number
from smallq.rewrite.factors import Factor, Label
from smallq.rewrite.language.certificate import Certificate
from smallq.rewrite.language.notation import MomentumSum, multiples_in
from smallq.rewrite.language.order import BubbleOrder
from smallq.rewrite.language.rule import Rule, RuleSet
from smallq.rewrite.language.terms import RuleTerm, multiplied_out

_TERMS_IN_A_SUM = 200
_INVARIANT = re.compile(r"(q\d+)\.(q\d+)")
_HEAD = '''"""{description}

B(a1, a2, ...) has each of the lines to the power -a. The masters are
{masters}
"""

from sympy import Add, Eq, Mul, Ne, S

from smallq.rewrite import BubbleOrder, Certificate, Rule, RuleSet
from smallq.rewrite import d, den, dot, legs, loops, symbols

{variables}
lines = [{lines}]


def B(*indices):
    return Mul(*(line**-index for line, index in zip(lines, indices)))

'''


def rule_file(rule_set: RuleSet, masters: Iterable[tuple[int, ...]]) -> str:
    first, order = rule_set.rules[0], rule_set.measure
    assert isinstance(order, BubbleOrder)
    writer, pattern = _FileWriter(order.lines), first.line_pattern
    indices = [f"a{n + 1}" for n in range(len(first.lines))]
    names = [*indices, *(str(x) for x in first.masses if not str(x)[0].isdigit())]
    kinds = {"loops": pattern.loops, "legs": pattern.legs, "symbols": names}
    listed = {kind: ", ".join(x) for kind, x in kinds.items() if x}
    head = _HEAD.format(
        description=rule_set.description,
        masters="\n".join(f"    B({', '.join(map(str, x))})" for x in masters),
        variables="\n".join(f'({x},) = {kind}("{x}")' for kind, x in listed.items()),
        lines=", ".join(map(_line, writer.lines)),
    )
    rules = [f"    {line}" for rule in rule_set for line in writer.rule(rule)]
    arguments = f'"{rule_set.name}", rules, "{rule_set.description}", measure=BubbleOrder(lines)'
    return "\n".join([head, "rules = [", *rules, "]", "", f"derived = RuleSet({arguments})", ""])


def _code(expression: Expression) -> str:
    """Return a sum as Python code.

    Python cannot compile a very long chain of additions.
    """
    if expression.is_Add and len(expression.args) > _TERMS_IN_A_SUM:
        return f"Add({', '.join(map(_code, expression.args))})"
    if any(len(part.args) > _TERMS_IN_A_SUM for part in expression.atoms(sympy.Add)):
        parts = (f"({_code(part)})" for part in expression.args)
        return {sympy.Add: " + ", sympy.Mul: "*", sympy.Pow: "**"}[expression.func].join(parts)
    # Sorting the terms would take most of the time.
    options = {"order": "none", "sympy_integers": _has_fraction(expression)}
    return _INVARIANT.sub(r"dot(\1, \2)", sympy.sstr(expression, **options))


def _has_fraction(expression: Expression) -> bool:
    return any(number.q != 1 for number in expression.atoms(sympy.Rational))


def _momentum(weights: Mapping[str, Number]) -> str:
    terms = (sympy.Symbol(name) * sympy.Rational(str(w)) for name, w in weights.items() if w)
    parts = [term.as_coeff_Mul() for term in terms]
    text = "".join(f" {'+-'[bool(w < 0)]} {k}{_multiple(abs(w))}" for w, k in parts)
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


def _multiple(weight: Expression) -> str:
    return "" if weight == 1 else f" * ({_code(weight)})"


def _line(line: Factor) -> str:
    *vectors, mass = line.labels
    momenta = ", ".join(_momentum(dict(x.parts + x.external) or {x.name: 1}) for x in vectors)
    value = _code(sympy.Rational(mass.name)) if mass.name[0].isdigit() else mass.name
    if line.head == "linear":
        return f"den(dot({momenta}), {value})"
    return f"den({momenta}, {value}{', cut=True' * (line.head == 'cut')})"


class _FileWriter:
    def __init__(self, lines: list[Factor]) -> None:
        self.lines = lines

    def _term(self, term: RuleTerm) -> str:
        bubble = f"B({', '.join(_code(-term.powers[line]) for line in self.lines)})"
        coefficient = term.coefficient
        if abs(coefficient) == 1:
            return f"-{bubble}" if coefficient < 0 else bubble
        return (
            f"({_code(coefficient)}) * {bubble}"
            if coefficient.is_Add
            else f"{_code(coefficient)} * {bubble}"
        )

    def rule(self, rule: Rule) -> Iterator[str]:
        yield from ("Rule(", f'    "{rule.name}",', f"    lhs={self._term(rule.left)},")
        yield from (
            _listed("rhs=Add(", map(self._term, rule.right), ")") if rule.right else ["    rhs=0,"]
        )
        yield f"    when=[{', '.join(map(_code, rule.guard))}],"
        yield f'    source="{rule.source}",'
        yield f"    signed=[{', '.join(map(str, rule.signed))}],"
        yield "    images=False,"
        yield from self._certificate(rule.certificate or Certificate())
        yield "),"

    def _certificate(self, certificate: Certificate) -> Iterator[str]:
        def integrand(expression: Expression) -> str:
            return " + ".join(map(self._term, multiplied_out(expression)))

        def images(momenta: Iterable[Label | MomentumSum]) -> str:
            return ", ".join(
                _momentum({x.name: w for x, w in multiples_in(k).items()}) for k in momenta
            )

        by_parts = [f"({k}, {v}, {integrand(f)})" for k, v, f in certificate.by_parts]
        changes = [f"([{images(changed)}], {integrand(f)})" for changed, f in certificate.changes]
        if not by_parts and not changes:
            yield "    certificate=Certificate(),"
            return
        yield from ("    certificate=Certificate(", f"        {_code(certificate.factor)},")
        for name, entries in [("by_parts", by_parts), ("changes", changes)]:
            yield from (f"    {line}" for line in _listed(f"{name}=[", entries, "]") if entries)
        yield "    ),"


def _listed(start: str, entries: Iterable[str], end: str) -> list[str]:
    return [f"    {start}", *(f"        {entry}," for entry in entries), f"    {end},"]
