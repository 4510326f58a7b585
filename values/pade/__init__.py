"""Values from the approximants of a series."""
