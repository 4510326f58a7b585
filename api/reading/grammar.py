"""The expression grammar: from text, numbers or SymPy expressions to a plain syntax tree.

A node is a tuple: ("number", value), ("name", text), ("sum", [node]), ("neg", node),
("product", [node]), ("inverse", node), ("power", base, exponent), ("dot", a, b),
("call", name, [node]) or ("list", [node]).
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import lark
from flint import fmpq, fmpz

from smallq import limits
from smallq.reading.text import excerpt, normalised
from smallq.rewrite.errors import InputError

Node = tuple[Any, ...]
NAME = r"[^\W\d]\w*"

_GRAMMAR = rf"""
?sum: product | sum "+" product -> plus | sum "-" product -> minus
?product: unary | product "*" unary -> times | product "/" unary -> over
?unary: power | "-" unary -> neg | "+" unary
?power: dotted | dotted ("^" | "**") unary
?dotted: atom | atom "." atom -> dot
?atom: NUMBER -> number | NAME -> name | "(" sum ")" -> group | "{{" items "}}" -> braces
     | NAME "(" items ")" -> call | NAME "[" items "]" -> call
items: sum ("," sum)*
NUMBER: /([0-9]+\.?[0-9]*|(?<![\w)])\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /{NAME}/
%ignore /\s+/
"""
_CONTINUATION = re.compile(r"\\[ \t]*\r?\n\s*")
_FORM_HEADER = re.compile(rf"\s*(?:{NAME}|\[[^\]]*\])\s*=")
# Mathematica multiplies by a space.
_JUXTAPOSED = re.compile(r"(?<=[\w)\]])\s+(?=[\w(])|(?<=\])(?=[\w(])")


def number(text: str) -> fmpq:
    """A decimal, exactly."""
    digits, _, exponent = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    if len(exponent) > 7 or len(digits) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise InputError(f"{excerpt(text)} has more than {limits.NUMBER_DIGITS} digits")
    value: fmpq = fmpz(whole + fraction) * fmpq(10) ** (int(exponent or 0) - len(fraction))
    return value


def _joined(kind: str, left: Node, right: Node) -> Node:
    if left[0] != kind:
        return kind, [left, right]
    left[1].append(right)
    return left


class _Builder(lark.Transformer[lark.Token, Node]):
    def plus(self, parts: list[Node]) -> Node:
        return _joined("sum", *parts)

    def minus(self, parts: list[Node]) -> Node:
        return _joined("sum", parts[0], ("neg", parts[1]))

    def times(self, parts: list[Node]) -> Node:
        return _joined("product", *parts)

    def over(self, parts: list[Node]) -> Node:
        return _joined("product", parts[0], ("inverse", parts[1]))

    def neg(self, parts: list[Node]) -> Node:
        return "neg", parts[0]

    def power(self, parts: list[Node]) -> Node:
        return "power", *parts

    def dot(self, parts: list[Node]) -> Node:
        return "dot", *parts

    def group(self, parts: list[Node]) -> Node:
        # A product in brackets must stay apart: (k1*k2)*q1 is not k1*k2*q1.
        return ("sum", parts) if parts[0][0] == "product" else parts[0]

    def number(self, parts: list[str]) -> Node:
        return "number", number(parts[0])

    def name(self, parts: list[str]) -> Node:
        return "name", str(parts[0])

    def braces(self, parts: list[Node]) -> Node:
        return parts[0]

    def items(self, parts: list[Node]) -> Node:
        return "list", parts

    def call(self, parts: list[Any]) -> Node:
        return "call", str(parts[0]), parts[1][1]


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer="basic", transformer=_Builder())


def parse(value: Any) -> Node:
    """The tree of a text, a number or a SymPy expression."""
    if isinstance(value, str):
        return _parse_text(value)
    if isinstance(value, bool):
        raise InputError(f"{str(value).lower()} is not an expression")
    if isinstance(value, int | Fraction):
        return "number", fmpq(value.numerator, value.denominator)
    return _parse_text(as_text(value))


def as_text(value: Any) -> str:
    """A number or a SymPy expression in the input syntax. A float counts as it prints."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return str(fmpq(value.numerator, value.denominator))
    if type(value).__module__.startswith("sympy"):
        return _from_sympy(value)
    if isinstance(value, Decimal) or (hasattr(value, "__float__") and not isinstance(value, bool)):
        text = str(value)
        if re.fullmatch(r"[-+\d.eE/]+", text):
            return text
    raise InputError(f"{excerpt(str(value))} is neither a finite real number nor an expression")


def _from_sympy(value: Any) -> str:
    parts = [f"({_from_sympy(argument)})" for argument in value.args]
    if value.is_Rational:
        return str(fmpq(value.p, value.q))
    if value.is_Float:
        return str(value)
    if value.is_Symbol and re.fullmatch(rf"{NAME}(\.{NAME})?", value.name):
        return str(value.name)
    if value.is_Add or value.is_Mul or value.is_Pow:
        return ("+" if value.is_Add else "*" if value.is_Mul else "^").join(parts)
    if value.is_Function and re.fullmatch(NAME, name := type(value).__name__):
        return f"{name}({', '.join(parts)})"
    raise InputError(f"{excerpt(str(value))} is not a rational expression in named symbols")


def _parse_text(text: str) -> Node:
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"an expression is longer than the limit of {limits.FILE_BYTES} bytes")
    text = _CONTINUATION.sub("", normalised(text)).strip()
    if text.endswith(";"):  # As FORM prints it: name = terms;
        header = _FORM_HEADER.match(text)
        text = text[header.end() if header else 0 : -1]
    if "[" in text:
        text = _JUXTAPOSED.sub("*", text)
    depth = 0
    for bracket in re.finditer(r"[(\[{]|[)\]}]", text):
        depth += 1 if bracket[0] in "([{" else -1
        if depth > limits.NESTING:
            raise InputError(f"brackets are nested deeper than the limit of {limits.NESTING}")
    try:
        tree: Any = _parser().parse(text)
    except lark.UnexpectedInput as error:
        raise InputError(_explained(text, error)) from None
    return tree  # type: ignore[no-any-return]


def _explained(text: str, error: Any) -> str:
    token = getattr(error, "token", None)
    if not text.strip():
        return "the expression is empty"
    if token is not None and token.type == "$END":
        return f"{excerpt(text, len(text))} ends too early; is a bracket or a term missing?"
    found = str(token) if token is not None else error.char
    hint = "; is a * missing?" if found[0].isalnum() or found == "(" else ""
    hint = "; write decimals with a point" if found == "," else hint
    place = (
        f"line {error.line}, column {error.column}" if error.line > 1 else f"column {error.column}"
    )
    return f"unexpected {found[:20]!r} at {place} of {excerpt(text, error.pos_in_stream)}{hint}"


def children(node: Node) -> list[Node]:
    match node[0]:
        case "number" | "name":
            return []
        case "sum" | "product" | "list" | "call":
            return list(node[-1])
        case _:
            return list(node[1:])


def walk(node: Node) -> Iterator[Node]:
    """All nodes from left to right. Raises InputError if they are nested too deeply."""
    stack = [(node, 0)]
    while stack:
        node, depth = stack.pop()
        if depth > 2 * limits.NESTING:
            raise InputError(f"an expression is nested deeper than the limit of {limits.NESTING}")
        yield node
        if node[0] != "name" and node[0] != "number":
            stack += [(child, depth + 1) for child in reversed(children(node))]
