"""The names of FORM, FeynCalc and Mathematica that smallq refuses, and what each one means."""

from smallq.algebra.errors import UnsupportedError
from smallq.reading.expressions.pasted import Dialect
from smallq.runtime.errors import InputError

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
    """All of FORM's own names end in _, and all of Mathematica's start with a capital."""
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
