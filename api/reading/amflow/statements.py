"""Cuts a file in Mathematica's language into statements, and those into tokens and lists."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smallq.reading.text import UNDECODED, normalised
from smallq.rewrite.errors import InputError

Tokens = Sequence[str]

_TOKEN = re.compile(
    r"""\(\*|"(?:[^"\\]|\\.)*"|\n|[^\S\n]+"""
    r"|(?:\d+\.?\d*|\.\d+)(?:``?[\d.]*)?(?:\*\^[-+]?\d+)?"
    r"|(?:[^\W\d]|\$)[\w$`]*"
    r"|->|:>|:=|>>>|>>|<<|===|==|//\.?|/\.|/@|@@|\+=|-=|\*=|/=|.",
    re.DOTALL,
)
_IN_COMMENT = re.compile(r"\(\*|\*\)")
_CONTEXT = re.compile(r"^(?:AMFlow|Global|System)`(?=.)")
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")


class Statement(NamedTuple):
    line: int
    tokens: Tokens


def is_word(token: str) -> bool:
    return bool(re.match(r"[^\W\d]|\$", token))


def is_number(token: str) -> bool:
    return bool(re.match(r"\.?\d", token))


def statements(text: str) -> Iterator[Statement]:
    """A line ends one if its brackets are closed and no operator waits for more."""
    tokens, first, depth = list[str](), 0, 0
    for line, token in _tokens(text):
        is_whole = not tokens or tokens[-1] in CLOSING or bool(re.match(r'[\w$".]', tokens[-1]))
        if not depth and (token == ";" or (token == "\n" and is_whole)):
            if tokens:
                yield Statement(first, tokens)
            tokens = []
        elif token != "\n":
            first = first if tokens else line
            depth += (token in OPENING) - (token in CLOSING)
            if depth < 0:
                raise InputError(f"line {line}: a bracket is closed that was never opened")
            tokens.append(token)
    if tokens:
        raise InputError(f"line {first}: the statement does not end; is a bracket missing?")


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    text = re.sub(r"\A#!.*", "", text).replace(r"\[Rule]", "->").replace("\u2192", "->")
    text, position, line = normalised(text.replace(r"\[RuleDelayed]", "->")) + "\n", 0, 1
    while found := _TOKEN.match(text, position):
        token, end = found[0], found.end()
        if token == "(*":
            end = _end_of_comment(text, position, line)
        elif token == UNDECODED:
            raise InputError(f"line {line} is not utf-8 text; save it as UTF-8")
        elif token == "\n" or not token.isspace():
            yield line, _CONTEXT.sub("", token)
        line, position = line + text.count("\n", position, end), end


def _end_of_comment(text: str, start: int, line: int) -> int:
    depth = 0
    for mark in _IN_COMMENT.finditer(text, start):
        if not (depth := depth + (1 if mark[0] == "(*" else -1)):
            return mark.end()
    raise InputError(f"line {line}: a comment does not end")


def split(tokens: Tokens, *separators: str) -> list[Tokens]:
    """At those that stand in no bracket."""
    parts, depth = [list[str]()], 0
    for token in tokens:
        depth += (token in OPENING) - (token in CLOSING)
        if not depth and token in separators:
            parts.append([])
        else:
            parts[-1].append(token)
    return list(parts) if tokens else []


def inside(tokens: Tokens, opening: str) -> list[Tokens] | None:
    """The items, if the tokens are just one pair of such brackets."""
    if len(tokens) < 2 or tokens[0] != opening:
        return None
    depth = 0
    for token in tokens[:-1]:
        if not (depth := depth + (token in OPENING) - (token in CLOSING)):
            return None
    return split(tokens[1:-1], ",")


def arguments(tokens: Tokens, *heads: str) -> list[Tokens] | None:
    """Those of a call of one of these functions, if the tokens are just that."""
    return inside(tokens[1:], "[") if tokens and tokens[0] in heads else None
