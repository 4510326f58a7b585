"""Integrals in terms of masters, as substitution rules for FORM and for Mathematica."""

import re
from collections.abc import Iterator, Mapping, Sequence

from smallq.algebra.formula import IMAGINARY, Formula, symbols_in
from smallq.algebra.rational import RationalFunction
from smallq.algebra.ring import Ring, degrees_of, generators_of
from smallq.algebra.systems import with_real_denominator
from smallq.families.family import Indices
from smallq.runtime.errors import InputError
from smallq.writing.printers import FormPrinter, MathematicaPrinter
from smallq.writing.programs import comment

# It stands for the dot of a product, in a name that is to be a plain symbol.
_DOT = "_dot_"

Weights = Mapping[Indices, Mapping[Indices, RationalFunction]]
"""The weights are, for each integral, the coefficient of each master."""

Equations = Mapping[str, Weights]
"""For each variable, these are the weights of the derivative of each master."""


def coefficient_formula(weight: RationalFunction) -> Formula:
    return Formula.collected(weight, degrees_of(weight.numerator))


def integral_text(name: str, indices: Indices) -> str:
    """Return an integral as F(1,2,0), for plain text and for FORM."""
    return f"{name}({','.join(map(str, indices))})"


def checked_name(name: str, taken: Sequence[object]) -> str:
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9]*", name):
        raise InputError(
            f"the name of a family is a letter and then letters or digits, not {name!r}"
        )
    if name in (*taken, "rat", "d", "eps") or f"d{name}" in taken:
        raise InputError(f"{name!r} is taken; give the family another name")
    return name


def _changing(weights: Weights) -> Weights:
    """Return the weights of the integrals that are no masters.

    A master needs no rule, and one for it would never come to an end.
    """
    return {integral: row for integral, row in weights.items() if list(row) != [integral]}


def _real_fractions(weight: RationalFunction) -> Iterator[tuple[str, Formula, Formula]]:
    """Return the real and the imaginary part, each with its factor, numerator and denominator.

    FORM's `rat` holds only symbols. So i stays outside, and q.q becomes the symbol [q.q].
    """
    ring = Ring(generators_of(weight.numerator))
    weight = with_real_denominator(weight)
    above, below = weight.numerator, weight.denominator
    symbols = Ring(x.replace(".", _DOT) if isinstance(x, str) else x for x in ring.generators)
    for power, part in sorted(ring.split(above, [IMAGINARY] if IMAGINARY in ring else []).items()):
        sides = (symbols.context.from_dict(x.to_dict()) for x in (part, below))
        numerator, denominator = map(Formula.expanded, sides)
        yield "*i_" * sum(power), numerator, denominator


def form_rules(weights: Weights, equations: Equations, name: str, remarks: Sequence[str]) -> str:
    """Return FORM's declarations, and a procedure. A coefficient is rat(numerator, denominator).

    With the name F, dF(s,1,1) is the derivative of F(1,1) in s.
    """
    tables = {"": _changing(weights), **equations}
    sides = {
        (variable, integral): [(x, *part) for x, w in row.items() for part in _real_fractions(w)]
        for variable, table in tables.items()
        for integral, row in table.items()
    }
    formulas = [x for side in sides.values() for _, _, *pair in side for x in pair]
    products = [x for x in symbols_in(formulas) if _DOT in x]
    dots, functions = (
        [x.replace(_DOT, ".") for x in products],
        [name, *[f"d{name}"] * any(equations)],
    )
    printer = FormPrinter([*formulas, *map(Formula.of, (*dots, *equations))], [*functions, "rat"])
    lines = [*(f"* {comment(x)}" for x in remarks), *printer.declarations()]
    lines.append(f"#procedure reduce{name}")
    rules = []
    for (variable, integral), side in sides.items():
        terms = (
            f"\n    + {integral_text(name, x)}{unit}*rat({', '.join(map(printer.formula, pair))})"
            for x, unit, *pair in side
        )
        left = integral_text(name, integral)
        if variable:
            left = f"d{name}({printer.base(variable)},{','.join(map(str, integral))})"
        rules.append(f"id {left} ={''.join(terms) or ' 0'};")
    for symbol, dot in zip(map(printer.base, products), map(printer.base, dots), strict=True):
        lines += [f"id {dot} = rat({symbol}, 1);", f"id 1/{dot} = rat(1, {symbol});"]
    return "\n".join([*lines, *rules, "#endprocedure"])


def mathematica_rules(
    weights: Weights,
    equations: Equations,
    name: str,
    remarks: Sequence[str],
    problem: int | None = None,
) -> str:
    """Return one list of Mathematica rules. dF[s, 1, 1] is the derivative of F[1, 1] in s."""
    printer = MathematicaPrinter()

    def call(indices: Indices) -> str:
        listed = ", ".join(map(str, indices))
        return f"{printer.head(name)}[{listed if problem is None else f'{problem}, {{{listed}}}'}]"

    def total(row: Mapping[Indices, RationalFunction]) -> str:
        terms = (f"({printer.formula(coefficient_formula(w))})*{call(x)}" for x, w in row.items())
        return " + ".join(terms) or "0"

    listed = [f"{call(integral)} -> {total(row)}" for integral, row in _changing(weights).items()]
    for variable, table in equations.items():
        head = f"{printer.head(f'd{name}')}[{printer.base(variable)}"
        listed += (f"{head}, {', '.join(map(str, x))}] -> {total(row)}" for x, row in table.items())
    rules = ",\n".join(listed)
    return "\n".join([*(f"(* {comment(x)} *)" for x in remarks), "{", rules, "}"])
