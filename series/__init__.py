"""From a diagram to its Taylor coefficients, and from those to values."""
