"""Integrals in terms of masters, as substitution rules for FORM and for Mathematica."""

import re
from collections.abc import Mapping, Sequence

from smallq.families.family import Indices
from smallq.rewrite.algebra.formula import Formula
from smallq.rewrite.algebra.rational import RationalFunction
from smallq.rewrite.algebra.ring import degrees_of
from smallq.rewrite.errors import InputError
from smallq.writing.printers import FormPrinter, MathematicaPrinter
from smallq.writing.programs import comment

Weights = Mapping[Indices, Mapping[Indices, RationalFunction]]
"""For each integral, the coefficient of each master."""


def coefficient_formula(weight: RationalFunction) -> Formula:
    return Formula.collected(weight, degrees_of(weight.numerator))


def integral_text(name: str, indices: Indices) -> str:
    """F(1,2,0), in plain text and for FORM."""
    return f"{name}({','.join(map(str, indices))})"


def checked_name(name: str, taken: Sequence[object]) -> str:
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9]*", name):
        raise InputError(
            f"the name of a family is a letter and then letters or digits, not {name!r}"
        )
    if name in (*taken, "rat"):
        raise InputError(f"{name!r} is taken; give the family another name")
    return name


def _changing(weights: Weights) -> Weights:
    """A master needs no rule, and one for it would never come to an end."""
    return {integral: own for integral, own in weights.items() if list(own) != [integral]}


def form_rules(weights: Weights, name: str, remarks: Sequence[str]) -> str:
    """Declarations, and a procedure. A coefficient is rat(numerator, denominator)."""
    sides = {
        integral: {
            x: (Formula.expanded(w.numerator), Formula.expanded(w.denominator))
            for x, w in own.items()
        }
        for integral, own in _changing(weights).items()
    }
    formulas = (x for own in sides.values() for pair in own.values() for x in pair)
    printer = FormPrinter(formulas, [name, "rat"])

    lines = [*(f"* {comment(x)}" for x in remarks), *printer.declarations()]
    lines.append(f"#procedure reduce{name}")
    for integral, own in sides.items():
        terms = (
            f"\n    + {integral_text(name, x)}*rat({', '.join(map(printer.formula, pair))})"
            for x, pair in own.items()
        )
        lines.append(f"id {integral_text(name, integral)} ={''.join(terms) or ' 0'};")
    return "\n".join([*lines, "#endprocedure"])


def mathematica_rules(weights: Weights, name: str, remarks: Sequence[str]) -> str:
    """One list of rules."""
    printer = MathematicaPrinter()

    def call(indices: Indices) -> str:
        return f"{name}[{', '.join(map(str, indices))}]"

    def rule(integral: Indices, own: Mapping[Indices, RationalFunction]) -> str:
        terms = (f"({printer.formula(coefficient_formula(w))})*{call(x)}" for x, w in own.items())
        return f"{call(integral)} -> {' + '.join(terms) or '0'}"

    rules = ",\n".join(rule(*pair) for pair in _changing(weights).items())
    return "\n".join([*(f"(* {comment(x)} *)" for x in remarks), "{", rules, "}"])
