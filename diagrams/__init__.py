"""A diagram, its routing and thresholds, and its way to a series."""
