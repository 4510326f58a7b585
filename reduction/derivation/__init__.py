"""From a family of integrals to its rules and masters. `completion` has the outline."""

_FOLDERS = ("runtime", "algebra", "rewrite", "rules", "strategies", "families")
SOURCES = (*(f"smallq.{name}" for name in _FOLDERS), "smallq.reduction")
"""The packages on whose code a derivation depends. The cache files its results under them."""
