"""Takes an expression out of what FORM or Mathematica printed around it."""

import re
from typing import Literal

from smallq.reading.expressions import form
from smallq.reading.lexing import without_comments
from smallq.runtime.errors import InputError

Dialect = Literal["plain", "form", "feyncalc"]

# A pattern that starts with a fixed character goes through a long text many times faster.
_CONTINUATION = re.compile(r"\\[ \t]*\r?\n\s*")
_MATHEMATICA_SIGNS = (r"\[(?<=\w\[)", "`", r"\$(?<=\w\$)", r"\(\*")
_MATHEMATICA_NAME = re.compile(r"user`([\w$]+)|smallq`|([^\W\d][\w]*\$[\w$]*)")
# FeynCalc holds the head of a product on the left side of a rule.
_HELD_HEAD = re.compile(r"Hold(?:Form)?\[\s*(\w+)\s*\]\s*\[")
_DIMENSION_OPTION = re.compile(r",\s*Dimension\s*->\s*(\w+)\s*\]")
# Mathematica multiplies by a space, or by nothing at all next to a bracket.
_JUXTAPOSED = re.compile(r"(?<=[\w)\]])\s+(?=[\w(])|(?<=[\])])(?=[\w(])|(?<=\b\d)(?=\()")


def is_mathematica(text: str) -> bool:
    return any(re.search(sign, text) for sign in _MATHEMATICA_SIGNS)


def bare_expression(text: str, in_mathematica: bool = False) -> tuple[str, Dialect]:
    """The expression alone, and whose notation it has. `own[x]` marks x as the user's own name."""
    text = _CONTINUATION.sub("", text)
    if form.is_log(text):
        return form.from_log(text), "form"
    if form.is_program(text):
        return form.from_program(text), "form"
    if in_mathematica or is_mathematica(text):
        return _from_mathematica(text), "feyncalc"
    is_statement = text.rstrip().endswith(";")
    if is_statement and (star := re.search(r"\n\*", text)):
        raise InputError(
            f"line {text.count(chr(10), 0, star.end()) + 1} starts with *, which in FORM begins a "
            "comment; remove the line, or indent it if it is a factor"
        )
    is_form = is_statement or re.search(r"d(?<!\wd)_\(", text)
    return form.with_own_names(_right_side(text.strip())), "form" if is_form else "plain"


def _right_side(text: str) -> str:
    """That of `F = ...;`. Nothing else may stand beside it, since it could change F."""
    if not text.endswith(";"):
        return text
    results = []
    for statement in text[:-1].split(";"):
        if assignment := re.fullmatch(rf"\s*{form.ASSIGNMENT}", statement + ";"):
            results.append((assignment[1], assignment[2]))
        elif len(statement) == len(text) - 1:
            return statement
        elif statement.strip():
            raise form.not_run(statement)
    return form.only_expression(results)


def _from_mathematica(text: str) -> str:
    text = _right_side(_CONTINUATION.sub("", without_comments(text)).strip())
    text = re.sub(r"\*\^(?<=[\d.]\*\^)", "e", text)
    text = _HELD_HEAD.sub(r"\1[", text)
    if "->" in text:
        text = _DIMENSION_OPTION.sub(r", Dimension[\1]]", text)
    if "`" in text or "$" in text:
        text = _MATHEMATICA_NAME.sub(_mathematica_name, text)
    return _JUXTAPOSED.sub("*", text.strip())


def _mathematica_name(match: re.Match[str]) -> str:
    name = match[1] or match[2]
    return f"own[{form.unescaped(name, '$').replace('$', '_')}]" if name else ""
