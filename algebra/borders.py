"""Names for the values that come without types: those of five libraries, and parsed JSON."""

from typing import Any

Expression = Any
"""A SymPy expression."""

SympyPrinter = Any
"""One of SymPy's printers."""

Mpmath = Any
"""An mpmath number, real or complex."""

Tree = Any
"""A MatchPy expression, pattern or operation."""

Smt = Any
"""A formula or a context of the solver Z3."""

Llvm = Any
"""A type, a value or a builder of Numba's compiler."""

Json = Any
"""What `json.loads` gives, before it is checked."""
