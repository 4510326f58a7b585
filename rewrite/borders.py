"""Names for the values that come without types: those of three libraries, and parsed JSON."""

from typing import Any

Expression = Any
"""A SymPy expression."""

Printer = Any
"""One of SymPy's printers."""

Mpmath = Any
"""An mpmath number, real or complex."""

Tree = Any
"""A MatchPy expression, pattern or operation."""

Json = Any
"""What `json.loads` gives, before it is checked."""
