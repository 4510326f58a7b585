"""Equations as text and as LaTeX."""

from collections.abc import Sequence

import sympy

from smallq.algebra.borders import Expression
from smallq.rewrite.factors import Label, factor
from smallq.rewrite.language.gamma_functions import EULER
from smallq.rewrite.language.notation import FactorSymbol
from smallq.rewrite.language.terms import RuleTerm


def _text(expression: Expression) -> str:
    return str(sympy.sstr(expression)).replace("**", "^")


def _latex(expression: Expression) -> str:
    """Beside lines, an invariant and the factor of a loop are plain symbols."""
    products = (x for x in expression.free_symbols if type(x) is sympy.Symbol and "." in x.name)
    legs = {x: [Label("leg", name) for name in x.name.split(".")] for x in products}
    images = {x: FactorSymbol.of(factor("dot", *pair)) for x, pair in legs.items()}
    return str(
        sympy.latex(expression.xreplace(images), symbol_names={EULER: r"e^{\gamma\epsilon}"})
    )


def _parts(term: RuleTerm) -> tuple[str, list[Expression]]:
    """Return the sign of a term, and its coefficient and powers in the order in which they are
    shown.
    """
    coefficient = term.coefficient
    if coefficient.is_polynomial():
        coefficient = min(coefficient, sympy.factor(coefficient), key=sympy.count_ops)
    sign = "-" if coefficient.could_extract_minus_sign() and not coefficient.is_Add else "+"
    coefficient = -coefficient if sign == "-" else coefficient
    ordered = sorted(term.powers.items(), key=lambda pair: (pair[0].is_mixed, str(pair[0])))
    powers = [FactorSymbol.of(item) ** exponent for item, exponent in ordered]
    return sign, powers if coefficient == 1 and powers else [coefficient, *powers]


def _term_text(term: RuleTerm) -> tuple[str, str]:
    sign, parts = _parts(term)
    sums = "".join(f"sum({i} = {_text(low)} .. {_text(high)}) " for i, low, high in term.ranges)
    return sign, sums + " * ".join(f"({_text(p)})" if p.is_Add else _text(p) for p in parts)


def _term_latex(term: RuleTerm) -> tuple[str, str]:
    sign, parts = _parts(term)
    latex = _latex
    sums = [rf"\sum_{{{latex(i)}={latex(low)}}}^{{{latex(high)}}}" for i, low, high in term.ranges]
    factors = [rf"\left({latex(p)}\right)" if p.is_Add else latex(p) for p in parts]
    return sign, r"\, ".join(sums + factors)


def _signed(terms: list[tuple[str, str]]) -> list[str]:
    lines = [f"{sign} {body}" for sign, body in terms] or ["0"]
    return [lines[0].removeprefix("+ "), *lines[1:]]


def equation_text(left: RuleTerm, right: Sequence[RuleTerm], guard: Sequence[Expression]) -> str:
    (shown,) = _signed([_term_text(left)])
    first, *rest = _signed([_term_text(term) for term in right])
    lines = [f"    {shown}", f"    = {first}", *(f"    {line}" for line in rest)]
    if guard:
        lines.append(f"  when {', '.join(map(_text, guard))}")
    return "\n".join(lines)


def equation_latex(left: RuleTerm, right: Sequence[RuleTerm], guard: Sequence[Expression]) -> str:
    (shown,) = _signed([_term_latex(left)])
    first, *rest = _signed([_term_latex(term) for term in right])
    rows = [f"& {shown}", rf"& \quad = {first}", *(rf"& \qquad {line}" for line in rest)]
    if guard:
        conditions = r",\; ".join(map(_latex, guard))
        rows.append(rf"& \quad \text{{when }} {conditions}")
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
