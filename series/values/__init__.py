"""From Taylor coefficients to values with errors."""
