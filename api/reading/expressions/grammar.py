"""The expression grammar: from text to a syntax tree."""

import functools
import re
from functools import cache, lru_cache
from typing import NamedTuple, cast

import lark
from flint import fmpq, fmpz

from smallq import limits
from smallq.reading.expressions import nodes
from smallq.reading.expressions.nodes import NAME, Kind, Node
from smallq.reading.expressions.pasted import Dialect, bare_expression
from smallq.reading.expressions.tables import NoTableError, tabulated
from smallq.reading.lexing import nested, unexpected
from smallq.reading.text import excerpt, normalised
from smallq.runtime.errors import InputError

_NUMBER = r"([0-9]+\.?[0-9]*|(?<![\w)\]])\.[0-9]+)([eE][+-]?[0-9]+)?"
_GRAMMAR = rf"""
?sum: product | sum "+" product -> plus | sum "-" product -> minus
?product: unary | product "*" unary -> times | product "/" unary -> over
?unary: power | "-" unary -> neg | "+" unary
?power: dotted | dotted ("^" | "**") unary
?dotted: atom | atom "." atom -> dot
?atom: NUMBER -> number | IMAGINARY -> imaginary | NAME -> name
     | "(" sum ")" -> group | "{{" items "}}" -> braces
     | NAME "(" items ")" -> call | NAME "[" items "]" -> call
     | NAME "[" items "]" "(" items ")" -> indexed
items: sum ("," sum)*
IMAGINARY.2: /{_NUMBER}[ijIJ](?!\w)/
NUMBER: /{_NUMBER}/
NAME: /{NAME}/
%ignore /\s+/
"""
_LINKS = (r"[-+]\s*+", r"(?:\^|\*\*)[-+\s]*+[\w.]++\s*+")
_CHAIN = re.compile("|".join(f"(?:{link}){{{limits.NESTING + 1}}}" for link in _LINKS))
_LONG = 1000
"""From so many characters on, a text is read as a table."""


class Written(NamedTuple):
    """This is an expression as it was written."""

    tree: Node
    dialect: Dialect


def decimal(text: str) -> fmpq:
    digits, _, exponent = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    if len(exponent) > 7 or len(digits) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise InputError(f"{excerpt(text)} has more than {limits.NUMBER_DIGITS} digits")
    value: fmpq = fmpz(whole + fraction) * fmpq(10) ** (int(exponent or 0) - len(fraction))
    return value


def _joined(kind: Kind, left: Node, right: Node) -> Node:
    if left.kind != kind:
        return Node(kind, [left, right])
    left.parts.append(right)
    return left


class _Builder(lark.Transformer[lark.Token, Node]):
    def plus(self, parts: list[Node]) -> Node:
        return _joined("sum", *parts)

    def minus(self, parts: list[Node]) -> Node:
        return _joined("sum", parts[0], Node("neg", parts[1:]))

    def times(self, parts: list[Node]) -> Node:
        return _joined("product", *parts)

    def over(self, parts: list[Node]) -> Node:
        return _joined("product", parts[0], Node("inverse", parts[1:]))

    def neg(self, parts: list[Node]) -> Node:
        return Node("neg", parts)

    def power(self, parts: list[Node]) -> Node:
        return Node("power", parts)

    def dot(self, parts: list[Node]) -> Node:
        return Node("dot", parts)

    def group(self, parts: list[Node]) -> Node:
        # A product in brackets must stay apart: (k1*k2)*q1 is not k1*k2*q1.
        return Node("sum", parts) if parts[0].kind == "product" else parts[0]

    def number(self, parts: list[str]) -> Node:
        return nodes.number(decimal(parts[0]))

    def imaginary(self, parts: list[str]) -> Node:
        factors = [self.number([parts[0][:-1]]), nodes.name("i_")]
        return self.group([Node("product", factors)])

    def name(self, parts: list[str]) -> Node:
        return nodes.name(str(parts[0]))

    def braces(self, parts: list[Node]) -> Node:
        return parts[0]

    def items(self, parts: list[Node]) -> Node:
        return Node("list", parts)

    def call(self, parts: tuple[str, Node]) -> Node:
        return Node("call", parts[1].parts, str(parts[0]))

    def indexed(self, parts: tuple[str, Node, Node]) -> Node:
        """Return a vector whose name FORM has in brackets, with its index."""
        return Node("call", [self.call(parts[:2]), *parts[2].parts], "FVD")


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, start="sum", parser="lalr", lexer="basic", transformer=_Builder())


def parse(text: str, in_mathematica: bool = False) -> Written:
    """Parse the text of an expression.

    `in_mathematica` says so of a text that may not show it, such as `2 s`.
    """
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"an expression is longer than the limit of {limits.FILE_BYTES} bytes")
    text, dialect = bare_expression(normalised(text), in_mathematica)
    return Written(_short_tree(text) if len(text) < _LONG else _long_tree(text), dialect)


@lru_cache(maxsize=1024)
def _short_tree(text: str) -> Node:
    """Return the tree of a short text, which is kept.

    The integrals of a sum repeat their propagators and powers.
    """
    return _tree(text)


def _long_tree(text: str) -> Node:
    try:
        return tabulated(text, _tree)
    except NoTableError as error:
        is_short = len(text) - error.term <= limits.FACTOR_LENGTH
        start, end = (error.term, len(text)) if is_short else (error.start, error.end)
    # With all before it blanked out, a mistake is found at once and in its place.
    lines, row = text.count("\n", 0, start), text.rfind("\n", 0, start) + 1
    blank = (" " * (row - lines) + "\n" * lines).ljust(start)
    _tree(blank + text[start:end], shown=text)
    return _tree(text)


def _tree(text: str, shown: str | None = None) -> Node:
    if _CHAIN.search(bare := text.lstrip()[: limits.FACTOR_LENGTH + 1]):
        raise InputError(f"signs or powers are nested deeper than the limit of {limits.NESTING}")
    functools.reduce(nested, re.findall(r"[(\[{)\]}]", bare), 0)
    if len(bare) > limits.FACTOR_LENGTH:
        raise InputError(
            f"one factor is longer than the limit of {limits.FACTOR_LENGTH} characters; a sum of "
            "products may be longer, but not in a power, a denominator or a function"
        )
    try:
        tree = cast(Node, _parser().parse(text))
    except lark.UnexpectedInput as error:
        raise InputError(_explained(shown or text, error)) from None
    for _ in nodes.walk(tree):
        pass  # That checks the depth, before anything recurses.
    return tree


def _explained(text: str, error: lark.UnexpectedInput) -> str:
    token, position = getattr(error, "token", None), error.pos_in_stream or 0
    if not text.strip():
        return "the expression is empty"
    if token is not None and token.type == "$END":
        return f"{excerpt(text, len(text))} ends too early; is a bracket or a term missing?"
    found = unexpected(text, error)
    hint = "; is a * missing?" if found[0].isalnum() or found == "(" else ""
    hint = "; write decimals with a point" if found == "," else hint
    place = (
        f"line {error.line}, column {error.column}" if error.line > 1 else f"column {error.column}"
    )
    return f"unexpected {found[:20]!r} at {place} of {excerpt(text, position)}{hint}"
