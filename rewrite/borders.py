"""Names for the values of libraries that ship no types."""

from typing import Any

Expression = Any
"""A SymPy expression."""

Mpmath = Any
"""An mpmath number, real or complex."""

Tree = Any
"""A MatchPy expression or pattern."""
