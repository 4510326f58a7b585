"""The domains in which compiled rules run: polynomials, and truncated series in eps."""
