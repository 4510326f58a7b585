"""From integrals to masters: tensors, cancelling, and bubbles."""

_FOLDERS = ("runtime", "algebra", "rewrite", "rules", "strategies", "families")


SOURCES = (*(f"smallq.{name}" for name in _FOLDERS), __name__)
"""These are the packages on whose code a derivation depends.

The cache files its results under them.
"""
