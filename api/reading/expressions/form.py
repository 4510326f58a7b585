"""Takes an expression out of FORM's output, or out of a FORM program that only defines it."""

import re
from collections.abc import Iterator

from smallq.algebra.errors import UnsupportedError
from smallq.reading.expressions.nodes import NAME
from smallq.reading.lexing import tokens
from smallq.reading.text import excerpt
from smallq.runtime.errors import InputError

ASSIGNMENT = rf"({NAME}|\[[^\]]*\])\s*=([^;]*);"

_LOG = re.compile(
    r"^(T?FORM \d.*|W?Time = .*|.*sec out of.*"
    r"|.*\b(Terms (in output|left|active)|Bytes used) *=.*)$",
    re.MULTILINE,
)
_LOG_WORDS = ("FORM ", "Time = ", "sec out of", "Terms ", "Bytes used")
_COMMENT = re.compile(r"^\*.*$", re.MULTILINE)
_SPELLING = re.compile(r"^\* (\S+) stands for (\S+)$", re.MULTILINE)
_BRACKETED_NAME = re.compile(r"\[(?<![\w\]]\[)([\w:]+)\]")
_DEFINITION_START = re.compile(
    rf"(?:^|;)\s*(?:l|local|g|global)\s+(?:{NAME}|\[[^\]]*\])\s*$", re.IGNORECASE | re.MULTILINE
)
_DEFINITION = re.compile(rf"(?:l|local|g|global)\s+{ASSIGNMENT}", re.IGNORECASE)
_STATEMENTS = r"""
start: (INSTRUCTION | STATEMENT)*
INSTRUCTION.2: /[#.][^\n]*/
STATEMENT: /[^\s;][^;]*;?/
%ignore /[\s;]+/
"""
_FUNCTIONS = r"(?:[cn]?f(?:un(?:ctions?)?)?|commuting|[cn]?t(?:ensors?)?)"
_SYMBOLS = r"(?:s|sym|symbols?)"
# None of these changes an expression.
_HARMLESS = re.compile(
    rf"(?:{_SYMBOLS}|{_FUNCTIONS}|v|vec|vectors?|i|index|indices|indexes|auto|autodeclare"
    r"|dimension|format|print|on|off|nwrite|b|brackets?|ab|antibrackets?)\b"
    r"|\.(?:sort|end)\b|#[-+:]",
    re.IGNORECASE,
)
# smallq writes these itself.
_KNOWN_FUNCTIONS = {"rat", "sym", "indices", "Irreducible"}
_LONGEST_START = 300


def is_log(text: str) -> bool:
    return any(word in text for word in _LOG_WORDS) and bool(_LOG.search(text))


def is_program(text: str) -> bool:
    starts = (text[max(x.start() - _LONGEST_START, 0) : x.start()] for x in re.finditer("=", text))
    return any(_DEFINITION_START.search(start) for start in starts)


def printed_in(log: str) -> str:
    """Return what FORM has printed.

    FORM echoes its program with four spaces before each line. That is not looked at.
    """
    pattern = rf"^(?! {{4}}\S) *{ASSIGNMENT}"
    return only_expression(re.findall(pattern, _LOG.sub("", log), re.MULTILINE))


def from_log(text: str) -> str:
    echo = "\n".join(re.findall(r"^ {4}(\S.*)", text, re.MULTILINE))
    return with_own_names(_as_declared(printed_in(text), [*_statements(echo)]))


def from_program(text: str) -> str:
    statements, definitions = [*_statements(text)], []
    for statement in statements:
        if definition := _DEFINITION.fullmatch(statement):
            definitions.append((definition[1], definition[2]))
        elif not _HARMLESS.match(statement) or re.match(r"\w+\s*=", statement):
            raise not_run(statement)
    if any(name.isdigit() for name in _declared("dimension", statements)):
        raise UnsupportedError("this FORM program has a number as its Dimension, but smallq has d")
    body = _as_declared(only_expression(definitions), statements)
    if "D" in _declared(_SYMBOLS, statements):
        body = _renamed(body, "D", "[D]")
    for written, meant in _SPELLING.findall(text):
        body = _renamed(body, written, f"[{meant}]")
    return with_own_names(body)


def not_run(statement: str) -> InputError:
    return InputError(
        f"{excerpt(statement)} is a statement of a program, and smallq runs none; "
        "run the program, in FORM or Mathematica, and pass its output"
    )


def only_expression(results: list[tuple[str, str]]) -> str:
    if len(results) != 1:
        listed = ", ".join(name for name, _ in results[:5]) or "none"
        raise InputError(f"the output must hold one printed expression, but it has: {listed}")
    return results[0][1]


def _statements(program: str) -> Iterator[str]:
    """Yield the statements of a FORM program.

    A line that starts with * is a comment, even in the middle of a statement.
    """
    return map(str, tokens(_STATEMENTS, _COMMENT.sub("", program)))


def _declared(keyword: str, statements: list[str]) -> list[str]:
    matches = (re.match(rf"{keyword}[\s,]+([^;]*)", x, re.IGNORECASE) for x in statements)
    lists = (re.sub(r"\([^)]*\)", "", match[1]) for match in matches if match)
    return [name for names in lists for name in names.replace(",", " ").split()]


def _as_declared(body: str, statements: list[str]) -> str:
    """Return an expression with the meaning that its program declares.

    The dimension gets the name d. A declared function is refused, as it would look a vector.
    """
    for name in _declared(_FUNCTIONS, statements):
        if name not in _KNOWN_FUNCTIONS and _renamed(body, name, "") != body:
            raise UnsupportedError(
                f"{name} is a function in this FORM program; replace it there by a symbol"
            )
    for name in _declared("dimension", statements)[-1:]:
        if re.fullmatch(NAME, name):
            body = _renamed(body, name, "d")
    return body


def _renamed(body: str, old: str, new: str) -> str:
    return re.sub(rf"(?<![\w\[]){re.escape(old)}(?![\w\]])", lambda _: new, body)


def unescaped(name: str, mark: str) -> str:
    """Undo the escapes in a name.

    smallq can write a letter that is not ASCII as its number between two marks.
    """

    def letter(match: re.Match[str]) -> str:
        found = chr(min(int(match[1], 16), 0xFFFF))
        return found if found.isalnum() and not found.isascii() else match[0]

    return re.sub(f"{re.escape(mark)}([0-9a-f]{{2,5}}){re.escape(mark)}", letter, name)


def with_own_names(text: str) -> str:
    """Return a text with the user's names in it.

    A name in square brackets is the user's own.
    """
    return _BRACKETED_NAME.sub(lambda match: f"own[{unescaped(match[1], ':')}]", text)
