"""What all grammars share. Lark cuts every text into tokens, but for the terms of a long sum."""

from collections.abc import Iterator
from functools import cache

import lark

from smallq import limits
from smallq.reading.text import UNDECODED
from smallq.runtime.errors import InputError

_COMMENTS = r"""
start: (STRING | comment | TEXT | QUOTE)*
comment: OPEN (inner | INSIDE)* CLOSE
inner: OPEN (inner | INSIDE)* CLOSE -> comment
STRING.2: /"(?:[^"\\]|\\.)*+"/s
QUOTE: "\""
TEXT: /(?:[^"(]++|\((?!\*))++/
INSIDE: /(?:[^(*]++|\((?!\*)|\*(?!\)))++/
OPEN: "(*"
CLOSE: "*)"
"""
_DEPTHS = {"(": 1, "[": 1, "[[": 2, "{": 1, ")": -1, "]": -1, "}": -1}


def tokens(terminals: str, text: str) -> Iterator[lark.Token]:
    """Cut a text by some terminals of Lark. Raises lark.UnexpectedInput."""
    return _lexer(terminals).lex(text)


@cache
def _lexer(terminals: str) -> lark.Lark:
    return lark.Lark(terminals, parser="lalr", lexer="basic")


def nested(depth: int, token: str) -> int:
    """Return the depth of the brackets after a token. Raises InputError past the limit."""
    if (depth := depth + _DEPTHS.get(token, 0)) > limits.NESTING:
        raise InputError(f"brackets are nested deeper than the limit of {limits.NESTING}")
    return depth


def unexpected(text: str, error: lark.UnexpectedInput) -> str:
    """Return what a parser has stumbled on. Raises InputError if that is no UTF-8."""
    if (found := str(getattr(error, "token", None) or text[error.pos_in_stream or 0])) == UNDECODED:
        raise InputError(f"line {error.line} is not utf-8 text; save it as UTF-8") from None
    return found


class _LineBreaks(lark.Transformer[lark.Token, str]):
    """A comment becomes a space, and its line breaks become those that continue a statement."""

    def start(self, parts: list[str]) -> str:
        return "".join(parts)

    def comment(self, parts: list[str]) -> str:
        return " " + "\\\n" * sum(part.count("\n") for part in parts)


@cache
def _comment_parser() -> lark.Lark:
    return lark.Lark(_COMMENTS, parser="lalr", transformer=_LineBreaks())


def without_comments(text: str) -> str:
    """Take out Mathematica's comments, which can be nested."""
    if "(*" not in text:
        return text
    parser, opened = _comment_parser().parse_interactive(text), list[lark.Token]()
    for token in parser.iter_parse():
        if token.type == "OPEN":
            opened.append(token)
        elif token.type == "CLOSE":
            opened.pop()
    if opened:
        raise InputError(f"line {opened[0].line}: a comment does not end")
    return str(parser.feed_eof())  # type: ignore[no-untyped-call]
