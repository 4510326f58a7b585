"""Named formulas as input for FORM, Mathematica and LaTeX."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple

from smallq.algebra.formula import Atom, Formula, symbols_in
from smallq.algebra.precision import bits_for
from smallq.reduction.masters import broadhurst
from smallq.reduction.masters.constants import certain_in_closed_form
from smallq.writing.constants import atoms_in, explanations
from smallq.writing.numbers import significant
from smallq.writing.printers import FormPrinter, LatexPrinter, MathematicaPrinter

_TERMS_IN_A_ROW, _WIDTH, _DIGITS = 3, 94, 50


class Definition(NamedTuple):
    """This is a result, with remarks to go before it as comments."""

    formula: Formula
    remarks: Sequence[str] = ()


def comment(text: str) -> str:
    """Return a text without anything that could end a comment, start a command or break a line."""
    safe = re.sub(r"[^\w .,:=+\-*/^()]", "?", text)
    return safe.replace("(*", "( *").replace("*)", "* )").replace("^^", "^ ^")


def _names(definitions: Sequence[Definition]) -> list[str]:
    taken = {leaf for d in definitions for leaf in d.formula.leaves() if isinstance(leaf, str)}
    stem = "result"
    while any(name.startswith(stem) for name in taken):
        stem += "X"
    return [stem] if len(definitions) == 1 else [f"{stem}{n + 1}" for n in range(len(definitions))]


def form(definitions: Sequence[Definition], declare: bool = True) -> str:
    printer = FormPrinter(definition.formula for definition in definitions)
    lines = printer.declarations() if declare else []
    atoms = atoms_in(definition.formula for definition in definitions)
    lines += [f"* {row}" for row in _comment_rows(explanations(atoms))]
    for name, (formula, remarks) in zip(_names(definitions), definitions, strict=True):
        lines += [f"* {comment(remark)}" for remark in remarks]
        lines.append(f"Local {name} = {printer.formula(formula)};")
    return "\n".join(lines)


def _comment_rows(sentences: Iterable[str]) -> list[str]:
    return [row for x in sentences for row in wrap(comment(x), _WIDTH, break_on_hyphens=False)]


def _mathematica_constants(atoms: Sequence[Atom]) -> Iterator[str]:
    """Return the definitions of the constants, each with its formula if it has one.

    For those with numbers alone, `N` gives some.
    """
    printer, named = MathematicaPrinter(), (x for x in atoms if x.name != "Cl2")
    yield from (f"(* {row} *)" for row in _comment_rows(explanations(named)))
    if any(atom.name == "Phi" for atom in atoms):  # Else N would round its arguments first.
        yield "SetAttributes[smallq`Phi, NHoldAll];"
    for atom in atoms:
        if atom.name in broadhurst.NAMES:
            yield f"{printer.atom(atom)} = {printer.formula(broadhurst.formula(atom.name))};"
        elif atom == broadhurst.V31 or (atom.name == "Phi" and not symbols_in([Formula.of(atom)])):
            value = certain_in_closed_form(Formula.of(atom), bits_for(_DIGITS))
            number = significant(value, _DIGITS).replace("e", "*^").replace("+", "")
            yield f"N[{printer.atom(atom)}, _] = {number};"


def mathematica(definitions: Sequence[Definition]) -> str:
    lines = [*_mathematica_constants(atoms_in(definition.formula for definition in definitions))]
    for name, (formula, remarks) in zip(_names(definitions), definitions, strict=True):
        lines += [f"(* {comment(remark)} *)" for remark in remarks]
        lines.append(f"{name} = {MathematicaPrinter().formula(formula)};")
    return "\n".join(lines)


def latex(definitions: Sequence[Definition]) -> str:
    lines = []
    for formula, remarks in definitions:
        lines += latex_comments(remarks)
        starts = range(0, max(len(formula.terms), 1), _TERMS_IN_A_ROW)
        rows = [
            LatexPrinter().formula(Formula(formula.terms[n : n + _TERMS_IN_A_ROW])) for n in starts
        ]
        signed = [rows[0], *(row if row[0] == "-" else f"+ {row}" for row in rows[1:])]
        lines += [r"\begin{align*}", " \\\\\n".join(f"& {row}" for row in signed), r"\end{align*}"]
    return "\n".join(lines)


WRITERS: dict[str, Callable[[Sequence[Definition]], str]] = {
    "latex": latex,
    "form": form,
    "mathematica": mathematica,
}


def latex_comments(remarks: Sequence[str]) -> list[str]:
    return [f"% {comment(remark)}" for remark in remarks]


def latex_text(text: str) -> str:
    """Escape any text for use outside math mode."""
    return re.sub(r"[^A-Za-z0-9 .,+\-*/()=]", lambda match: _character(match[0]), text)


def _character(character: str) -> str:
    if character.isascii() and character.isprintable():
        return rf"\texttt{{\char{ord(character)}}}"
    return f"${LatexPrinter().name(character)}$"
