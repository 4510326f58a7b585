"""Names for the values that come without types: those of five libraries, and parsed JSON."""

from typing import Any

Expression = Any
"""This is a SymPy expression."""

SympyPrinter = Any
"""This is one of SymPy's printers."""

Mpmath = Any
"""This is an mpmath number, real or complex."""

Tree = Any
"""This is a MatchPy expression, pattern or operation."""

Smt = Any
"""This is a formula or a context of the solver Z3."""

Llvm = Any
"""This is a type, a value or a builder of Numba's compiler."""

Json = Any
"""This is what `json.loads` gives, before it is checked."""
