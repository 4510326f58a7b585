"""Files and text as people save and paste them."""

import io
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from smallq import limits
from smallq.algebra.errors import UnsupportedError
from smallq.runtime.errors import InputError
from smallq.runtime.files import FilePath

_LOOK_ALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00b7\u22c5\u2219\u00d7\u2217", "*")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad\x1a", "")
    | {"\u02c6": "^", "\u2215": "/", "\u2044": "/"}
)
_SUPERSCRIPT = re.compile("[\u207a\u207b]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_FRACTION = re.compile("[\u00bc-\u00be\u2150-\u215e]")
_NAMED_CHARACTER = re.compile(r"\\{1,2}\[([A-Za-z]+)\]")
_MODEL_PARAMETER = re.compile(r"""SMP\[\s*\\?"([^"\\\]]+)\\?"\s*\]""")
_SIGNS_OF_PROGRAMS = {
    "AMFlow": re.compile(r"^[^#\n]*(AMFlowInfo|SolveIntegrals\w*|BlackBoxAMFlow)\s*\[", re.M),
    "FIRE": re.compile(r"^[^#\n]*PrepareIBP\s*\[", re.M),
    "Kira": re.compile(r"^[ \t]*(integralfamilies|jobs)[ \t]*:", re.M),
}
UNDECODED = "\ufffd"
"""This character stands for bytes of a legacy code page. In a comment they do not matter."""


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return decoded_text(data, str(path))


def decoded_text(data: bytes, path: str) -> str:
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
    # As for JSON, the first bytes tell UTF-8, UTF-16 and UTF-32 apart.
    return io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), "replace").read()


def is_saved_result(path: FilePath) -> bool:
    """Tell whether a file is meant to be a saved one. No diagram file starts with a brace."""
    try:
        with open(path, "rb") as file:
            start = decoded_text(file.read(64), str(path))
    except OSError:
        start = ""
    return start.lstrip().startswith("{") or str(path).endswith(".json")


def program_for(path: FilePath) -> str | None:
    """Return the other program that a file is input for, if any. A comment of TOML is no sign."""
    if str(path).endswith((".toml", ".json")) or not os.path.isfile(path):
        return None
    text = normalised(read_text(Path(path)))
    return next((name for name, sign in _SIGNS_OF_PROGRAMS.items() if sign.search(text)), None)


def normalised(text: str) -> str:
    """Return the text with plain signs for typographic ones, and ^2 for a superscript two.

    Mathematica's named characters and quotes are taken out too, as TOML would trip over them.
    """
    if "[" in text:
        text = _NAMED_CHARACTER.sub(_character, text)
        text = _MODEL_PARAMETER.sub(lambda x: "SMP[{}]".format(re.sub(r"\W", "_", x[1])), text)
    if text.isascii():
        return text
    text = _SUPERSCRIPT.sub(lambda match: "^" + match[0], text)
    text = _FRACTION.sub(lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def _character(match: re.Match[str]) -> str:
    name = match[1].removeprefix("Capital")
    case = "SMALL" if name == match[1] else "CAPITAL"
    if known := {"Pi": "Pi", "ImaginaryI": "I"}.get(match[1]):
        return known
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {name.replace('Lambda', 'Lamda')}")
    except KeyError:
        return match[1]


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any complaint about input."""
    try:
        yield
    except (InputError, UnsupportedError) as error:
        raise type(error)(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word."""
    choices = sorted(known)
    close = [c for c in choices if c.lower() == word.lower()] or get_close_matches(word, choices, 1)
    if close:
        return f"; did you mean {close[0]!r}?"
    return f"; known here: {', '.join(choices)}" if choices else ""


def excerpt(text: str, position: int = 0) -> str:
    """Return a short quotation of `text` around a position, safe to print."""
    start = max(position - 30, 0)
    shown = " ".join(text[start : start + 70].split())
    return repr(f"{'...' if start else ''}{shown}{'...' if start + 70 < len(text) else ''}")
