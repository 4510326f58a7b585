"""From Taylor coefficients to values on the cut."""
