"""TOML as people type it, or paste it from a Python script."""

import re
import tomllib
from collections.abc import Iterator, Mapping

from smallq.reading.lexing import tokens
from smallq.reading.text import UNDECODED, normalised
from smallq.runtime.errors import InputError

_ASSIGNMENT = re.compile(r"""\s*("[^"]*"|'[^']*'|[^="'#\[]+?)\s*=\s*([^#]*?)\s*(#.*)?""")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_CALL = re.compile(r"^.*\bLoopIntegralFrom\w+\s*\(", re.MULTILINE)
_TOKENS = r"""
start: (LONG_STRING | STRING | COMMENT | WORD | SIGN)*
LONG_STRING.3: /'{3}.*?'{3}|"{3}.*?"{3}/s
STRING.2: /'[^'\n]*'|"[^"\n]*"/
COMMENT.2: /#[^\n]*/
WORD.2: /\w+|\s+/
SIGN: /./
"""
# The name stands in plain quotes, in typographic ones, or in none.
_FILE_NAME = re.compile(
    r"""numerator_file["']?\s*=\s*(?:"+((?:[^"\\\n]|\\.)*)"|'+([^'\n]*)'"""
    r"|[\u201c\u201e]([^\u201c\u201d\n]*)|\u2018([^\u2019\n]*)|([^#\n]*[^#\s]))"
)
_MOST_REPAIRS = 100
_LONGEST_TO_REPAIR = 100_000


def parse_toml(text: str) -> dict[str, object]:
    """Read the keys of a TOML file.

    Decimals stay text, so that they are exact. Forgotten quotes are put in.
    """
    text = _CODE_FENCE.sub("", _normalised_but_for_file_names(text))
    try:
        data = _loaded(text)
    except InputError:
        _require_decoded(text)
        raise
    if _has_undecoded(data):
        _require_decoded(text)
    return data


def _normalised_but_for_file_names(text: str) -> str:
    parts, start = [], 0
    for found in _FILE_NAME.finditer(text):
        first, end = found.span(found.lastindex or 0)
        parts += [normalised(text[start:first]), text[first:end]]
        start = end
    return "".join([*parts, normalised(text[start:])])


def _has_undecoded(data: object) -> bool:
    """Tell whether anything that matters has bytes that were not decoded.

    A `name` is only a remark, and an expression can have comments.
    """
    if isinstance(data, Mapping):
        return any(
            map(_has_undecoded, (x for x in data.items() if x[0] not in ("name", "numerator")))
        )
    return (
        any(map(_has_undecoded, data)) if isinstance(data, list | tuple) else UNDECODED in str(data)
    )


def _require_decoded(text: str) -> None:
    for token in tokens(_TOKENS, text) if UNDECODED in text else ():
        if UNDECODED in token and token.type != "COMMENT":
            line = (token.line or 1) + token.count("\n", 0, token.index(UNDECODED))
            raise InputError(f"line {line} is not utf-8 text; save it as UTF-8")


def _loaded(text: str) -> dict[str, object]:
    first_error = None
    for attempt in range(_MOST_REPAIRS):
        try:
            return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
        except (RecursionError, ValueError) as error:
            if not isinstance(error, tomllib.TOMLDecodeError):
                raise InputError("a number is too long, or lists are nested too deeply") from None
            repaired = text
            if len(text) <= _LONGEST_TO_REPAIR:
                repaired = text if attempt else "".join(_from_python(text))
                repaired = _with_quotes(text, str(error)) if repaired == text else repaired
            first_error = first_error if repaired != text and first_error else error
            if repaired == text:
                break
            text = repaired
    raise InputError(f"not valid TOML: {first_error}")


def _from_python(text: str) -> Iterator[str]:
    """Turn the arguments of a call into keys: tuples become lists, and the commas
    between them go.
    """
    text, calls = _CALL.subn("", text, count=1)
    depth = others = 0
    is_skipped = False
    for token in tokens(_TOKENS, text):
        word, before, after = (
            str(token),
            text[: token.start_pos].rstrip()[-1:],
            text[token.end_pos :],
        )
        opens_list = before == "=" and (word == "[" or bool(re.match(r"""\s*["'(\[]""", after)))
        if word in ("[", "(", "{") and (depth or opens_list or word == "{"):
            depth, word = depth + 1, word.replace("(", "[")
        elif word in ("]", ")", "}") and depth:
            depth, word = depth - 1, word.replace(")", "]")
        elif word in ("(", ")"):
            others += 1 if word == "(" else -1
            word = "" if others < 0 and calls else word
        elif word == "," and not depth and re.match(r"\s*($|\)|#|\w+\s*=|\n)", after):
            word = "" if re.match(r"[ \t]*(#|\n)", after) else "\n"
        # The names of Feynman parameters do not matter, and scripts compute them.
        is_skipped = (
            is_skipped and (depth > 0 or "\n" not in word)
        ) or word == "Feynman_parameters"
        yield "\n" * word.count("\n") if is_skipped else word


def _with_quotes(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    index = int(place[1]) - 1 if place else len(lines) - 1
    if len(lines[index]) > 1000 or not (match := _ASSIGNMENT.fullmatch(lines[index])):
        return text
    key, value = (_quoted(part) for part in match.groups()[:2])
    return "\n".join([*lines[:index], f"{key} = {value}", *lines[index + 1 :]])


def _quoted(text: str) -> str:
    return text if not text or text[0] in "\"'[{" else f"'{text}'"
