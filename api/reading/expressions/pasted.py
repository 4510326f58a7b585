"""What is pasted from FORM, FeynCalc or Mathematica: its expression, and the names to refuse."""

import re
from typing import Literal

from smallq.algebra.errors import UnsupportedError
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
    """Return the expression alone, and whose notation it has.

    `own[x]` marks x as the user's own name.
    """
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
    """Return the right side of `F = ...;`.

    Nothing else may stand beside it, since it could change F.
    """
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


_DIRAC = "belongs to Dirac matrices, and smallq takes no traces; take them in FORM or FeynCalc"
_LEVI_CIVITA = "is the Levi-Civita tensor, which smallq does not have; contract it first"
_COLOUR = "is a colour factor; work it out first, or write a plain symbol for it"
_POLARISATION = "is a polarisation vector; write a plain vector for it"
_FUNCTION = "is a function, and is not understood; write a plain symbol for its value"
_CONSTANT = "is a constant that smallq does not have; if it is yours, list it under `symbols`"

_CALLS = {
    _DIRAC: "GA GAD GAE GS GSD GSE CGA CGAD CGS CGSD TGA DiracGamma DiracMatrix DiracSlash "
    "DiracSigma DiracTrace DiracChain Tr TR Spinor SpinorU SpinorV SpinorUBar SpinorVBar SpinorUD "
    "SpinorVD SpinorUBarD SpinorVBarD ChiralityProjector g_ gi_ g5_ g6_ g7_",
    _LEVI_CIVITA: "LC LCD Eps LeviCivita e_",
    _COLOUR: "SUNT SUNTF SUNF SUND SUNDelta SUNFDelta SUNTrace SUNIndex",
    _POLARISATION: "Polarization PolarizationVector PolarizationSum",
}
_MEANING_OF_CALL = {name: meaning for meaning, names in _CALLS.items() for name in names.split()}
# With round brackets these would look like a vector with an index.
_MATHEMATICS = (
    "sin cos tan cot sec csc sinh cosh tanh coth asin acos atan acot arcsin arccos arctan asinh "
    "acosh atanh exp log ln log2 log10 abs sign re im arg conjugate gamma loggamma zeta li2 dilog "
    "polylog factorial erf"
)
_ONE_LETTER_FUNCTIONS = ("C", "D", "N", "O")

_NAMES_IN_FORM = dict.fromkeys(("ee_", "em_", "coeff_", "num_", "den_", "term_"), _CONSTANT)
_NAMES_IN_FEYNCALC = {"GA5": _DIRAC} | dict.fromkeys(
    (
        *("E", "EulerGamma", "Catalan", "GoldenRatio", "Degree", "Glaisher", "Khinchin"),
        *("Infinity", "ComplexInfinity", "Indeterminate", "Null", "True", "False"),
        *("EpsilonUV", "EpsilonIR", "Zeta2", "Zeta4", "Zeta6", "Zeta8", "Zeta10"),
    ),
    _CONSTANT,
)
REFUSED_NAMES = (*_NAMES_IN_FORM, *_NAMES_IN_FEYNCALC)


def require_plain_name(name: str, dialect: Dialect) -> None:
    meanings = _NAMES_IN_FORM | _NAMES_IN_FEYNCALC if dialect == "feyncalc" else _NAMES_IN_FORM
    if name in meanings:
        raise UnsupportedError(f"{name} {meanings[name]}")


def require_no_function(name: str, dialect: Dialect) -> None:
    """Refuse a name that may be a function of another program.

    All of FORM's own names end in _, and all of Mathematica's start with a capital.
    """
    if name in _MEANING_OF_CALL:
        raise InputError(f"{name} {_MEANING_OF_CALL[name]}")
    is_word = name[0].isascii() and name[0].isupper() and name[1:2].isalpha()
    is_built_in = is_word or name in ("A0", "B0", "B1", "C0", "D0", *_ONE_LETTER_FUNCTIONS)
    if (
        name.endswith("_")
        or name.lower() in _MATHEMATICS.split()
        or (dialect == "feyncalc" and is_built_in)
    ):
        raise InputError(f"{name} {_FUNCTION}, or declare it if it is a vector")
