"""Series in any limit, from the equation of a diagram in its one variable."""
